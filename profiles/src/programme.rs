//! What the rig does in a test, in terms that the tick can follow without solving anything.

use mechanics::layout::{FlapEdge, Lab};
use serde::{Deserialize, Serialize};

use crate::plan::Mode;

/// The three things that a rig can do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Programme {
    /// Ramp through levels, hold, and unload.
    Pull(Pull),
    /// Cycle the blade.
    Fatigue(Fatigue),
    /// Record while no actuator moves.
    Listen(Listen),
}

/// A slow pull along the rigging's path.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pull {
    /// What it is for.
    pub purpose: Purpose,
    /// Rising shares of the base forces. The last is 1.
    pub levels: Vec<f64>,
    /// The time to ramp from no load to full load, without the stops.
    pub ramp_s: f64,
    /// The time at each level but the last, and at no load afterwards.
    pub dwell_s: f64,
    /// The time at the last level.
    pub hold_s: f64,
    /// The steps of a test to failure, after its hold: rising shares of the base forces, above 1.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub beyond: Vec<f64>,
}

impl Pull {
    /// The share of the base forces at each stop: the levels, and then any steps beyond them.
    pub fn stops(&self) -> impl Iterator<Item = f64> {
        self.levels.iter().chain(&self.beyond).copied()
    }
}

impl Programme {
    /// The share of the base forces at which a test to failure gives up. None for any other test.
    pub fn failure_limit(&self) -> Option<f64> {
        match self {
            Self::Pull(pull) => pull.beyond.last().copied(),
            Self::Fatigue(_) | Self::Listen(_) => None,
        }
    }
}

/// Why the blade is pulled.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Purpose {
    /// A static test (9.3).
    Static {
        /// The target moment in N·m, tare included, by section.
        targets: Vec<Option<FlapEdge>>,
        /// How far above its target, and any guard band, the least loaded section is held, as a share.
        margin: f64,
    },
    /// Stiffness along the span (10.4.3).
    Stiffness,
    /// Calibration of the gauges. Pulls in different directions add up to one calibration.
    Calibration,
}

/// A fatigue test (9.4).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fatigue {
    /// How the blade is cycled.
    pub drive: Drive,
    /// When the test is over.
    pub end: End,
    /// The time to ramp from no load to the mean.
    pub ramp_s: f64,
    /// How far an operator may trim the amplitude either way, as a share.
    pub trim_limit: f64,
    /// Cycles between stiffness checks. The first comes before any cycle.
    pub check_every: Option<u64>,
    /// What a stiffness check adds to the mean forces, in N, by link.
    pub check_forces: Vec<f64>,
    /// Cycles between stops for an inspection.
    pub inspect_every: Option<u64>,
    /// The laminate temperatures in °C at which cycling pauses, and starts again.
    pub cooling: Option<[f64; 2]>,
}

/// When a fatigue test is over.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum End {
    /// When these points, each a section and one of its points, have their target damage.
    Damage(Vec<[usize; 2]>),
    /// After this many cycles of the first tone, or passes of a variable load.
    Cycles(u64),
}

/// How a fatigue load is made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Drive {
    /// Sine waves of force. The blocks repeat in order until the test ends.
    Forced(Vec<Block>),
    /// Forces that all follow one signal about the base forces.
    Variable {
        /// The force in N for each unit of the signal, by link.
        forces: Vec<f64>,
        /// The signal, which repeats until the test ends.
        signal: Signal,
    },
    /// One mode, or two at once, of which at least one is at its natural frequency.
    Resonant(Vec<Resonance>),
}

/// Cycles of one size.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Block {
    /// Cycles of its first tone. None where it is the only block.
    pub cycles: Option<u64>,
    /// Mean forces in N, by link.
    pub mean: Vec<f64>,
    /// One tone, or one for each axis. Every block of a test has as many.
    pub tones: Vec<Tone>,
}

/// Forces of amplitude · sin(2π · frequency · t + phase).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tone {
    /// Its frequency.
    pub frequency_hz: f64,
    /// In N, by link.
    pub amplitude: Vec<f64>,
    /// By link.
    pub phase: Vec<f64>,
}

/// A signal of time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Signal {
    /// Values at even steps, joined smoothly, the last to the first.
    History {
        /// The time between values.
        step_s: f64,
        /// The values.
        values: Vec<f64>,
    },
    /// The sum of amplitude · cos(phase − ω · t), which runs on from one pass to the next.
    Wavelets {
        /// The length of one pass.
        pass_s: f64,
        /// Each wavelet's ω in rad/s, phase and amplitude.
        wavelets: Vec<[f64; 3]>,
    },
}

/// A mode that is driven, with its predicted steady state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resonance {
    /// Index into the rigging's modes.
    pub mode: usize,
    /// The link that drives it.
    pub link: usize,
    /// The amplitude in N of the force that makes up for damping, air drag included.
    pub force: f64,
    /// The whole damping ratio at the planned amplitude. Zero in a plan from before it was stored.
    #[serde(default)]
    pub damping: f64,
    /// The part of it that is the blade's own. The rest is air drag, and grows with the amplitude.
    #[serde(default)]
    pub structural_damping: f64,
    /// Signed stroke amplitudes in m, by link. Cylinders to the floor all follow the mode's shape.
    pub strokes: Vec<f64>,
    /// The saddle's movement across each rod in m, signed as `strokes`, by link. With `d` the sum
    /// of these over the modes at any time, the rod's stroke is less by `|d|² / (2 · length)`.
    #[serde(default)]
    pub sideways: Vec<Lab>,
    /// Signed moment amplitudes in N·m, by section, in phase with a positive movement of `link`.
    pub moments: Vec<FlapEdge>,
    /// The moment amplitude that each section must reach, along its entry in `moments`.
    pub targets: Vec<Option<f64>>,
    /// Further links that drive it, each with its force as a multiple of `force`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub helpers: Vec<(usize, f64)>,
    /// The amplitude in m of each spring and one-way mass.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub at_elements: Vec<f64>,
    /// None for a pure mode at its own frequency.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detuned: Option<Detuned>,
}

impl Resonance {
    /// The frequency that is predicted. `modes` are the rigging's.
    pub fn frequency_hz(&self, modes: &[Mode]) -> f64 {
        self.detuned.as_ref().map_or(modes[self.mode].frequency_hz, |it| it.frequency_hz)
    }

    /// What sets that frequency.
    pub fn timing(&self) -> Timing {
        self.detuned.as_ref().map_or(Timing::Natural, |it| it.timing)
    }

    /// That, and the frequency itself.
    pub fn timing_in_words(&self, modes: &[Mode]) -> String {
        let hertz = self.frequency_hz(modes);
        match self.timing() {
            Timing::Natural => format!("at {hertz:.3} Hz"),
            Timing::Fixed => format!("forced at {hertz:.3} Hz"),
            Timing::Locked(Lock { edge_cycles, phase, .. }) => {
                format!(
                    "locked 1:{edge_cycles} at {hertz:.3} Hz and a phase of {:.0}°",
                    phase.to_degrees()
                )
            }
        }
    }

    /// Every link that drives it, with its force as a multiple of `force`.
    pub fn exciters(&self) -> impl Iterator<Item = (usize, f64)> {
        [(self.link, 1.0)].into_iter().chain(self.helpers.iter().copied())
    }
}

/// A swing that the cylinders hold off its mode's frequency or shape.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Detuned {
    /// What sets its frequency.
    pub timing: Timing,
    /// As predicted.
    pub frequency_hz: f64,
    /// How much it has of the test's other mode, for each unit of its own.
    pub mixed: f64,
    /// The force amplitudes in N that are in phase with the movement, by link.
    pub forces: Vec<f64>,
}

/// What sets the frequency of a swing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Timing {
    /// The blade.
    Natural,
    /// The campaign.
    Fixed,
    /// The other axis.
    Locked(Lock),
}

/// Two axes in step: flap goes as cos ωt, and edge as cos(`edge_cycles` · ωt − `phase`).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lock {
    /// For each cycle of flap: 1 or 2.
    pub edge_cycles: u32,
    /// How far the edge moment lags.
    pub phase: f64,
    /// The section whose moments have that phase.
    pub section: usize,
    /// The follower's angle less its multiple of the leader's. Each swing goes as the cosine of its angle.
    pub offset: f64,
}

impl Fatigue {
    /// How its two axes are locked, if they are.
    pub fn lock(&self) -> Option<Lock> {
        let Drive::Resonant(driven) = &self.drive else { return None };
        driven.iter().find_map(|it| match it.timing() {
            Timing::Locked(lock) => Some(lock),
            Timing::Natural | Timing::Fixed => None,
        })
    }
}

/// A recording with the actuators at rest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Listen {
    /// What is measured.
    pub subject: Subject,
    /// How long to record.
    pub duration_s: f64,
}

/// What a recording measures (10.4).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Subject {
    /// Mass and centre of gravity, with the blade hanging from load cells.
    Weight {
        /// Each load cell's channel, and the span in m at which it carries the blade.
        cells: Vec<(usize, f64)>,
        /// Slings and frames that are weighed too: each one's mass in kg and span in m.
        tackle: Vec<[f64; 2]>,
    },
    /// Natural frequencies and damping, after a person releases or strikes the blade.
    Decay {
        /// The channels that show the motion.
        channels: Vec<usize>,
    },
}
