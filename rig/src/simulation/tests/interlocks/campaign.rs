//! Random faults at random times, each against a run with the same seed and no fault.
//!
//! `FAULT_RUNS` sets how many of each there are, and `FAULT_LIST` prints each. A failure prints the
//! command that repeats it. Half as many again are run on winches, an ellipse and a rotating mass.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;
use records::Stage;
use safety::{Action, State};

use super::faults::{CHECKED_SENSOR, Dice, FAULTS, Fault, Need, SLIGHT, WINCH_FAULTS};
use super::{ELLIPTICAL, FORCED, RESONANT, ROTOR, Raised, STATIC, WINCHES};
use crate::runner::harness::{Play, Script};
use control::Command;
use control::TickEvent;

const USUAL_RUNS: u64 = 200;
/// No run takes this long, unless it is wedged.
const LIMIT_S: f64 = 200.0;
/// How long a held test is watched before somebody ends the run.
const HELD_S: f64 = 4.0;
/// Every run also has a stall of this length, which must do no harm.
const STALL_S: f64 = 0.03;
/// After a stop a winch's load runs back, so the rig is watched for this long after the run has ended.
const RUNNING_BACK_S: f64 = 3.0;

/// What really happened in one run.
struct Course {
    /// In each tick, by section: the greatest load so far in N·m, without the tare.
    peaks: Vec<[f64; 2]>,
    /// The greatest force as a share of its rating: in the whole run, and at its end.
    peak_force: f64,
    force_left: f64,
    peak_stroke: f64,
    /// When the load began to rise, and when the last third of the loaded time began.
    window_s: [f64; 2],
    first_cause: Option<(f64, Raised)>,
    /// When a sensor was first set aside.
    set_aside_s: Option<f64>,
    trips: Vec<String>,
    warnings: Vec<&'static str>,
    finished: bool,
    valves_enabled: bool,
    /// Whether the rig was stopped at once, and whether it then said that it carried load.
    stopped: bool,
    says_loaded: bool,
}

impl Course {
    fn of(script: &Script, seed: u64, faults: &[String]) -> Self {
        script.rehearse(seed, |play| {
            faults.iter().for_each(|fault| play.inject(fault));
            Self::follow(script, play)
        })
    }

    fn follow(script: &Script, play: &mut Play) -> Self {
        let (mut peaks, mut peak, mut peak_force, mut force) = (Vec::new(), [0.0; 2], 0.0, 0.0);
        let (mut loading_s, mut held_since_s) = (Vec::new(), None);
        let mut peak_stroke = 0.0_f64;
        let has_winches = script.plan.facility.actuators.iter().any(|it| it.motor.is_some());
        let mut running_until_s = 0.0;
        loop {
            if play.step() {
                running_until_s = play.time_s();
            } else if !has_winches || play.time_s() > running_until_s + RUNNING_BACK_S {
                break;
            }
            let truth = play.truth();
            for (peak, (moment, tare)) in peak.iter_mut().zip(truth.moments.iter().zip(&truth.tare))
            {
                *peak = (moment.flap - tare.flap).abs().max(*peak);
            }
            peaks.push(peak);
            peak_stroke =
                truth.strokes.iter().fold(peak_stroke, |most, stroke| stroke.abs().max(most));
            let forces = truth.forces.iter().zip(&script.plan.facility.actuators);
            force =
                forces.map(|(force, actuator)| force.abs() / actuator.rating).fold(0.0, f64::max);
            peak_force = f64::max(peak_force, force);
            if matches!(play.frame.stage, Stage::Ramp | Stage::Hold | Stage::Cycling) {
                loading_s.push(play.time_s());
            }
            if play.state() == State::Holding
                && play.time_s() > *held_since_s.get_or_insert(play.time_s()) + HELD_S
            {
                play.command(Command::Quit).unwrap();
            }
            assert!(play.time_s() < LIMIT_S, "wedged: {:#?}", play.notices);
        }
        let loaded = play.notices.iter().rev().find_map(|(_, notice)| match notice {
            TickEvent::State { loaded, .. } => Some(*loaded),
            _ => None,
        });
        let actions = || play.raised().map(|(_, raised)| (raised.action, raised.kind.name()));
        let [first_s, last_s] = [loading_s.first(), loading_s.last()].map(|s| *s.unwrap_or(&0.0));
        Self {
            peaks,
            peak_force,
            force_left: force,
            peak_stroke,
            window_s: [first_s, first_s + 0.7 * (last_s - first_s)],
            first_cause: play.first_cause(),
            set_aside_s: play.notices.iter().find_map(|(time_s, notice)| {
                matches!(notice, TickEvent::Sensor(verdict) if verdict.set_aside).then_some(*time_s)
            }),
            trips: play.trips(),
            warnings: actions()
                .filter(|(action, _)| *action == Action::Warn)
                .map(|(_, name)| name)
                .collect(),
            finished: play.controller().is_finished(),
            valves_enabled: play.truth().valves_enabled,
            stopped: actions().any(|(action, _)| action == Action::Stop)
                || play
                    .notices
                    .iter()
                    .any(|(_, notice)| matches!(notice, TickEvent::UnloadingFailed)),
            says_loaded: loaded == Some(true),
        }
    }

    /// The most by which a section's load ever passed all that it had carried by then in the
    /// `sound` run, as a share of its whole load in that run.
    fn added_to(&self, sound: &Self) -> f64 {
        let whole = sound.peaks.last().unwrap();
        let sound_peaks = sound.peaks.iter().chain(std::iter::repeat(whole));
        let added =
            |(peak, sound): (&[f64; 2], &[f64; 2])| [0, 1].map(|i| (peak[i] - sound[i]) / whole[i]);
        self.peaks.iter().zip(sound_peaks).flat_map(added).fold(0.0, f64::max)
    }
}

/// One fault, and how the rig dealt with it.
struct Trial {
    fault: &'static Fault,
    /// Static, forced or resonant.
    test: usize,
    command: String,
    reaction_s: Option<f64>,
    added: f64,
    /// Whether it is the fault of a sensor that `plan` does not list.
    is_checked: bool,
    sound: Course,
    faulty: Course,
}

impl Trial {
    fn run(seed: u64) -> Self {
        let tests = [("static", &*STATIC), ("forced", &*FORCED), ("resonant", &*RESONANT)];
        let test = seed as usize % tests.len();
        Self::of(seed, test, tests[test], &FAULTS[seed as usize / tests.len() % FAULTS.len()])
    }

    /// Each set-up is held to the bounds of the test that it makes.
    fn run_on_other_set_ups(seed: u64) -> Self {
        let (test, set_up, of_drive) = [
            (0, ("winches", &*WINCHES), WINCH_FAULTS),
            (2, ("elliptical", &*ELLIPTICAL), &[]),
            (2, ("rotor", &*ROTOR), WINCH_FAULTS),
        ][seed as usize % 3];
        let has_link = |fault: &&Fault| fault.name != "broken link" || set_up.0 != "rotor";
        let mut faults = of_drive.iter().chain(FAULTS).filter(has_link).cycle();
        Self::of(seed, test, set_up, faults.nth(seed as usize / 3).unwrap())
    }

    fn of(seed: u64, test: usize, (name, script): (&str, &Script), fault: &'static Fault) -> Self {
        let mut dice = Dice { script, random: Pcg64Mcg::seed_from_u64(seed) };

        let stall_s = dice.random.random_range(2.0..script.plan.tests[0].duration_s);
        let stall = format!("late-bus={STALL_S}s@{stall_s:.2}s..{:.2}s", stall_s + STALL_S);
        let mut sound = Course::of(script, seed, std::slice::from_ref(&stall));
        let [earliest_s, latest_s] = sound.window_s;
        let start_s =
            (100.0 * (earliest_s + (latest_s - earliest_s) * dice.random.random::<f64>())).round()
                / 100.0;
        let drawn = (fault.draw)(&mut dice);
        let timed = drawn.split(' ').map(|fault| format!("{fault}@{start_s}s"));
        let faults: Vec<_> = [stall].into_iter().chain(timed).collect();
        let mut faulty = Course::of(script, seed, &faults);

        let added = faulty.added_to(&sound);
        let sensor =
            faults[1].split_once("-sensor:").and_then(|(_, rest)| rest.split(['=', '@']).next());
        let listed = sensing::blind_spots(&script.plan);
        let reacted_s = [faulty.set_aside_s, faulty.first_cause.map(|(time_s, _)| time_s)];
        (sound.peaks, faulty.peaks) = (Vec::new(), Vec::new());
        Self {
            command: format!(
                "tests/faults/{name}.toml --seed {seed} --fault {}",
                faults.join(" --fault ")
            ),
            reaction_s: reacted_s
                .into_iter()
                .flatten()
                .reduce(f64::min)
                .map(|time_s| time_s - start_s),
            is_checked: sensor.is_some_and(|name| listed.iter().all(|spot| spot.channel != name)),
            fault,
            test,
            added,
            sound,
            faulty,
        }
    }

    /// What went wrong, if anything did.
    fn failing(&self) -> Option<&'static str> {
        let Self { sound, faulty, .. } = self;
        let tripped = !faulty.trips.is_empty();
        // The run's stall may hold up the news of its fault.
        let within = |limit_s: f64| {
            self.reaction_s.is_some_and(|reaction_s| reaction_s <= limit_s + STALL_S)
        };
        let met = match self.fault.need {
            Need::TripWithin(limit_s) => tripped && within(limit_s),
            Need::TripWithinOrHarmless(limit_s) => {
                tripped && (within(limit_s) || self.added <= SLIGHT[self.test])
            }
            Need::Trip => tripped,
            Need::TripIfSofterBy(share) => {
                tripped || faulty.peak_stroke < (1.0 + share) * sound.peak_stroke
            }
            Need::HaltWithin(limit_s) => within(limit_s),
            Need::Bound => true,
        };
        let checks = [
            (sound.finished && sound.first_cause.is_none(), "a false trip without the fault"),
            (sound.set_aside_s.is_none(), "a sound sensor set aside"),
            (!self.is_checked || self.added <= CHECKED_SENSOR, "too much load added by a sensor"),
            (self.reaction_s.is_none_or(|reaction_s| reaction_s >= 0.0), "a trip before the fault"),
            (met, "no trip, or a late one"),
            (self.added <= self.fault.most_added[self.test], "too much load added"),
            (!faulty.valves_enabled, "valves left enabled"),
            (faulty.force_left < 0.05 || faulty.says_loaded, "load left on without a word"),
            (faulty.force_left < 0.05 || faulty.stopped, "not unloaded"),
        ];
        checks.into_iter().find(|(holds, _)| !holds).map(|(_, failing)| failing)
    }

    fn describe(&self) -> String {
        let Course { trips, peak_force, force_left, .. } = &self.faulty;
        format!(
            "{}: {trips:?} after {:.2?} s, added {:.3}, force {peak_force:.2}, left {force_left:.2}",
            self.command, self.reaction_s, self.added
        )
    }
}

fn print_table(trials: &[Trial]) {
    println!(
        "| Fault | Runs | Held or tripped | Slowest reaction, s | Static | Forced | Resonant | Most force, % of rating |"
    );
    let is_drawn = |fault: &&Fault| trials.iter().any(|trial| trial.fault.name == fault.name);
    for fault in WINCH_FAULTS.iter().chain(FAULTS).filter(is_drawn) {
        let own = || trials.iter().filter(|trial| trial.fault.name == fault.name);
        let most = |of: fn(&Trial) -> f64| own().map(of).fold(0.0, f64::max);
        let added = |test: usize| {
            let most = own()
                .filter(|trial| trial.test == test)
                .map(|trial| trial.added)
                .fold(0.0, f64::max);
            let bound = Some(100.0 * fault.most_added[test]).filter(|bound| bound.is_finite());
            format!(
                "{:.0} ({})",
                100.0 * most,
                bound.map_or("none".to_owned(), |bound| format!("{bound:.0}"))
            )
        };
        println!(
            "| {} | {} | {} | {:.2} | {} | {:.0} |",
            fault.name,
            own().count(),
            own().filter(|trial| trial.reaction_s.is_some()).count(),
            most(|trial| trial.reaction_s.unwrap_or(0.0)),
            [0, 1, 2].map(added).join(" | "),
            100.0 * most(|trial| trial.faulty.peak_force),
        );
    }
    let warnings: Vec<_> = trials.iter().flat_map(|trial| &trial.sound.warnings).collect();
    println!(
        "{} warnings without a fault: {:?}",
        warnings.len(),
        std::collections::BTreeSet::from_iter(&warnings)
    );
}

fn runs() -> u64 {
    std::env::var("FAULT_RUNS").map_or(USUAL_RUNS, |runs| runs.parse().unwrap())
}

#[test]
fn random_faults_trip_within_their_bounds_and_sound_runs_never_trip() {
    judge(runs(), Trial::run);
}

#[test]
fn random_faults_on_other_set_ups_keep_to_the_same_bounds() {
    judge(runs() / 2, Trial::run_on_other_set_ups);
}

fn judge(runs: u64, run: fn(u64) -> Trial) {
    let listing = std::env::var_os("FAULT_LIST").is_some();
    let list = |trial: &Trial| {
        if listing {
            println!("{} {}", trial.describe(), trial.failing().unwrap_or_default());
        }
    };
    let trials: Vec<_> = (0..runs).into_par_iter().map(run).inspect(list).collect();
    print_table(&trials);
    let failure = |trial: &Trial| Some(format!("{}: {}", trial.failing()?, trial.describe()));
    let failures: Vec<_> = trials.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "repeat with `bladerig run --twin`:\n{}", failures.join("\n"));
}
