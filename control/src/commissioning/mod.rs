//! The tick without a campaign: a person proves the rig, and moves it by hand.
//!
//! ```text
//! obey       checks an order against the limits, and starts it
//! stages     this module's part in each stage of the tick
//! proofs     switches, polarity, watchdog        calibrate  points and shunts
//! manual     valve, stroke or force              generator, identify  what is added to them
//! specimen   what moves have shown, and how fast that lets an actuator go
//! release    unloading
//! ```
//!
//! Whatever moves the rig does so in the supervisor's state `Manual`, which lasts only while a
//! console is heard from. Sensors, interlocks and servos are those of a campaign.

mod calibrate;
mod generator;
mod identify;
mod manual;
mod obey;
mod order;
mod panel;
mod proofs;
mod release;
mod specimen;
mod stages;

use std::time::Duration;

use profiles::facility::Channel;
use profiles::facility::Facility;
use profiles::plan::Plan;
use sensing::Quality;
use sensing::commissioning::{CalibrationPoint, Check};

use crate::actuator::Servo;
use crate::design::ServoGains;
use crate::{Command, Config, Drive, Loops, Refusal, Shunt};
use calibrate::{MAX_POINTS, PointReading, ShuntCheck};
pub use generator::{Shape, Wave};
use identify::Identification;
use manual::Manual;
pub use order::{Objection, Order, Reference};
pub use panel::{Activity, Controlled, Panel};
use proofs::{PolarityProof, SwitchProof, WatchdogProof};
use release::Release;
pub use specimen::Limits;
use specimen::Specimen;

/// A console that has not been heard from for this long is lost.
const MAX_SILENCE: Duration = Duration::from_secs(1);

/// The items of a rig's checklist, in the order in which to prove them.
pub fn checklist(rig: &Config, facility: &Facility) -> Vec<Check> {
    let mut checks = vec![Check::Estop(rig.hydraulics.estop)];
    checks.extend(rig.hydraulics.guards.iter().copied().map(Check::Guard));
    checks.extend(rig.shunts.iter().map(|shunt| Check::Shunt(shunt.channel)));
    let has_polarity = |&at: &usize| facility.actuators[at].eccentricity().is_none();
    checks.extend((0..rig.drives.len()).filter(has_polarity).map(Check::Polarity));
    checks.extend(rig.hydraulics.heartbeat.map(|_| Check::Watchdog));
    checks
}

/// What is under way. There is one at a time.
#[expect(clippy::large_enum_variant, reason = "the tick cannot allocate")]
enum Task {
    Switch(SwitchProof),
    Polarity(PolarityProof),
    Watchdog(WatchdogProof),
    Shunt(ShuntCheck),
    Point(PointReading),
    Wave { wave: Wave, elapsed_s: f64 },
    Identify(Identification),
}

impl Task {
    fn moves(&self) -> bool {
        !matches!(self, Self::Switch(_) | Self::Shunt(_) | Self::Point(_))
    }
}

/// What is known of one actuator's wiring.
#[derive(Clone, Copy, Default)]
struct Polarity {
    /// Whether its command is mirrored, since it works the other way than the rig file says.
    is_reversed: bool,
    /// How often that has changed since its open-loop moves last came out right.
    turns: u32,
    /// Whether its check has been made, and its stroke has followed.
    has_moved: bool,
}

pub(crate) struct Commissioning {
    checklist: Vec<Check>,
    drives: Vec<Drive>,
    shunts: Vec<Shunt>,
    /// By shunt: what it last added to the raw reading.
    shunted: Vec<Option<f64>>,
    /// With the calibrations that have been made.
    channels: Vec<Channel>,
    /// By channel: the last reading before a shunt was switched in.
    unshunted: Vec<(Option<f64>, Quality)>,
    /// By actuator.
    polarities: Vec<Polarity>,
    /// By actuator: the gains of a cylinder with nothing on it.
    unrigged: Vec<ServoGains>,
    specimen: Specimen,
    release: Release,
    manual: Option<Manual>,
    task: Option<Task>,
    calibrating: Option<usize>,
    points: Vec<CalibrationPoint>,
    /// When the console that has control was last heard from.
    heard: Option<Duration>,
    /// The heartbeat's last value.
    beat: f64,
    /// By actuator: the force and speed at which the interlocks have been told to stop.
    trips: Vec<Option<[f64; 2]>>,
}

impl Commissioning {
    /// None for a campaign.
    pub(crate) fn for_plan(plan: &Plan, rig: &Config, loops: &[Loops]) -> Option<Box<Self>> {
        let (facility, loops) = (&plan.facility, loops.first().filter(|_| plan.commissioning)?);
        let actuators = facility.actuators.len();
        Some(Box::new(Self {
            checklist: checklist(rig, &plan.facility),
            drives: rig.drives.clone(),
            shunts: rig.shunts.clone(),
            shunted: vec![None; rig.shunts.len()],
            channels: facility.channels.clone(),
            unshunted: vec![(None, Quality::Stale); facility.channels.len()],
            polarities: vec![Polarity::default(); actuators],
            unrigged: loops.servos.clone(),
            specimen: Specimen::new(facility),
            release: Release::new(actuators),
            manual: None,
            task: None,
            calibrating: None,
            points: Vec::with_capacity(MAX_POINTS),
            heard: None,
            beat: 0.0,
            trips: vec![None; actuators],
        }))
    }

    /// Sets aside the samples that a shunt acts on, so that nobody takes them for a load.
    pub(crate) fn mark_shunted(&self, quality: &mut [Quality]) {
        let Some(Task::Shunt(check)) = &self.task else { return };
        let is_in = |shunt: &&Shunt| check.disturbs() && shunt.output == check.shunt.output;
        self.shunts.iter().filter(is_in).for_each(|it| quality[it.channel] = Quality::Bypassed);
    }

    /// Refuses what belongs to a campaign, and what a shunt would mislead.
    pub(crate) fn permits(&self, command: Command) -> Result<(), Refusal> {
        use Command::{FoundBroken, Inspected, Jog, Rerigged, Resume, Start, Trim};
        match command {
            Start | Resume | Jog { .. } | Trim { .. } | Rerigged | Inspected | FoundBroken => {
                Err(Objection::NoCampaign.into())
            }
            Command::HydraulicsOn | Command::Zero | Command::Unload
                if matches!(self.task, Some(Task::Shunt(_))) =>
            {
                Err(Objection::Busy.into())
            }
            _ => Ok(()),
        }
    }
}

/// Whether the open-loop moves of any valve have yet to end.
fn is_probing(servos: &[Servo]) -> bool {
    servos.iter().any(|servo| !servo.is_ready() && !servo.has_failed())
}
