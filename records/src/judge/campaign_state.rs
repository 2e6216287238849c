//! What the logbook's events add up to: the facts that a later run must take over.

use std::collections::BTreeSet;

use profiles::plan::Plan;
use profiles::programme::{Fatigue, Programme};
use sensing::{Agreement, Findings, Resume};
use serde::{Deserialize, Serialize};

use super::TrueResult;
use crate::event::{Event, Finding, SetAside};
use crate::judge::PastTrip;

/// The cause of the warning that a section is getting far more damage than it needs.
pub(crate) const OVER_TEST: &str = "over_test";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct CampaignState {
    pub(crate) simulated: bool,
    pub(crate) loaded: bool,
    pub(crate) zeros: Option<Vec<f64>>,
    pub(crate) trips: Vec<PastTrip>,
    /// The sections that have had their warning.
    pub(crate) over_tested: BTreeSet<String>,
    /// Whether an inspection found that the structure has failed.
    pub(crate) broken: bool,
    /// Whether the latest one did.
    #[serde(default)]
    still_broken: bool,
    /// Whether a test to failure has ended, after which it may well have.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_spent: bool,
    /// Whether the last test to end still waits for its inspection.
    pub(crate) inspection_owed: bool,
    /// Whether any inspection has been logged.
    inspected: bool,
    /// The cycles that the test in progress had driven at its last inspection.
    inspected_at: f64,
    zero_owed: bool,
    rested: Option<Vec<f64>>,
    bypassed: BTreeSet<String>,
    trim: Option<f64>,
    wiring_checked: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    findings: Option<Findings>,
    /// The test that the rig was last known to be set up for.
    rigged_for: Option<usize>,
    /// The channels that gave no reading when the zeros were last taken.
    #[serde(default)]
    unzeroed: BTreeSet<String>,
    #[serde(default)]
    agreement: Option<Agreement>,
    #[serde(default)]
    pub(crate) set_aside: Vec<SetAside>,
    #[serde(default)]
    pub(crate) truth: Vec<TrueResult>,
}

impl CampaignState {
    /// Takes in an event that came when the test in progress had driven `cycles`.
    pub(super) fn apply(&mut self, plan: &Plan, event: &Event, time_s: f64, cycles: f64) {
        match event {
            Event::State { loaded, .. } => self.loaded = *loaded,
            Event::TestStarted { test } => self.rigged_for = Some(*test),
            Event::TestEnded { test } => {
                self.inspection_owed = plan.tests.get(*test).is_some_and(|test| test.inspect_after);
                (self.inspected_at, self.trim) = (0.0, None);
                let limit = plan.tests.get(*test).and_then(|test| test.programme.failure_limit());
                self.is_spent = limit.is_some();
            }
            Event::Trip(trip) => {
                // What was proved of the wiring no longer holds.
                self.wiring_checked &= trip.cause != "wiring";
                self.trips.push(PastTrip { trip: trip.clone(), time_s, latched: true });
            }
            Event::Reset => self.trips.iter_mut().for_each(|trip| trip.latched = false),
            Event::Bypass { channel, active, .. } => {
                self.bypassed.remove(channel);
                self.bypassed.extend(active.then(|| channel.clone()));
            }
            Event::Zeroed { zeros } => {
                (self.zeros, self.zero_owed, self.agreement) = (Some(zeros.clone()), false, None);
                self.unzeroed.clear();
            }
            Event::NotZeroed { channel } => drop(self.unzeroed.insert(channel.clone())),
            Event::Rewired { channels } => {
                self.zero_owed |= !channels.is_empty();
                self.wiring_checked = false;
            }
            Event::Learned(agreement) => self.agreement = Some(agreement.clone()),
            Event::SetAside(sensor) => self.set_aside.push(sensor.clone()),
            Event::Truth(truth) => {
                self.truth.retain(|earlier| earlier.id != truth.id);
                self.truth.push(truth.clone());
            }
            Event::Rested { strokes } => self.rested = Some(strokes.clone()),
            Event::Trim { share } => self.trim = Some(*share),
            Event::Rerigged { test } => {
                (self.rigged_for, self.zero_owed) = (Some(*test), true);
                (self.rested, self.wiring_checked) = (None, false);
            }
            Event::Identified(findings) => self.findings = Some(findings.clone()),
            Event::WiringChecked => self.wiring_checked = true,
            Event::Inspection { finding, .. } => {
                (self.inspection_owed, self.inspected_at) = (false, cycles);
                self.inspected = true;
                self.still_broken = *finding == Finding::Catastrophic;
                self.broken |= self.still_broken && !self.is_spent;
            }
            Event::Warning(warning) if warning.cause == OVER_TEST => {
                self.over_tested.insert(warning.subject.clone());
            }
            Event::Warning(_) | Event::Command { .. } | Event::Note { .. } => {}
            Event::Checklist { .. } | Event::Commissioned { .. } | Event::BladeFailed(_) => {}
        }
    }

    pub(super) fn resume(&self, plan: &Plan, test: usize, cycles: f64) -> Resume {
        let next = plan.tests.get(test);
        let stop_passed = match next.map(|test| &test.programme) {
            Some(Programme::Fatigue(Fatigue { inspect_every: Some(every), .. })) => {
                let stops = |cycles: f64| (cycles / *every as f64).floor();
                stops(cycles) > stops(self.inspected_at)
            }
            _ => false,
        };
        let channels = &plan.facility.channels;
        let among = |names: &BTreeSet<String>| {
            (0..channels.len()).filter(|&channel| names.contains(&channels[channel].name)).collect()
        };
        Resume {
            test,
            cycles,
            zeros: self.zeros.clone(),
            zero_owed: self.zero_owed,
            rested: self.rested.clone(),
            tripped: self.trips.iter().any(|past| past.latched),
            bypassed: among(&self.bypassed),
            trim: self.trim.unwrap_or(1.0),
            wiring_checked: self.wiring_checked,
            inspection_owed: self.inspection_owed
                || stop_passed
                || (self.still_broken && next.is_some())
                || (plan.inspect_first && !self.inspected),
            rerig_owed: next.is_some_and(|next| next.rerig.is_some())
                && self.rigged_for != Some(test),
            loaded: self.loaded,
            findings: self.findings.clone(),
            unzeroed: among(&self.unzeroed),
            agreement: self.agreement.clone().filter(|agreement| agreement.test == test),
            first_frequency_hz: None,
        }
    }
}
