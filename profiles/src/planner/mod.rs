//! Solves a campaign: the forces of each test, and what the blade and the rig will then do.
//!
//! Each test is rigged as a [`Job`], solved by its kind, and held against the rig's limits. What
//! makes a test impossible is reported at its place in the campaign file, and the other tests are
//! still solved, so that one run lists every obstacle.

mod anchors;
mod fatigue;
mod forced;
mod forces;
pub(crate) mod guard;
mod job;
mod knock;
mod limits;
mod motion;
mod pull;
mod pull_forces;
mod rerig;
mod resonant;
mod rods;
mod rules;
mod sizing;
mod smoothing;
mod static_test;
mod swing;
#[cfg(test)]
mod tests;
mod wear;

use mechanics::beam::{Direction, Mode};
use mechanics::layout::FlapEdge;

use crate::campaign::{Campaign, Kind, Request};
use crate::particulars::Factor;
use crate::plan::{Axis, Forecast, Plan, Section, Test};
use crate::programme::{Programme, Purpose};
use job::Job;
use limits::Demand;
use wear::Wear;

/// Enough for the first and second flapwise mode and the first edgewise one of any blade.
pub(crate) const MODES: usize = 5;
/// First frequency times length is about 40 for a wind blade, and up to 200 for a tidal one.
const MOST_HERTZ_METRES: f64 = 600.0;

pub(crate) fn axis_of(mode: &Mode) -> Axis {
    match mode.direction {
        Direction::Flap => Axis::Flap,
        Direction::Edge => Axis::Edge,
    }
}

/// What the tests so far leave to those that follow.
struct Progress {
    wear: Wear,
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

pub(crate) fn plan(campaign: &Campaign) -> Option<Plan> {
    let mut progress = Progress {
        wear: Wear::none(&campaign.sections),
        calibrated: [false; 2],
        warnings: campaign.notes.clone(),
    };
    let tests: Vec<_> =
        campaign.tests.iter().map(|request| test(campaign, request, &mut progress)).collect();
    let mut tests: Vec<_> = tests.into_iter().collect::<Option<_>>()?;
    for next in 1..tests.len() {
        tests[next].rerig = rerig::between(&tests[next - 1], &tests[next], campaign.facility);
    }
    let rules = rules::check(campaign, &tests);
    let (mut sections, climate) = (campaign.sections.clone(), campaign.climate.clone());
    excuse_disturbed(&mut sections, &tests);
    progress.warnings.extend(progress.wear.warnings(&sections, &tests));
    progress.warnings.extend(tests.first().and_then(implausible_frequency));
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
        warnings: progress.warnings,
        sources: campaign.sources.clone(),
        commissioning: false,
    })
}

fn test(campaign: &Campaign, request: &Request, progress: &mut Progress) -> Option<Test> {
    let mut job = Job::new(campaign, request, request.setup.clone())?;
    let solved = match &request.kind {
        Kind::Pull(pull) => pull::solve(&job, pull, progress)?,
        Kind::Cycling(cycling) => fatigue::solve(&mut job, cycling, progress)?,
        Kind::Listen(listen) => Solved {
            programme: Programme::Listen(listen.clone()),
            base_forces: Vec::new(),
            demand: Demand::of_poses(&job, [job.beam.tare()]),
            duration_s: listen.duration_s,
            factors: Vec::new(),
            forecast: None,
        },
    };
    solved.demand.check(&job);
    let Demand { force_range, stroke_range, peak_speeds, peak_moments, .. } = solved.demand.clone();
    Some(Test {
        id: request.id.clone(),
        rigging: job.rigging(&solved.base_forces)?,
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
    (hertz * length > MOST_HERTZ_METRES).then(|| {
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
        wear::worst_over_test(sections, &self.completions)
    }
}
