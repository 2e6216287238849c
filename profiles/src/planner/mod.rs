//! Solves a campaign: the forces of each test, and what the blade and the rig will then do.
//!
//! Each test is rigged as a [`RiggedTest`], solved by its kind, and held against the rig's limits. What
//! makes a test impossible is reported at its place in the campaign file, and the other tests are
//! still solved, so that one run lists every obstacle.

mod anchors;
mod damage;
mod fatigue;
mod forced;
mod forces;
mod guard;
mod knock;
mod limits;
mod motion;
mod pull;
mod pull_forces;
mod rerig;
mod resonant;
mod rigged;
mod rods;
mod rules;
mod sizing;
mod smoothing;
mod static_test;
mod swing;
#[cfg(test)]
mod tests;

use mechanics::layout::FlapEdge;

use crate::campaign::{self, Campaign, Kind, Request};
use crate::document::Document;
use crate::facility::Facility;
use crate::particulars::Factor;
use crate::plan::{Forecast, Plan, Section, Test};
use crate::programme::{Programme, Purpose};
use damage::PredictedDamage;
use limits::Demand;
use rigged::RiggedTest;

/// First frequency times length is about 40 for a wind blade, and up to 200 for a tidal one.
const MAX_HERTZ_METRES: f64 = 600.0;

/// What the tests so far leave to those that follow.
struct EarlierTests {
    predicted: PredictedDamage,
    /// Whether a pull has calibrated the gauges, by axis.
    calibrated: [bool; 2],
    warnings: Vec<String>,
}

/// What each kind of test is solved for.
struct Solved {
    programme: Programme,
    /// The forces at the end of the rigging's path, by link.
    base_forces: Vec<f64>,
    demand: Demand,
    duration_s: f64,
    factors: Vec<Factor>,
    forecast: Option<Forecast>,
}

/// Checks a campaign and solves it. Every problem is reported through `document`.
///
/// Without a `facility` there is no plan, but all that needs none is still checked.
pub fn plan(document: &Document, facility: Option<&Facility>) -> Option<Plan> {
    let sound = |plan: Option<Plan>| plan.filter(|_| document.problems().is_empty());
    let campaign = campaign::read(document, facility)?;
    let plan = sound(solve(&campaign))?;
    if !campaign.criteria.guard_band {
        return Some(plan);
    }
    sound(guard::plan(campaign, &plan))
}

fn solve(campaign: &Campaign) -> Option<Plan> {
    let mut earlier = EarlierTests {
        predicted: PredictedDamage::none(&campaign.sections),
        calibrated: [false; 2],
        warnings: campaign.notes.clone(),
    };
    let tests: Vec<_> =
        campaign.tests.iter().map(|request| test(campaign, request, &mut earlier)).collect();
    let mut tests: Vec<_> = tests.into_iter().collect::<Option<_>>()?;
    for next in 1..tests.len() {
        tests[next].rerig = rerig::between(&tests[next - 1], &tests[next], campaign.facility);
    }
    let rules = rules::check(campaign, &tests);
    let (mut sections, climate) = (campaign.sections.clone(), campaign.climate.clone());
    excuse_disturbed(&mut sections, &tests);
    earlier.warnings.extend(earlier.predicted.warnings(&sections, &tests));
    earlier.warnings.extend(tests.first().and_then(implausible_frequency));
    Some(Plan {
        name: campaign.name.clone(),
        standard: campaign.standard,
        facility: campaign.facility.clone(),
        inspect_first: campaign.inspect_first,
        sections,
        laminate_temperatures: [&climate.surface[..], &climate.inside].concat(),
        tests,
        particulars: campaign.particulars.clone(),
        design: campaign.design.clone(),
        criteria: Some(campaign.criteria),
        placement: campaign.placement.clone(),
        climate,
        rules,
        warnings: earlier.warnings,
        sources: campaign.sources.clone(),
        commissioning: false,
    })
}

fn test(campaign: &Campaign, request: &Request, earlier: &mut EarlierTests) -> Option<Test> {
    let mut rigged = RiggedTest::new(campaign, request, request.setup.clone())?;
    let solved = match &request.kind {
        Kind::Pull(pull) => pull::solve(&rigged, pull, earlier)?,
        Kind::Cycling(cycling) => fatigue::solve(&mut rigged, cycling, earlier)?,
        Kind::Listen(listen) => Solved {
            programme: Programme::Listen(listen.clone()),
            base_forces: Vec::new(),
            demand: Demand::of_poses(&rigged, [rigged.beam.tare()]),
            duration_s: listen.duration_s,
            factors: Vec::new(),
            forecast: None,
        },
    };
    solved.demand.check(&rigged);
    let Demand { force_range, stroke_range, peak_speeds, peak_moments, .. } = solved.demand.clone();
    Some(Test {
        id: request.id.clone(),
        rigging: rigged.rigging(&solved.base_forces)?,
        rerig: None,
        inspect_after: request.inspect_after,
        programme: solved.programme,
        force_range,
        peak_moments,
        duration_s: solved.duration_s,
        stroke_range,
        peak_speeds,
        peak_strains: solved.demand.peak_strains(),
        peak_deflections: solved.demand.peak_deflections(),
        factors: solved.factors,
        guard_bands: Vec::new(),
        forecast: solved.forecast,
    })
}

/// Stiffness in the wrong unit is off by a thousand or more, and the frequency by thirty.
fn implausible_frequency(test: &Test) -> Option<String> {
    let (hertz, length) =
        (test.rigging.modes.first()?.frequency_hz, test.rigging.layout.blade.length());
    (hertz * length > MAX_HERTZ_METRES).then(|| {
        format!(
            "a first mode of {hertz:.0} Hz is unlikely for {length} m: check the blade file's units"
        )
    })
}

/// A section that a saddle disturbs in every fatigue test can never count as tested (9.2). That is
/// listed as a deviation, and no longer required, lest a test wait for it for ever.
pub(crate) fn excuse_disturbed(sections: &mut [Section], tests: &[Test]) {
    let fatigue: Vec<_> = tests.iter().filter(|test| test.forecast.is_some()).collect();
    for (index, section) in sections.iter_mut().enumerate() {
        if !fatigue.is_empty() && fatigue.iter().all(|test| test.rigging.disturbed[index]) {
            section.points.iter_mut().for_each(|point| point.required = false);
        }
    }
}

impl Test {
    /// By section, if it is a static test.
    pub fn static_targets(&self) -> Option<&[Option<FlapEdge>]> {
        match &self.programme {
            Programme::Pull(pull) => match &pull.purpose {
                Purpose::Static { targets, .. } => Some(targets),
                _ => None,
            },
            _ => None,
        }
    }
}

impl Forecast {
    /// The greatest share by which a point's load passes its target, with its section and point.
    pub fn worst_over_test(&self, sections: &[Section]) -> Option<(f64, [usize; 2])> {
        damage::worst_over_test(sections, &self.completions)
    }
}
