//! Keeps one axis in phase with the other, by the moments that the gauges read.

use std::f64::consts::{PI, TAU};

use profiles::programme::{Lock, Timing};

use super::swing::Swing;
use crate::cycling::phasor::Clock;
use crate::motion::Motion;
use sensing::filter::{clamp, lag};

/// The fraction of an error of phase that is worked off in each cycle, and the most of it, in rad.
const GAIN: f64 = 0.25;
const MAX_ERROR: f64 = 0.5;
/// Cycles count once the phase is this near, in rad, or has had this many cycles to get there.
const NEAR: f64 = 0.02;
const PATIENCE: f64 = 30.0;

pub(super) struct PhaseLock {
    plan: Lock,
    /// Index into the swings, of which the first is flap.
    follower: usize,
    /// The follower's frequency over the leader's.
    multiple: f64,
    /// How far the follower is behind, smoothed over a part of a cycle.
    error: f64,
    /// The cycles at full size that it may still take.
    patience: f64,
}

impl PhaseLock {
    /// None unless one of `swings` is locked.
    pub(super) fn new(swings: &[Swing]) -> Option<Self> {
        swings.iter().enumerate().find_map(|(follower, swing)| {
            let Timing::Locked(plan) = swing.plan.timing() else { return None };
            let multiple = f64::from(plan.edge_cycles).powi([-1, 1][follower]);
            Some(Self { plan, follower, multiple, error: 0.0, patience: PATIENCE })
        })
    }

    pub(super) fn prime(&mut self, swings: &mut [Swing]) {
        let leader = &swings[1 - self.follower];
        let angle = self.multiple * leader.first_angle() + self.plan.offset;
        swings[self.follower].clock = Clock::starting_at(self.multiple * leader.clock.omega, angle);
        (self.error, self.patience) = (0.0, PATIENCE);
    }

    pub(super) fn is_in_phase(&self) -> bool {
        self.patience <= 0.0
    }

    /// Sets the follower's frequency for this tick.
    pub(super) fn step(
        &mut self,
        swings: &mut [Swing],
        motion: &Motion,
        is_full: bool,
        learning: bool,
    ) {
        let angle =
            |index: usize| swings[index].angle_at(self.plan.section, motion).filter(|_| learning);
        // Half a cycle of flap leaves an edge of twice its frequency where it was.
        let order = self.multiple.recip().max(1.0);
        let error =
            angle(1 - self.follower).zip(angle(self.follower)).map_or(0.0, |(leader, follower)| {
                let behind = order * (self.multiple * leader + self.plan.offset - follower);
                ((behind + PI).rem_euclid(TAU) - PI) / order
            });
        let period_s = swings[0].clock.period_s();
        lag(&mut self.error, clamp(error, -MAX_ERROR, MAX_ERROR), motion.dt, 0.3 * period_s);
        swings[self.follower].clock.omega =
            self.multiple * swings[1 - self.follower].clock.omega + GAIN * self.error / period_s;
        if is_full {
            self.patience = if order * self.error.abs() < NEAR {
                0.0
            } else {
                self.patience - motion.dt / period_s
            };
        }
    }
}
