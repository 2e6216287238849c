//! How much of a blade's life each set of simulations stands for.

use std::f64::consts::PI;

use mechanics::units::Dimension;

use crate::document::{Field, Table};

/// What a set of files counts for.
#[derive(Clone, Copy)]
pub(super) enum Weight {
    /// This many seconds, shared by its files.
    Time(f64),
    /// This many events, shared by its files.
    Events(f64),
}

/// The site's speeds of wind or water, and the blade's life there.
pub(super) struct Site<'a> {
    design_loads: Table<'a>,
    lifetime_s: Option<f64>,
    /// The scale and shape of a Weibull distribution.
    weibull: Option<[f64; 2]>,
    /// The bins that have been weighed.
    bins: Vec<[f64; 2]>,
}

impl<'a> Site<'a> {
    pub(super) fn read(design_loads: &Table<'a>) -> Self {
        let lifetime_s =
            design_loads.key("lifetime").maybe(|field| field.positive(Dimension::TIME));
        let weibull = design_loads.key("weibull").maybe(Field::table).and_then(|table| {
            let scale = table.key("scale").positive(Dimension::SPEED);
            let shape = table.key("shape").positive(Dimension::RATIO);
            Some([scale?, shape?])
        });
        let rayleigh = design_loads.key("rayleigh").maybe(Field::table).and_then(|table| {
            Some([2.0 * table.key("mean").positive(Dimension::SPEED)? / PI.sqrt(), 2.0])
        });
        if weibull.is_some() && rayleigh.is_some() {
            design_loads
                .report("there are two distributions of speed", "keep `weibull` or `rayleigh`");
        }
        Self {
            design_loads: *design_loads,
            lifetime_s,
            weibull: weibull.or(rayleigh),
            bins: Vec::new(),
        }
    }

    /// The weight of one `[[design_loads.series]]`.
    pub(super) fn weigh(&mut self, series: &Table) -> Option<Weight> {
        let weights = [series.key("hours"), series.key("events"), series.key("speeds")];
        match weights.map(|weight| weight.optional()) {
            [Some(hours), None, None] => hours.non_negative(Dimension::TIME).map(Weight::Time),
            [None, Some(events), None] => events.non_negative(Dimension::RATIO).map(Weight::Events),
            [None, None, Some(speeds)] => self.time_in(speeds).map(Weight::Time),
            _ => {
                let remedy = "give one of `hours`, `events` and `speeds`. With hours = \"0 h\" it \
                              counts for the extremes alone";
                series.report(
                    "this series needs one weight for its share of the blade's life",
                    remedy,
                );
                None
            }
        }
    }

    fn time_in(&mut self, speeds: Field) -> Option<f64> {
        let [low, high] = speeds.range(Dimension::SPEED)?;
        if low < 0.0 || self.bins.iter().any(|&[from, to]| low < to && from < high) {
            let remedy =
                "give each speed from zero up to one series, and list all its seeds in `files`";
            return speeds
                .refuse("these speeds are negative, or belong to another series too", remedy);
        }
        self.bins.push([low, high]);
        let (Some(lifetime_s), Some([scale, shape])) = (self.lifetime_s, self.weibull) else {
            let remedy = "add lifetime = \"20 years\", and rayleigh = { mean = \"10 m/s\" } or \
                          weibull = { scale = \"11.3 m/s\", shape = 2 }";
            self.design_loads.report("bins of speed need a lifetime and a distribution", remedy);
            return None;
        };
        let above = |speed: f64| (-(speed / scale).powf(shape)).exp();
        Some(lifetime_s * (above(low) - above(high)))
    }
}
