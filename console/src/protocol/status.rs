//! All that the console shows and `ctl status` prints. Values are SI; one that is not good is none.

use std::sync::Arc;

use control::commissioning::Panel;
use mechanics::layout::Lab;
use records::commissioning::Results;
use records::{Outcome, PointDamage, Quality, SectionDamage, Stage, TestKind, Trip};
use safety::{Action, State};
use sensing::commissioning::Check;
use sensing::{ActuatorFigures, BladeFigures};
use serde::{Deserialize, Serialize};

use super::remedy::Work;
use control::Prompt;
use interlocks::Kind;

/// The run at one moment.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Status {
    /// The supervisor's state, or `zeroing`, `stopped` or `tripped`.
    pub state: String,
    /// The id of the test that runs, or is next.
    pub test: String,
    pub cycles: u64,
    pub supervisor: State,
    /// Whether a trip or a stop waits for a reset.
    pub latched: bool,
    /// Whether the blade carries load, or might.
    pub loaded: bool,
    pub simulated: bool,
    /// How the run ended, once it has.
    pub outcome: Option<Outcome>,
    pub waiting_for: Option<Prompt>,
    pub campaign: String,
    pub utc: jiff::Timestamp,
    /// The tick's own clock.
    pub time_s: f64,
    pub rate_hz: f64,
    pub progress: Progress,
    pub tests: Vec<TestRow>,
    pub incidents: Incidents,
    pub interlocks: Vec<InterlockRow>,
    pub actuators: Vec<ActuatorRow>,
    pub sections: Vec<SectionRow>,
    pub blade: BladePose,
    /// None until the present rigging has been moved.
    #[serde(default)]
    pub measured_blade: Option<BladeFigures>,
    pub damage: Vec<SectionDamage>,
    pub channels: Vec<ChannelRow>,
    pub machine: Machine,
    pub work: Work,
    pub refused: Refused,
    /// None where the pump has one pressure.
    pub low_pressure: Option<bool>,
    /// None in a campaign.
    pub commissioning: Option<Commissioning>,
}

/// Why each command that a console asks about first would be refused now.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Refused {
    pub start: Option<String>,
    pub hydraulics_on: Option<String>,
    pub zero: Option<String>,
    pub reset: Option<String>,
    pub jog: Option<String>,
    pub end: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Commissioning {
    pub panel: Panel,
    pub checks: Vec<CheckRow>,
    pub results: Arc<Results>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CheckRow {
    pub check: Check,
    pub name: String,
    /// None until it has been made.
    pub passed: Option<bool>,
    pub seen: String,
}

impl Status {
    /// The point that the present test has furthest to go on, and its section's span.
    pub fn lagging(&self) -> Option<(f64, &PointDamage)> {
        let [section, point] = self.progress.deciding.or(self.progress.least_tested)?;
        let section = self.damage.get(section)?;
        Some((section.span_m, section.points.get(point)?))
    }

    /// The interlocks that are past a level, latched or not.
    pub fn alarms(&self) -> impl Iterator<Item = &InterlockRow> {
        self.interlocks.iter().filter(|row| row.status != safety::Status::Clear)
    }

    pub fn bypassed(&self) -> impl Iterator<Item = &ChannelRow> {
        self.channels.iter().filter(|channel| channel.quality == Quality::Bypassed)
    }
}

/// How far the present test has got.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Progress {
    /// Index into the tests.
    pub test: usize,
    /// What people must change before it.
    pub rerig: Option<String>,
    pub stage: Stage,
    /// The level of a pull or the block of a fatigue test, from 1.
    pub step: usize,
    pub steps: usize,
    /// The hold clock, and the time that it must reach.
    pub hold_s: Option<[f64; 2]>,
    /// The cycles that it must drive, or is predicted to need.
    pub planned_cycles: Option<f64>,
    /// Whether they are passes of a variable load.
    pub counts_passes: bool,
    pub frequency_hz: f64,
    /// The fatigue amplitude as a share of the planned one.
    pub trim: f64,
    /// How far that may be from 1. None outside a fatigue test.
    pub trim_limit: Option<f64>,
    /// The section and point that will be the last to reach their target damage.
    pub deciding: Option<[usize; 2]>,
    /// The least tested of the required points that this test is planned to work on.
    pub least_tested: Option<[usize; 2]>,
    /// At each check, as a share of the first.
    pub stiffness: Vec<f64>,
    /// None while the test is getting no nearer to its end.
    pub time_left_s: Option<f64>,
    /// The planned duration of the tests after it.
    pub later_tests_s: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TestRow {
    pub id: String,
    pub kind: TestKind,
    /// None until it has ended.
    pub passed: Option<bool>,
}

/// What has gone wrong since the last reset.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Incidents {
    /// The first cause comes first.
    pub trips: Vec<TimedTrip>,
    pub stopped_by: Option<String>,
    /// The interlock that has held the test.
    pub held_by: Option<TimedTrip>,
    pub last_warning: Option<TimedTrip>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TimedTrip {
    pub utc: jiff::Timestamp,
    #[serde(flatten)]
    pub trip: Trip,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct InterlockRow {
    pub cause: Kind,
    pub subject: String,
    pub value: Option<f64>,
    pub warn: Option<f64>,
    pub trip: Option<f64>,
    /// How far the value is from the trip level. Negative once it is past.
    pub margin: Option<f64>,
    /// The least margin seen in the last few seconds, as a share of the trip level.
    pub least_share: Option<f64>,
    pub status: safety::Status,
    pub action: Action,
    /// Whether it applies to what the rig is doing now.
    pub armed: bool,
    pub bypassed: bool,
    pub blocks_reset: bool,
}

impl InterlockRow {
    /// The margin as a share of the trip level, if that is not zero.
    pub fn margin_share(&self) -> Option<f64> {
        Some(self.margin? / self.trip?.abs()).filter(|share| share.is_finite())
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ActuatorRow {
    pub name: String,
    /// Whether the present test uses it.
    pub in_use: bool,
    pub rating: f64,
    /// Those of its force and its stroke.
    pub channels: [usize; 2],
    /// Its whole range of stroke.
    pub travel: f64,
    /// None where stroke is what is controlled.
    pub force_command: Option<f64>,
    pub force: Option<f64>,
    pub stroke_command: Option<f64>,
    pub stroke: Option<f64>,
    /// From −1 to 1.
    pub valve: Option<f64>,
    /// None until it has been moved, and for one with its own servo.
    #[serde(default)]
    pub measured: Option<ActuatorFigures>,
}

/// In a fatigue test, `moment` and `target` are the last cycle's range and the planned one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SectionRow {
    pub span_m: f64,
    pub moment: Option<f64>,
    pub target: Option<f64>,
    pub tare: Option<f64>,
    /// What the links' angles, and the levers' shortening, add to the moment.
    pub corrections: Option<[f64; 2]>,
    /// Whether a saddle disturbs it, so that this test does not count there.
    pub disturbed: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BladePose {
    /// The elastic axis from root to tip. Empty while it is not known.
    pub shape: Vec<Lab>,
    /// The same with no force in any link.
    pub tare: Vec<Lab>,
    pub links: Vec<LinkRow>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LinkRow {
    pub actuator: String,
    /// Where it meets the blade.
    pub span_m: f64,
    /// None for a mass that rides on the blade.
    pub anchor: Option<Lab>,
    /// How far it leans from square to the blade, towards the tip.
    pub angle: Option<f64>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ChannelRow {
    pub name: String,
    pub unit: String,
    /// None for a switch or a counter.
    pub dimension: Option<mechanics::units::Dimension>,
    /// The greatest size that a sound sensor reads.
    pub full_scale: f64,
    pub value: Option<f64>,
    pub raw: Option<f64>,
    pub quality: Quality,
}

/// How the computer and the buses are keeping up.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Machine {
    pub ticks: u64,
    pub overruns: u64,
    /// How late the tick woke: median, 99th percentile and greatest.
    pub wake_us: [f64; 3],
    /// How long it worked: the same three.
    pub work_us: [f64; 3],
    pub bus_errors: u64,
    pub bus_fault: Option<String>,
    pub recorder_lag_s: f64,
    pub free_bytes: Option<u64>,
    /// What of real-time priority, a core and locked memory was granted.
    pub scheduling: String,
    /// The twin's seconds for each second of the clock. None on a real bus.
    pub speed: Option<f64>,
}
