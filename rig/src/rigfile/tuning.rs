//! The rig file's `[control]` table, which overrides what the controller derives from the plan.

use mechanics::units::Dimension;
use profiles::document::Table;

/// Each value is None where the controller chooses.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tuning {
    /// Speed for each metre of stroke error, in 1/s.
    pub(crate) stroke_gain: Option<f64>,
    /// The rate at which a force error is worked off, in 1/s.
    pub(crate) force_gain: Option<f64>,
    /// The share of a cycle's error that the next cycle corrects.
    pub(crate) cycle_gain: Option<f64>,
    /// In m/s.
    pub(crate) take_up_speed: Option<f64>,
    /// In m/s.
    pub(crate) jog_speed: Option<f64>,
    stale_after_s: Option<f64>,
}

impl Tuning {
    pub(super) fn read(root: &Table) -> Self {
        let Some(table) = root.key("control").maybe(|control| control.table()) else {
            return Self::default();
        };
        let up_to = |key, dimension, most: f64, rule| {
            let allowed = |value| value > 0.0 && value <= most;
            table.key(key).maybe(|field| field.quantity_where(dimension, allowed, rule))
        };
        Self {
            stroke_gain: up_to(
                "stroke_gain",
                Dimension::FREQUENCY,
                1e3,
                "above 0 and up to 1000 /s",
            ),
            force_gain: up_to("force_gain", Dimension::FREQUENCY, 1e2, "above 0 and up to 100 /s"),
            cycle_gain: up_to("cycle_gain", Dimension::RATIO, 1.0, "above 0 and up to 100 %"),
            take_up_speed: up_to(
                "take_up_speed",
                Dimension::SPEED,
                0.1,
                "above 0 and up to 100 mm/s",
            ),
            jog_speed: up_to("jog_speed", Dimension::SPEED, 0.05, "above 0 and up to 50 mm/s"),
            stale_after_s: up_to("stale_after", Dimension::TIME, 1.0, "above 0 and up to 1 s"),
        }
    }

    /// The age in s at which an input that is read at `rate_hz` stops being a number.
    ///
    /// The default rides through a stall of an ordinary kernel, and is well inside the usual
    /// half second of a PLC's watchdog.
    pub(crate) fn stale_after_s(&self, rate_hz: f64) -> f64 {
        self.stale_after_s.unwrap_or(0.2) + 2.0 / rate_hz
    }
}
