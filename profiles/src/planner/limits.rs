//! What a test asks of the rig, and whether the rig can give it.

use mechanics::beam::Solution;

use super::forces::{Limit, Linear};
use super::motion::Response;
use super::rigged::RiggedTest;
use crate::campaign::Kind;
use crate::plan::Deflection;

/// The share of a rating that a plan may use. The rest is for control, below the overload trip.
pub(super) const USABLE_FORCE: f64 = 0.95;
/// The share of a stroke that a plan may use. The rest is for a blade that is softer than its table.
pub(super) const USABLE_STROKE: f64 = 0.9;
/// The share of the speed against its load that a plan may ask of an actuator.
pub(super) const USABLE_SPEED: f64 = 0.8;
/// A cable under load keeps this share of its actuator's rating, so that it stays taut.
pub(super) const MIN_TENSION: f64 = 0.02;
/// The linear programme stops at a limit only to within this share.
const ROUNDING: f64 = 1e-3;

/// The least and greatest value so far.
pub(super) type Range = [f64; 2];

pub(super) fn widen(range: &mut Range, value: f64) {
    *range = [range[0].min(value), range[1].max(value)];
}

pub(super) fn size(range: Range) -> f64 {
    range[0].abs().max(range[1].abs())
}

/// From zero, as every demand is.
pub(super) fn range_of(values: &[f64]) -> Range {
    let mut range = [0.0; 2];
    values.iter().for_each(|&value| widen(&mut range, value));
    range
}

pub(super) fn stroke_fits(rigged: &RiggedTest, link: usize, [least, most]: Range) -> bool {
    let [low, high] =
        rigged.actuator(link).stroke_range.map(|end| (USABLE_STROKE + ROUNDING) * end);
    least >= low - 1e-6 && most <= high + 1e-6
}

/// The extremes of a test, from the tare on.
#[derive(Clone)]
pub(super) struct Demand {
    /// By link.
    pub(super) force_range: Vec<Range>,
    pub(super) stroke_range: Vec<Range>,
    pub(super) peak_speeds: Vec<f64>,
    /// By section.
    pub(super) peak_moments: Vec<f64>,
    /// By section and gauge.
    strains: Vec<Vec<Range>>,
    /// By sensor.
    deflections: Vec<Range>,
    /// By saddle.
    tangential_forces: Vec<Range>,
}

impl Demand {
    pub(super) fn of_poses<'a>(
        rigged: &RiggedTest,
        poses: impl IntoIterator<Item = &'a Solution>,
    ) -> Self {
        let (links, sections) = (rigged.setup.links.len(), &rigged.campaign.sections);
        let mut demand = Self {
            force_range: vec![[0.0; 2]; links],
            stroke_range: vec![[0.0; 2]; links],
            peak_speeds: vec![0.0; links],
            peak_moments: vec![0.0; sections.len()],
            strains: sections.iter().map(|section| vec![[0.0; 2]; section.gauges.len()]).collect(),
            deflections: vec![[0.0; 2]; rigged.sensors().count()],
            tangential_forces: vec![[0.0; 2]; rigged.setup.saddles.len()],
        };
        poses.into_iter().for_each(|pose| demand.include(rigged, &Response::of(rigged, pose)));
        demand
    }

    pub(super) fn include(&mut self, rigged: &RiggedTest, state: &Response) {
        for (ranges, values) in [
            (&mut self.force_range, &state.forces),
            (&mut self.stroke_range, &state.strokes),
            (&mut self.deflections, &state.deflections),
            (&mut self.tangential_forces, &state.tangential_forces),
        ] {
            ranges.iter_mut().zip(values).for_each(|(range, &value)| widen(range, value));
        }
        for (index, section) in rigged.campaign.sections.iter().enumerate() {
            let [flap, edge] = state.moment(index);
            let tare = rigged.beam.tare().moments[index];
            self.peak_moments[index] = self.peak_moments[index].max(flap.hypot(edge));
            for (range, gauge) in self.strains[index].iter_mut().zip(&section.gauges) {
                let [on_flap, on_edge] = gauge.sensitivity;
                widen(range, on_flap * flap + on_edge * edge - tare.along(gauge.sensitivity));
            }
        }
    }

    pub(super) fn peak_strains(&self) -> Vec<Vec<f64>> {
        self.strains.iter().map(|gauges| gauges.iter().copied().map(size).collect()).collect()
    }

    pub(super) fn peak_deflections(&self) -> Vec<f64> {
        self.deflections.iter().copied().map(size).collect()
    }

    /// Reports every limit that the test would pass.
    pub(super) fn check(&self, rigged: &RiggedTest) {
        rigged.links().for_each(|link| self.check_actuator(rigged, link));
        if !rigged.setup.elements.is_empty() && !rigged.is_resonant() {
            rigged.report(
                "no load cell reads the force of a spring or a one-way mass",
                "keep `element` for resonant tests, and give this test a rigging without",
            );
        }
        for (fitted, &range) in rigged.setup.saddles.iter().zip(&self.tangential_forces) {
            if let Some(slip) = fitted.slip_force.filter(|&slip| size(range) > USABLE_FORCE * slip)
            {
                rigged.report(
                    format!(
                        "saddle {:?} could slip: {:.1} kN act along the blade, and it holds {:.1} kN",
                        fitted.name,
                        size(range) / 1e3,
                        slip / 1e3
                    ),
                    "move the anchor so that the link is square to the blade at full load",
                );
            }
        }
        let gauges = rigged.campaign.sections.iter().flat_map(|section| &section.gauges);
        let channels = gauges.map(|gauge| gauge.channel);
        let channels = channels.chain(rigged.sensors().map(|sensor| sensor.channel));
        let deflections = self.deflections.iter().zip(rigged.sensors());
        let deflections =
            deflections.map(|(range, sensor)| range.map(|end| end + wire_length(rigged, sensor)));
        let readings = self.strains.iter().flatten().copied().chain(deflections);
        let forces =
            rigged.links().map(|link| (rigged.actuator(link).force, self.force_range[link]));
        for (channel, [least, most]) in channels.zip(readings).chain(forces) {
            let channel = &rigged.campaign.facility.channels[channel];
            if least < channel.range[0].min(0.0) || most > channel.range[1].max(0.0) {
                let unit = channel.dimension.symbol().unwrap_or_default();
                rigged.report(
                    format!(
                        "{:?} would read from {least:.4} to {most:.4} {unit}, beyond its range",
                        channel.name
                    ),
                    "use a sensor with a wider `range`, or check its place and sensitivity",
                );
            }
        }
    }

    fn check_actuator(&self, rigged: &RiggedTest, link: usize) {
        let actuator = rigged.actuator(link);
        if actuator.eccentricity().is_some() {
            if !rigged.is_resonant() || rigged.moving_mass(link).is_none() {
                rigged.report(
                    format!("the rotating mass {:?} can only excite a resonance", actuator.name),
                    "use it in a resonant test, with a link of `kind = \"moving-mass\"`",
                );
            }
        } else if actuator.motor.is_some() && matches!(rigged.request.kind, Kind::Cycling(_)) {
            rigged.report(
                format!("the winch {:?} cannot drive a fatigue test", actuator.name),
                "use a rigging of cylinders",
            );
        }
        if actuator.reeving.is_some() && !rigged.is_cable(link) {
            rigged.report(
                format!("{:?} has a `reeving`, and so can only pull", actuator.name),
                "give its link `kind = \"cable\"`",
            );
        }
        let force = size(self.force_range[link]);
        if force > (USABLE_FORCE + ROUNDING) * actuator.rating {
            rigged.report(
                format!("it needs {:.1} kN, more than {}", force / 1e3, rating_name(rigged, link)),
                "use a stronger actuator, move its saddle outwards, or allow more cycles",
            );
        }
        let [least, most] = self.stroke_range[link];
        if !stroke_fits(rigged, link, [least, most]) {
            rigged.report(
                format!("it needs a stroke from {least:.3} m to {most:.3} m, more than {}", stroke_name(rigged, link)),
                match rigged.moving_mass(link) {
                    Some(_) => "use a heavier moving mass, or move it outwards. The stroke makes up for the blade's `damping` and `drag_coefficient`",
                    None => "use a longer actuator, or move its saddle inwards. Stroke is zero under the tare",
                },
            );
        }
    }
}

/// What a deflection sensor reads under the tare, before it is zeroed.
fn wire_length(rigged: &RiggedTest, sensor: &Deflection) -> f64 {
    let at_tare = rigged.beam.position(rigged.beam.tare(), sensor.span);
    sensor.sight.anchor().map_or(0.0, |_| sensor.sight.reading(at_tare))
}

fn rating_name(rigged: &RiggedTest, link: usize) -> String {
    let actuator = rigged.actuator(link);
    let (share, rating) = (100.0 * USABLE_FORCE, actuator.rating / 1e3);
    format!("the rating of {:?} ({share:.0} % of {rating:.0} kN)", actuator.name)
}

fn stroke_name(rigged: &RiggedTest, link: usize) -> String {
    let actuator = rigged.actuator(link);
    let (share, [least, most]) = (100.0 * USABLE_STROKE, actuator.stroke_range);
    format!("the stroke of {:?} ({share:.0} % of {least} m to {most} m)", actuator.name)
}

/// A link's rating. A cable's force also stays above `least_tension`, a share of that rating.
pub(super) fn on_force(rigged: &RiggedTest, link: usize, least_tension: f64) -> [Limit; 2] {
    let actuator = rigged.actuator(link);
    let share = |sign: f64| {
        let rate = |other| if other == link { sign / actuator.rating } else { 0.0 };
        Linear { constant: 0.0, per_newton: rigged.links().map(rate).collect() }
    };
    let (name, most) = if rigged.is_cable(link) {
        (format!("the cable of {:?}, which only pulls", actuator.name), -least_tension)
    } else {
        (rating_name(rigged, link), USABLE_FORCE)
    };
    [
        Limit { name: rating_name(rigged, link), value: share(1.0), most: USABLE_FORCE },
        Limit { name, value: share(-1.0), most },
    ]
}

/// Both ends of a link's stroke, which is `stroke`.
pub(super) fn on_stroke(rigged: &RiggedTest, link: usize, stroke: &Linear) -> [Limit; 2] {
    let [least, most] = rigged.actuator(link).stroke_range;
    [(most, 1.0), (least, -1.0)].map(|(end, sign)| {
        let scale = sign / (most - least);
        let per_newton = stroke.per_newton.iter().map(|rate| rate * scale).collect();
        Limit {
            name: stroke_name(rigged, link),
            value: Linear { constant: stroke.constant * scale, per_newton },
            most: USABLE_STROKE * end * scale,
        }
    })
}
