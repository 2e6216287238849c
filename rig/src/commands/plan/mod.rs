//! `plan`: checks both files, and shows what the rig will do.

mod json;
mod text;

use std::path::{Path, PathBuf};

use mechanics::layout::FlapEdge;
use mechanics::layout::LoadElement;
use miette::IntoDiagnostic;
use profiles::plan::{Plan, Test};
use profiles::programme::Resonance;
use profiles::programme::{Drive, Fatigue, Listen, Programme, Pull, Purpose, Subject};
use records::GroupResult;

use super::Exit;
use super::exit::{print, print_json, tell};
use crate::rigfile::Loaded;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The campaign file.
    campaign: PathBuf,
    /// Also write the test plan for approval, as one HTML file.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn run(arguments: Arguments, json: bool) -> miette::Result<Exit> {
    let Loaded { plan, rig, loops, files } = crate::rigfile::load(&arguments.campaign)?;
    if let Some(output) = &arguments.output {
        write_for_approval(&plan, output, &files)?;
    }
    let bus_times = rig.buses.describe_timing();
    if json {
        print_json(&json::document(&plan, &loops, &bus_times))?;
    } else {
        print(&text::page(&plan, &loops, &bus_times))?;
    }
    Ok(Exit::Passed)
}

fn write_for_approval(plan: &Plan, output: &Path, inputs: &[PathBuf]) -> miette::Result<()> {
    let existing = output.canonicalize().ok();
    if existing.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == existing) {
        miette::bail!(
            help = "choose another name, such as plan.html",
            "{} is one of the campaign's own files",
            output.display()
        );
    }
    let html = ::report::test_plan(plan).into_diagnostic()?;
    ::report::save(&html, output).into_diagnostic()?;
    tell(&format!("Wrote {}", output.display()));
    Ok(())
}

/// The test's `kind` in the campaign file.
fn kind(test: &Test) -> &'static str {
    match &test.programme {
        Programme::Pull(Pull { purpose: Purpose::Static { .. }, .. }) => "static",
        Programme::Pull(Pull { purpose: Purpose::Stiffness, .. }) => "stiffness",
        Programme::Pull(Pull { purpose: Purpose::Calibration, .. }) => "calibration",
        Programme::Fatigue(Fatigue { drive: Drive::Forced(_), .. }) => "forced",
        Programme::Fatigue(Fatigue { drive: Drive::Variable { .. }, .. }) => "variable",
        Programme::Fatigue(Fatigue { drive: Drive::Resonant(_), .. }) => "resonant",
        Programme::Listen(Listen { subject: Subject::Weight { .. }, .. }) => "weight",
        Programme::Listen(Listen { subject: Subject::Decay { .. }, .. }) => "frequency",
    }
}

/// By section, at a pull's full load. Empty for any other test.
fn shears(plan: &Plan, test: &Test) -> Vec<FlapEdge> {
    let is_pull = matches!(test.programme, Programme::Pull(_));
    is_pull.then(|| test.shears(&plan.sections)).flatten().unwrap_or_default()
}

/// At a test's end, the least and greatest damage ratio among the points of a section that it is for.
fn damage_span(test: &Test, section: usize) -> Option<[f64; 2]> {
    let forecast = test.forecast.as_ref()?;
    let aims = forecast.aims.iter().filter(|aim| aim[0] == section);
    let ratios = aims.filter_map(|aim| forecast.damage_ratios[section][aim[1]]);
    ratios.map(|ratio| [ratio; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// How far the most loaded place passes its target, as a share of load: in a static test, of
/// the whole moment.
fn worst_over_test(plan: &Plan, test: &Test) -> Option<f64> {
    match &test.forecast {
        Some(forecast) => forecast.worst_over_test(&plan.sections).map(|(share, _)| share),
        None => {
            let wholes = test.whole_moments().into_iter().flatten();
            wholes.map(|whole| whole.share - 1.0).reduce(f64::max)
        }
    }
}

/// By element: the most that it moves in m, and the most force in its rod in N.
fn element_duties(test: &Test, tones: &[Resonance]) -> Vec<[f64; 2]> {
    let duty = |(index, element): (usize, &LoadElement)| {
        tones.iter().fold([0.0; 2], |[travel, force], tone| {
            let omega = std::f64::consts::TAU * tone.frequency_hz(&test.rigging.modes);
            let moves = tone.at_elements[index];
            [
                travel + moves,
                force + moves * (element.stiffness - element.mass * omega * omega).abs(),
            ]
        })
    };
    test.rigging.layout.elements.iter().enumerate().map(duty).collect()
}

/// What each rosette and bolt should give in the hold of a static test.
fn group_figures(plan: &Plan, test: &Test) -> Vec<GroupResult> {
    let (Some(_), [tare, .., full]) = (test.static_targets(), &test.rigging.path[..]) else {
        return Vec::new();
    };
    let mut results = Vec::new();
    for (index, section) in plan.sections.iter().enumerate() {
        let strain = |channel: usize| {
            let gauge = section.gauges.iter().find(|gauge| gauge.channel == channel)?;
            Some((full.moments[index] - tare.moments[index]).along(gauge.sensitivity))
        };
        results.extend(section.groups.iter().filter_map(|group| {
            Some(GroupResult {
                name: group.name.clone(),
                span_m: section.span,
                figures: group.figures(strain)?,
            })
        }));
    }
    results
}
