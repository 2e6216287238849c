//! Faults as the command line gives them: `KIND[:WHERE][=SIZE]@START[..END]`.
//!
//! A time counts from the start of the run, or as `TEST+20s` from that of a test.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use mechanics::units::{Dimension, Quantity, UnitError};
use profiles::document::suggestion;
use profiles::plan::Plan;
use twin::{Fault, Mishap, Misreading};

use crate::rigfile::Rig;

/// How long a drift of frequency takes, unless it has an end.
const USUAL_DRIFT: Duration = Duration::from_secs(60);
const LATEST_START_S: f64 = 1e9;

/// A fault for the twin, such as `stuck-sensor:force-1a@40s`. Its names are not yet checked.
#[derive(Clone, Debug)]
pub(crate) struct TimedFault {
    text: String,
    kind: &'static Kind,
    place: Option<String>,
    size: Option<f64>,
    start: Time,
    end: Option<Time>,
}

#[derive(Clone, Debug)]
struct Time {
    /// The test from whose first start it counts.
    test: Option<String>,
    after: Duration,
}

/// The tests from whose first starts the start and the end of a fault count, and the time after each.
pub(super) type Cues = [Option<(usize, Duration)>; 2];

/// The time of what waits for a test that has not started.
const NOT_YET: Duration = Duration::from_secs(1 << 40);

/// Why a fault was refused.
#[derive(Debug, thiserror::Error)]
#[error("fault {text:?}: {problem}")]
pub(crate) struct FaultError {
    text: String,
    problem: Problem,
}

#[derive(Debug, thiserror::Error)]
enum Problem {
    #[error("it has no time; add one, as in {0}")]
    NoTime(&'static str),
    #[error("there is no such fault; {0}")]
    UnknownKind(String),
    #[error("{0}; write it as in {1}")]
    Quantity(UnitError, &'static str),
    #[error("it must name its {0}, as in {1}")]
    NoPlace(&'static str, &'static str),
    #[error("this fault takes no {0}; write it as in {1}")]
    Unwanted(&'static str, &'static str),
    #[error("its size must be {0}")]
    Size(&'static str),
    #[error("it must start at 0 s or later, and end after it starts")]
    Times,
    #[error("there is no {0} of that name; {1}")]
    UnknownName(&'static str, String),
    #[error("the blade is only {0} m long")]
    OffTheBlade(f64),
    #[error("nothing would show it, as {0}")]
    Unseen(&'static str),
}

/// What follows the colon.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Place {
    Nowhere,
    Channel,
    Actuator,
    Saddle,
    /// Optional: the first guard.
    Guard,
    /// Optional: a fifth of the way along the blade.
    Span,
}

/// What follows the equals sign: its dimension, the values allowed, and those in words.
type Size = (Dimension, RangeInclusive<f64>, &'static str);

#[derive(Debug)]
struct Kind {
    /// It starts with the fault's name.
    example: &'static str,
    place: Place,
    size: Option<Size>,
    can_end: bool,
    build: fn(Found) -> Fault,
}

/// A fault's place, looked up in the rig and the campaign, and its size.
#[derive(Default)]
struct Found {
    index: usize,
    name: String,
    span: f64,
    size: Option<f64>,
}

const SIGNED: Size = (Dimension::RATIO, -1.0..=1.0, "from -100% to 100%");
const SHARE: Size = (Dimension::RATIO, 0.0..=1.0, "from 0% to 100%");
const HEAT: Size = (Dimension::TEMPERATURE, 0.0..=300.0, "from 0°C to 300°C");

const fn kind(example: &'static str, place: Place, build: fn(Found) -> Fault) -> Kind {
    Kind { example, place, size: None, can_end: true, build }
}

impl Kind {
    const fn sized(mut self, size: Size) -> Self {
        self.size = Some(size);
        self
    }

    const fn lasting(mut self) -> Self {
        self.can_end = false;
        self
    }

    fn name(&self) -> &'static str {
        name_in(self.example)
    }
}

static KINDS: [Kind; 23] = {
    use Misreading::{Drift, Gain, Inverted, Noise, Open, Spikes, Stuck};
    use Place::{Actuator, Channel, Guard, Nowhere, Saddle, Span};
    [
        kind("open-sensor:CHANNEL@40s", Channel, |it| Fault::Sensor(it.index, Open)),
        kind("stuck-sensor:CHANNEL@40s", Channel, |it| Fault::Sensor(it.index, Stuck)),
        kind("inverted-sensor:CHANNEL@40s", Channel, |it| Fault::Sensor(it.index, Inverted)),
        kind("drifting-sensor:CHANNEL=-2%@40s", Channel, |it| {
            Fault::Sensor(it.index, Drift(it.size.unwrap_or(-0.02)))
        })
        .sized(SIGNED),
        kind("drifting-gain:CHANNEL=0.5%@40s", Channel, |it| {
            Fault::Sensor(it.index, Gain(it.size.unwrap_or(0.005)))
        })
        .sized(SIGNED),
        kind("noisy-sensor:CHANNEL=1%@40s", Channel, |it| {
            Fault::Sensor(it.index, Noise(it.size.unwrap_or(0.01)))
        })
        .sized(SHARE),
        kind("spiking-sensor:CHANNEL=20%@40s", Channel, |it| {
            Fault::Sensor(it.index, Spikes(it.size.unwrap_or(0.2)))
        })
        .sized(SIGNED),
        kind("stuck-valve:ACTUATOR=30%@40s", Actuator, |it| Fault::StuckValve(it.index, it.size))
            .sized(SIGNED),
        kind("lost-drive:ACTUATOR@40s", Actuator, |it| Fault::LostDrive(it.index)),
        kind("slipping-brake:ACTUATOR=20%@40s", Actuator, |it| {
            Fault::SlippingBrake(it.index, it.size.unwrap_or(0.2))
        })
        .sized(SHARE),
        kind("broken-cable:ACTUATOR@40s", Actuator, |it| Fault::BrokenLink(it.index)).lasting(),
        kind("slipped-saddle:SADDLE=0.3m@40s", Saddle, |it| {
            Fault::SlippedSaddle(it.name, it.size.unwrap_or(0.3))
        })
        .sized((Dimension::LENGTH, -5.0..=5.0, "from -5m to 5m"))
        .lasting(),
        kind("cracked-blade:12m=85%@40s", Span, |it| Fault::Crack {
            span: it.span,
            loss: it.size.unwrap_or(0.85),
        })
        .sized((Dimension::RATIO, 0.0..=0.95, "from 0% to 95%"))
        .lasting(),
        kind("stiffness-loss=5%@40s", Nowhere, |it| {
            Fault::Stiffness(1.0 - it.size.unwrap_or(0.05))
        })
        .sized((Dimension::RATIO, 0.0..=0.5, "from 0% to 50%")),
        kind("frequency-drift=-5%@40s..100s", Nowhere, |it| {
            Fault::Stiffness((1.0 + it.size.unwrap_or(-0.05)).powi(2))
        })
        .sized((Dimension::RATIO, -0.25..=0.25, "from -25% to 25%")),
        kind("lost-pressure@40s", Nowhere, |_| Fault::LostPressure),
        kind("hot-oil=80°C@40s", Nowhere, |it| Fault::HotOil(it.size.unwrap_or(80.0))).sized(HEAT),
        kind("low-oil@40s", Nowhere, |_| Fault::LowOil),
        kind("hot-laminate=60°C@40s", Nowhere, |it| Fault::HotLaminate(it.size.unwrap_or(60.0)))
            .sized(HEAT),
        kind("estop@40s..45s", Nowhere, |_| Fault::EStop),
        kind("open-guard@40s..45s", Guard, |it| Fault::OpenGuard(it.index)),
        kind("lost-bus@40s..42s", Nowhere, |_| Fault::LostBus),
        kind("late-bus=500ms@40s..42s", Nowhere, |it| {
            Fault::LateBus(Duration::from_secs_f64(it.size.unwrap_or(0.5)))
        })
        .sized((Dimension::TIME, 0.0..=Fault::LATEST.as_secs_f64(), "from 0s to 2s")),
    ]
};

fn name_in(text: &str) -> &str {
    text.split([':', '=', '@']).next().unwrap_or_default().trim()
}

/// Splits off what follows the last `mark`, if there is one.
fn split<'a>(text: &'a str, mark: &str) -> (&'a str, Option<&'a str>) {
    text.rsplit_once(mark).map_or((text, None), |(head, tail)| (head, Some(tail.trim())))
}

impl FromStr for TimedFault {
    type Err = FaultError;

    fn from_str(text: &str) -> Result<Self, FaultError> {
        Self::parse(text).map_err(|problem| FaultError { text: text.to_owned(), problem })
    }
}

impl fmt::Display for TimedFault {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl TimedFault {
    fn parse(text: &str) -> Result<Self, Problem> {
        let name = name_in(text);
        let kind = KINDS.iter().find(|kind| kind.name() == name);
        let unknown = || Problem::UnknownKind(suggestion(name, KINDS.iter().map(Kind::name)));
        let kind = kind.ok_or_else(unknown)?;
        let (rest, times) = split(text, "@");
        let (rest, size) = split(rest, "=");
        let place = rest.split_once(':').map(|(_, place)| place.trim().to_owned());
        let (start, end) = split(times.ok_or(Problem::NoTime(kind.example))?, "..");
        let start = kind.read_time(start)?;
        let end = end.map(|end| kind.read_time(end)).transpose()?;
        let end = end.map(|end| Time { test: end.test.or(start.test.clone()), ..end });
        let fault = Self {
            text: text.to_owned(),
            kind,
            place,
            size: size.map(|size| kind.read_size(size)).transpose()?,
            start,
            end,
        };
        fault.check_parts()?;
        Ok(fault)
    }

    fn check_parts(&self) -> Result<(), Problem> {
        let example = self.kind.example;
        let is_too_soon = |end: &Time| end.test == self.start.test && end.after <= self.start.after;
        match (self.kind.place, &self.place) {
            (Place::Nowhere, Some(_)) => Err(Problem::Unwanted("place", example)),
            (Place::Channel, None) => Err(Problem::NoPlace("channel", example)),
            (Place::Actuator, None) => Err(Problem::NoPlace("actuator", example)),
            (Place::Saddle, None) => Err(Problem::NoPlace("saddle", example)),
            _ if self.end.is_some() && !self.kind.can_end => Err(Problem::Unwanted("end", example)),
            _ if self.end.as_ref().is_some_and(is_too_soon) => Err(Problem::Times),
            _ => Ok(()),
        }
    }

    /// Checks its names against the rig and the campaign.
    pub(super) fn resolve(&self, plan: &Plan, rig: &Rig) -> Result<(Mishap, Cues), FaultError> {
        let refuse = |problem| FaultError { text: self.text.clone(), problem };
        let fault = (self.kind.build)(self.find(plan, rig).map_err(refuse)?);
        let unseen = match fault {
            Fault::LostDrive(at) | Fault::SlippingBrake(at, _)
                if plan.facility.actuators[at].motor.is_none() =>
            {
                "this actuator has no motor"
            }
            Fault::LostPressure if rig.hydraulics.pressure.is_none() => "the rig has no hydraulics",
            Fault::HotOil(_) if rig.hydraulics.oil_temperature.is_none() => {
                "the rig file has no `oil_temperature`"
            }
            Fault::LowOil if rig.hydraulics.oil_level.is_none() => {
                "the rig file has no `oil_level`"
            }
            Fault::HotLaminate(_) if plan.laminate_temperatures.is_empty() => {
                "the campaign reads no temperature of the blade"
            }
            _ => return self.schedule(fault, plan).map_err(refuse),
        };
        Err(refuse(Problem::Unseen(unseen)))
    }

    fn schedule(&self, fault: Fault, plan: &Plan) -> Result<(Mishap, Cues), Problem> {
        let drifts = self.kind.name() == "frequency-drift";
        let usual = Time { after: self.start.after + USUAL_DRIFT, ..self.start.clone() };
        let end = self.end.as_ref().or(drifts.then_some(&usual));
        let cue = |time: Option<&Time>| {
            let Some(Time { test: Some(id), after }) = time else { return Ok(None) };
            let ids = || plan.tests.iter().map(|test| test.id.as_str());
            let unknown = || Problem::UnknownName("test", suggestion(id, ids()));
            Ok(Some((ids().position(|other| other == id).ok_or_else(unknown)?, *after)))
        };
        let cues = [cue(Some(&self.start))?, cue(end)?];
        if matches!(cues, [Some((first, _)), Some((last, _))] if last < first) {
            return Err(Problem::Times);
        }
        let known = |time: &Time| if time.test.is_some() { NOT_YET } else { time.after };
        Ok((Mishap { fault, start: known(&self.start), end: end.map(known) }, cues))
    }

    fn find(&self, plan: &Plan, rig: &Rig) -> Result<Found, Problem> {
        let name = self.place.clone().unwrap_or_default();
        let among = |what, names: Vec<&str>| {
            let index = names.iter().position(|known| *known == name);
            index.ok_or_else(|| Problem::UnknownName(what, suggestion(&name, names)))
        };
        let (channels, guards) = (&plan.facility.channels, &rig.hydraulics.guards);
        let mut found = Found { size: self.size, ..Found::default() };
        found.index = match self.kind.place {
            Place::Nowhere => 0,
            Place::Channel => among("channel", channels.iter().map(|it| &*it.name).collect())?,
            Place::Actuator => {
                among("actuator", plan.facility.actuators.iter().map(|it| &*it.name).collect())?
            }
            Place::Saddle => {
                let names = plan.tests.iter().flat_map(|test| &test.rigging.saddle_names);
                let names: std::collections::BTreeSet<&str> = names.map(String::as_str).collect();
                among("saddle", names.into_iter().collect())?
            }
            Place::Guard if self.place.is_none() || guards.is_empty() => {
                *guards.first().ok_or(Problem::Unseen("the rig file has no `guards`"))?
            }
            Place::Guard => {
                guards[among("guard", guards.iter().map(|&it| &*channels[it].name).collect())?]
            }
            Place::Span => {
                found.span = self.span(plan)?;
                0
            }
        };
        Ok(Found { name, ..found })
    }

    fn span(&self, plan: &Plan) -> Result<f64, Problem> {
        let length = plan.tests.first().map_or(0.0, |test| test.rigging.layout.blade.length());
        let Some(place) = &self.place else { return Ok(length / 5.0) };
        let span = self.kind.read(place, Dimension::LENGTH)?;
        if (0.0..=length).contains(&span) { Ok(span) } else { Err(Problem::OffTheBlade(length)) }
    }
}

impl Kind {
    fn read(&self, text: &str, dimension: Dimension) -> Result<f64, Problem> {
        Quantity::parse_as(text, dimension).map_err(|error| Problem::Quantity(error, self.example))
    }

    fn read_size(&self, text: &str) -> Result<f64, Problem> {
        let (dimension, allowed, in_words) =
            self.size.as_ref().ok_or(Problem::Unwanted("size", self.example))?;
        let size = self.read(text, *dimension)?;
        // Per cent do not always give the very number that bounds the range.
        let nearest = size.clamp(*allowed.start(), *allowed.end());
        if (size - nearest).abs() < 1e-12 { Ok(nearest) } else { Err(Problem::Size(in_words)) }
    }

    fn read_time(&self, text: &str) -> Result<Time, Problem> {
        // A plus may also be a sign, or part of an exponent.
        let (test, text) = match text.rsplit_once('+') {
            Some((test, after)) if self.read(text, Dimension::TIME).is_err() => {
                (Some(test.trim().to_owned()), after)
            }
            _ => (None, text),
        };
        let seconds = self.read(text, Dimension::TIME)?.min(LATEST_START_S);
        Ok(Time { test, after: Duration::try_from_secs_f64(seconds).map_err(|_| Problem::Times)? })
    }
}
