//! Calibration of the gauges by this pull and the calibration pulls before it.

use mechanics::identify::{Calibration, CalibrationPull};
use mechanics::layout::FlapEdge;
use profiles::plan::{Gauge, Plan, Test};
use serde::{Deserialize, Serialize};

use super::{Evidence, Found, Table, amount, departure, or_dash, per_cent};
use crate::judge::{Reading, TestKind};
use crate::wording::figure;
use sensing::Stage;
use sensing::filter::greatest;

/// A calibration is used only if it explains this share of its readings' variance.
const MIN_R_SQUARED: f64 = 0.999;
/// Nor if a reading is further from the fit than this strain, plus this fraction of the largest
/// reading or this multiple of the other gauges' median. A drift that grows with the load leaves a
/// good R² and a false slope.
const SOUND_RESIDUAL: f64 = 1e-6;
const STRAIGHT: f64 = 0.003;
const OVER_MEDIAN: f64 = 4.0;
/// A pull that changes a section's moment by less than this share of the most does not load it.
const MIN_LOAD: f64 = 1e-3;
/// A pull in one direction calibrates a gauge that faces within 45° of it.
const MIN_COSINE: f64 = std::f64::consts::FRAC_1_SQRT_2;
/// A slope this many times its estimate, or as many times smaller, gets a remark.
const NOTABLE_FACTOR: f64 = 1.5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Gauges {
    gauges: Vec<Calibrated>,
    /// The channel and sensitivity of each gauge that the tests that follow are to use. A gauge
    /// that this pull did not calibrate keeps its earlier calibration.
    pub(super) sensitivities: Vec<(usize, FlapEdge)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Calibrated {
    channel: String,
    span_m: f64,
    /// In how many directions it was loaded.
    directions: u8,
    /// Strain for each N·m of flap and of edge moment.
    sensitivity: FlapEdge,
    /// The part of that in the direction that the gauge should face, as a share of its estimate.
    share_of_estimate: f64,
    /// The part square to that direction, as a share of the part along it.
    cross_talk: Option<f64>,
    /// The strain that it reads under the tare.
    offset: f64,
    r_squared: f64,
    /// The greatest distance of a reading from the fit, as a strain.
    worst_residual: f64,
    used: bool,
}

impl Gauges {
    pub(super) fn of(
        plan: &Plan,
        test: &Test,
        evidence: &Evidence,
        remarks: &mut Vec<String>,
    ) -> Self {
        let pulls = pulls_so_far(plan, test, evidence);
        let before = evidence.found_before().filter_map(|(_, found)| match found {
            Found::Calibration(gauges) => Some(gauges.sensitivities.as_slice()),
            _ => None,
        });
        let before = before.last().unwrap_or_default();
        let mut found = Self { gauges: Vec::new(), sensitivities: Vec::new() };
        let mut left_out = Vec::new();
        let fit = |section: usize, gauge: &Gauge| {
            let readings: Vec<_> = pulls.iter().map(|it| readings_of(it, section, gauge)).collect();
            let span = greatest(readings.iter().flatten().map(|reading| reading.1));
            Calibration::of(&readings).ok().map(|fitted| (fitted, span))
        };
        // A plan without criteria is of format 1, and keeps its figures.
        let allowed = plan.criteria.map(|_| {
            let sections = plan.sections.iter().enumerate();
            let fits = sections.flat_map(|(at, it)| it.gauges.iter().map(move |gauge| (at, gauge)));
            let fits = fits.filter_map(|(section, gauge)| fit(section, gauge));
            allowed_residual(fits.map(|(fitted, span)| fitted.fit.worst_residual / span).collect())
        });
        for (index, section) in plan.sections.iter().enumerate() {
            for gauge in &section.gauges {
                let name = &plan.facility.channels[gauge.channel].name;
                let known = before.iter().find(|it| it.0 == gauge.channel).map(|it| it.1);
                let own = fit(index, gauge).and_then(|(fitted, span)| {
                    let mut own =
                        Calibrated::new((name, section.span), gauge.sensitivity, known, &fitted)?;
                    own.used &= allowed
                        .is_none_or(|share| own.worst_residual <= share * span + SOUND_RESIDUAL);
                    Some(own)
                });
                let fresh = own.as_ref().filter(|own| own.used).map(|own| own.sensitivity);
                found.sensitivities.extend(fresh.or(known).map(|slopes| (gauge.channel, slopes)));
                remarks.extend(own.as_ref().and_then(Calibrated::remark));
                left_out.extend(own.is_none().then_some(name.as_str()));
                found.gauges.extend(own);
            }
        }
        if !left_out.is_empty() {
            remarks.push(format!("Not calibrated by these pulls: {}.", left_out.join(", ")));
        }
        if found.gauges.iter().any(|gauge| gauge.directions == 1) {
            remarks.push("Cross-talk needs a pull in a second direction.".to_owned());
        }
        found
    }

    /// Whether this pull calibrated any gauge.
    pub(super) fn any(&self) -> bool {
        self.gauges.iter().any(|gauge| gauge.used)
    }

    pub(super) fn table(&self) -> Table {
        let row = |gauge: &Calibrated| {
            let [flap, edge] = gauge.sensitivity.map(|slope| figure(slope * 1e9));
            vec![
                gauge.channel.clone(),
                flap,
                edge,
                departure(gauge.share_of_estimate),
                or_dash(gauge.cross_talk.map(per_cent)),
                amount(gauge.offset * 1e6, "µε"),
                format!("{:.6}", gauge.r_squared),
                amount(gauge.worst_residual * 1e6, "µε"),
            ]
        };
        let heads = vec![
            "gauge",
            "flap µε/(kN·m)",
            "edge µε/(kN·m)",
            "from estimate",
            "cross-talk",
            "offset",
            "R²",
            "worst residual",
        ];
        (heads, self.gauges.iter().map(row).collect())
    }
}

impl Calibrated {
    /// With one direction, what was `known` of the gauge, or else its `estimate`, is scaled to
    /// agree along that direction. That needs a gauge that faces that way.
    fn new(
        (name, span_m): (&str, f64),
        estimate: FlapEdge,
        known: Option<FlapEdge>,
        found: &Calibration,
    ) -> Option<Self> {
        let (prior, size) = (known.unwrap_or(estimate), dot(estimate, estimate));
        let sensitivity = match found.only_direction {
            None => found.sensitivity,
            Some(along) if dot(along, prior).abs() < MIN_COSINE * dot(prior, prior).sqrt() => {
                return None;
            }
            Some(along) => {
                prior.map(|part| part * dot(along, found.sensitivity) / dot(along, prior))
            }
        };
        let (facing, across) =
            (dot(sensitivity, estimate), dot(sensitivity, [-estimate[1], estimate[0]]));
        let both = found.only_direction.is_none();
        (size > 0.0).then(|| Self {
            channel: name.to_owned(),
            span_m,
            directions: 1 + u8::from(both),
            sensitivity,
            share_of_estimate: facing / size,
            cross_talk: Some(across / facing).filter(|share| both && share.is_finite()),
            offset: found.offset,
            r_squared: found.fit.r_squared,
            worst_residual: found.fit.worst_residual,
            used: found.fit.r_squared >= MIN_R_SQUARED && found.fit.errors.is_some(),
        })
    }

    fn remark(&self) -> Option<String> {
        let name = &self.channel;
        if !self.used {
            Some(format!(
                "The readings of {name} are too few, or do not follow the load as the other gauges do. This calibration of it is not used."
            ))
        } else if !(NOTABLE_FACTOR.recip()..=NOTABLE_FACTOR).contains(&self.share_of_estimate) {
            Some(format!(
                "The slope of {name} is {:.2} times its estimate: check its wiring and place.",
                self.share_of_estimate
            ))
        } else {
            None
        }
    }
}

/// What all gauges share is the doing of the load cells or the blade, and no fault of one gauge.
fn allowed_residual(mut shares: Vec<f64>) -> f64 {
    shares.sort_by(f64::total_cmp);
    let median = shares.get(shares.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
    STRAIGHT.max(OVER_MEDIAN * median)
}

/// This pull and the calibration pulls before it, back to the last fatigue test. Cycling may have
/// changed the gauges, so a calibration after it starts afresh.
fn pulls_so_far<'a>(
    plan: &'a Plan,
    test: &'a Test,
    evidence: &Evidence<'a>,
) -> Vec<(&'a Test, &'a [Reading])> {
    let earlier = plan.tests.iter().zip(evidence.earlier).rev();
    let since = earlier.take_while(|(_, result)| result.kind != TestKind::Fatigue);
    let pulls = since.filter(|(_, result)| result.kind == TestKind::Calibration);
    let mut pulls: Vec<_> =
        pulls.map(|(test, result)| (test, result.readings.as_slice())).collect();
    pulls.reverse();
    pulls.push((test, evidence.readings));
    pulls
}

/// What one pull tells of one gauge. Nothing, if it did not load that gauge's section.
fn readings_of(
    &(test, readings): &(&Test, &[Reading]),
    section: usize,
    gauge: &Gauge,
) -> CalibrationPull {
    let path = &test.rigging.path;
    let Some((tare, full)) = path.first().zip(path.last()) else { return Vec::new() };
    let load = |section: usize| (full.moments[section] - tare.moments[section]).bending();
    if load(section) < MIN_LOAD * (0..tare.moments.len()).map(load).fold(0.0, f64::max) {
        return Vec::new();
    }
    let still =
        |reading: &&Reading| matches!(reading.stage, Stage::Level | Stage::Hold | Stage::Residual);
    let row = |reading: &Reading| {
        let change = reading.moments[section]? - tare.moments[section];
        Some(([change.flap, change.edge], reading.values[gauge.channel]?))
    };
    readings.iter().filter(still).filter_map(row).collect()
}

fn dot(a: FlapEdge, b: FlapEdge) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}
