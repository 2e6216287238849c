//! What the logbook of a commissioning adds up to, and its findings in words.

use jiff::Timestamp;
use mechanics::units::Dimension;
use profiles::facility::Facility;
use profiles::plan::Plan;
use sensing::ActuatorFigures;
use sensing::commissioning::{
    Calibration, CalibrationPoint, Check, Found, Margins, Mode, ResponsePoint, Verdict,
};
use serde::{Deserialize, Serialize};

use crate::numbers::quantity;
use crate::{Entry, Event, Fact, figure};

/// What has been found with the present rig file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Results {
    /// The checklist.
    pub checks: Vec<Item>,
    /// The actuators whose valves work the other way than the rig file says.
    pub reversed: Vec<usize>,
    /// The latest calibration of each channel that has had one, with its points.
    pub calibrations: Vec<(Calibration, Vec<CalibrationPoint>)>,
    /// The latest response of each loop that has been measured, the newest last.
    pub responses: Vec<Response>,
    /// By actuator, as far as any has been measured.
    pub figures: Vec<Option<ActuatorFigures>>,
    #[serde(skip)]
    points: Vec<CalibrationPoint>,
    /// Who gave the last command.
    #[serde(skip)]
    operator: String,
    #[serde(skip)]
    last_entry: u64,
}

/// One item of the checklist.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Item {
    /// What is to be proved.
    pub check: Check,
    /// What it last showed, when, and to whom. None until it has been made.
    pub made: Option<(Verdict, Timestamp, String)>,
}

impl Item {
    /// None until it has been made.
    pub fn passed(&self) -> Option<bool> {
        self.made.as_ref().map(|made| made.0.passes())
    }
}

/// The measured response of one loop.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Response {
    /// Index into the actuators.
    pub actuator: usize,
    /// What the loop controls.
    pub mode: Mode,
    /// That of the sines.
    pub amplitude: f64,
    /// In rising order of frequency.
    pub points: Vec<ResponsePoint>,
    /// None until every frequency has been measured.
    pub margins: Option<Margins>,
}

impl Results {
    /// Those of a whole logbook.
    pub fn of(entries: &[Entry], facility: &Facility) -> Self {
        let mut results = Self::default();
        entries.iter().for_each(|entry| results.follow(entry, facility));
        results
    }

    /// Whether every check has been made, and has passed.
    pub fn is_proved(&self) -> bool {
        !self.checks.is_empty() && self.checks.iter().all(|item| item.passed() == Some(true))
    }

    /// Takes in an entry, unless it has had it already.
    pub fn follow(&mut self, entry: &Entry, facility: &Facility) {
        if entry.number <= self.last_entry {
            return;
        }
        match &entry.fact {
            Fact::Inputs { amendment: Some(_), .. } => *self = Self::default(),
            // Somebody may have been at the valves' wires since the last run.
            Fact::Opened { .. } => {
                self.forget(|check| matches!(check, Check::Polarity(_)));
                (self.reversed, self.figures) = Default::default();
            }
            Fact::Event(Event::Checklist { checks }) if self.checks.is_empty() => {
                self.checks = checks.iter().map(|&check| Item { check, made: None }).collect();
            }
            Fact::Event(Event::Command { refused: None, .. }) => {
                self.operator.clone_from(&entry.who)
            }
            Fact::Event(Event::Identified(found)) => self.figures.clone_from(&found.actuators),
            Fact::Event(Event::Commissioned { found }) => self.take(*found, entry.utc, facility),
            _ => {}
        }
        self.last_entry = entry.number;
    }

    fn forget(&mut self, is_void: impl Fn(Check) -> bool) {
        self.checks.iter_mut().filter(|item| is_void(item.check)).for_each(|item| item.made = None);
    }

    fn take(&mut self, found: Found, utc: Timestamp, facility: &Facility) {
        match found {
            Found::Checked { check, verdict } => {
                let item = self.checks.iter_mut().find(|item| item.check == check);
                item.into_iter()
                    .for_each(|it| it.made = Some((verdict, utc, self.operator.clone())));
            }
            Found::Reversed { actuator, reversed } => {
                self.reversed.retain(|&other| other != actuator);
                self.reversed.extend(reversed.then_some(actuator));
                self.forget(|check| check == Check::Polarity(actuator));
                self.figures.iter_mut().skip(actuator).take(1).for_each(|figures| *figures = None);
            }
            Found::Point { point, .. } => self.points.push(point),
            Found::Calibrated(new) => {
                let points = self.points[self.points.len().saturating_sub(new.points)..].to_vec();
                self.calibrations.retain(|(old, _)| old.channel != new.channel);
                self.calibrations.push((new, points));
                let owner = facility.actuators.iter().position(|it| {
                    [Some(it.force), it.force_b, Some(it.stroke)].contains(&Some(new.channel))
                });
                self.forget(|check| Some(check) == owner.map(Check::Polarity));
            }
            Found::Response { actuator, mode, amplitude, number, point } => {
                if number == 0 {
                    self.responses.retain(|it| (it.actuator, it.mode) != (actuator, mode));
                    let (points, margins) = (Vec::new(), None);
                    self.responses.push(Response { actuator, mode, amplitude, points, margins });
                }
                self.responses.last_mut().into_iter().for_each(|it| it.points.push(point));
            }
            Found::Margins { margins, .. } => {
                self.responses.last_mut().into_iter().for_each(|it| it.margins = Some(margins));
            }
            Found::ConsoleLost => {}
        }
    }
}

/// The names of a rig's channels and actuators, as far as the rig is known.
#[derive(Clone, Copy)]
pub struct Words<'a>(pub Option<&'a Facility>);

impl Words<'_> {
    /// A channel's name.
    pub fn channel(self, index: usize) -> String {
        let known = self.0.and_then(|rig| rig.channels.get(index));
        known.map_or_else(|| format!("channel {}", index + 1), |channel| channel.name.clone())
    }

    /// An actuator's name.
    pub fn actuator(self, index: usize) -> String {
        let known = self.0.and_then(|rig| rig.actuators.get(index));
        known.map_or_else(|| format!("actuator {}", index + 1), |actuator| actuator.name.clone())
    }

    /// A value of a channel, in the lab's unit.
    pub fn value(self, channel: usize, value: f64) -> String {
        let known = self.0.and_then(|rig| rig.channels.get(channel));
        known.map_or_else(|| figure(value), |channel| quantity(value, channel.dimension))
    }

    /// What is controlled in a mode, in the lab's unit.
    pub fn setpoint(mode: Mode, value: f64) -> String {
        quantity(value, dimension(mode))
    }

    /// What a check proves.
    pub fn check(self, check: Check) -> String {
        match check {
            Check::Estop(_) => "E-stop".to_owned(),
            Check::Guard(channel) => format!("guard {}", self.channel(channel)),
            Check::Shunt(channel) => format!("shunt of {}", self.channel(channel)),
            Check::Polarity(actuator) => format!("polarity of {}", self.actuator(actuator)),
            Check::Watchdog => "watchdog".to_owned(),
        }
    }

    /// What a check showed.
    pub fn verdict(self, verdict: Verdict) -> String {
        match verdict {
            Verdict::Switched => "it opened, and closed again".to_owned(),
            Verdict::OtherSwitch(other) => format!("{} opened instead", self.channel(other)),
            Verdict::NeverOpened => "it did not open".to_owned(),
            Verdict::Expired(after_s) => {
                format!("it acted {after_s:.2} s after the last heartbeat")
            }
            Verdict::Disabled(after_s) => {
                format!("the valves were dead {after_s:.0} s after the last heartbeat")
            }
            Verdict::StillLive(after_s) => {
                format!("it had not acted {after_s:.0} s after the last heartbeat")
            }
            Verdict::Shunted(share) => format!("it reads {:.1} % of its value", 100.0 * share),
            Verdict::Moved(None) => {
                "the stroke follows; no force came to confirm its direction".to_owned()
            }
            Verdict::Moved(Some(stiffness)) if stiffness > 0.0 => {
                format!(
                    "the stroke follows, and the force rises by {} kN/mm",
                    figure(stiffness / 1e6)
                )
            }
            Verdict::Moved(Some(_)) => {
                "the force falls as the stroke rises: one of the two sensors is reversed".to_owned()
            }
            Verdict::Unmoved => "the stroke does not follow the valve".to_owned(),
        }
    }

    /// A loop's margins.
    pub fn margins(margins: &Margins) -> String {
        let gain = margins.gain.map_or("not reached".to_owned(), |[factor, hz]| {
            format!("{:.1} dB at {} Hz", 20.0 * factor.log10(), figure(hz))
        });
        let phase = margins.phase.map_or("not reached".to_owned(), |[angle, hz]| {
            format!("{:.0}° at {} Hz", angle.to_degrees(), figure(hz))
        });
        let [modulus, hz] = margins.modulus;
        format!(
            "gain margin {gain}, phase margin {phase}, stability margin {modulus:.2} at {} Hz",
            figure(hz)
        )
    }
}

/// The dimension of what is controlled in a mode.
pub fn dimension(mode: Mode) -> Dimension {
    match mode {
        Mode::Valve => Dimension::RATIO,
        Mode::Stroke => Dimension::LENGTH,
        Mode::Force => Dimension::FORCE,
    }
}

pub(crate) fn words(found: &Found, plan: Option<&Plan>) -> String {
    let words = Words(plan.map(|plan| &plan.facility));
    match *found {
        Found::Checked { check, verdict } => {
            let result = if verdict.passes() { "Proved" } else { "FAILED" };
            format!("{result}: {}: {}", words.check(check), words.verdict(verdict))
        }
        Found::Reversed { actuator, reversed: true } => format!(
            "The valve of {} is REVERSED against its stroke sensor, and is now driven the other way",
            words.actuator(actuator)
        ),
        Found::Reversed { actuator, reversed: false } => {
            format!(
                "The valve of {} is driven as the rig file says again",
                words.actuator(actuator)
            )
        }
        Found::Point { channel, point } => format!(
            "Point of {}: raw {} is {}",
            words.channel(channel),
            figure(point.raw),
            words.value(channel, point.reference)
        ),
        Found::Calibrated(Calibration { channel, gain, offset, points, .. }) => format!(
            "Calibrated {} by {}: gain {}, offset {}",
            words.channel(channel),
            if points == 0 { "its shunt".to_owned() } else { format!("{points} points") },
            words.value(channel, gain),
            words.value(channel, offset)
        ),
        Found::Response { actuator, mode, point, .. } => format!(
            "Response of {} by {} at {} Hz: gain {:.3}, phase {:.0}°",
            words.actuator(actuator),
            mode.name(),
            figure(point.frequency_hz),
            point.closed[0],
            point.closed[1].to_degrees()
        ),
        Found::Margins { actuator, mode, margins } => {
            format!(
                "The {} loop of {}: {}",
                mode.name(),
                words.actuator(actuator),
                Words::margins(&margins)
            )
        }
        Found::ConsoleLost => "The console was lost, so the strokes are held".to_owned(),
    }
}

impl crate::Record {
    /// The plan that held at an entry, with the calibrations that commissioning had made by then.
    pub(crate) fn calibrated_at(&self, entry: u64) -> std::borrow::Cow<'_, Plan> {
        let mut plan = std::borrow::Cow::Borrowed(self.plan_at(entry));
        if plan.commissioning {
            let before = self.entries().partition_point(|other| other.number <= entry);
            for (new, _) in Results::of(&self.entries()[..before], &plan.facility).calibrations {
                if let Some(channel) = plan.to_mut().facility.channels.get_mut(new.channel) {
                    (channel.gain, channel.offset) = (new.gain, new.offset);
                }
            }
        }
        plan
    }
}
