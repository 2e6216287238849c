//! The plan for people.

use comfy_table::{CellAlignment, Table, presets};
use control::{Loops, Margin};
use mechanics::layout::FlapEdge;
use profiles::particulars::Rule;
use profiles::plan::{Axis, Plan, Pose, Section, Test};
use profiles::programme::{
    Block, Drive, End, Fatigue, Programme, Pull, Purpose, Resonance, Subject, Timing,
};

use super::{damage_span, element_duties, group_figures, kind, shears, worst_over_test};
use console::words::{bytes, duration};

pub(super) fn page(plan: &Plan, loops: &[Loops], bus_times: &[String]) -> String {
    let blade = format!(
        "Blade: {:.0} kg, centre of gravity at {:.2} m; {}",
        plan.design.mass,
        plan.design.centre_of_gravity,
        frequencies(plan.design.frequencies.iter().copied())
    );
    let mut parts = vec![format!(
        "{}\n{}, on {}\n{blade}",
        plan.name,
        plan.standard.title(),
        plan.facility.name
    )];
    for (index, test) in plan.tests.iter().enumerate() {
        let title = format!("{}. {} ({})", index + 1, test.id, kind(test));
        parts.push(format!("{title}\n{}", "─".repeat(title.chars().count())));
        let mut lines = description(plan, test);
        lines.extend(loops[index].margin.map(stability));
        parts.push(lines.join("\n"));
        if !matches!(test.programme, Programme::Listen(_)) {
            parts.extend([
                factors(test),
                actuators(plan, test),
                sections(plan, test),
                sensors(plan, test),
            ]);
        }
    }
    parts.extend([overview(plan), bus_times.join("\n")]);
    let deviates =
        |guidance: bool| plan.deviations().filter(move |rule| rule.guidance == guidance).map(rule);
    parts.push(
        list("Deviations from the standard", deviates(false))
            .unwrap_or("No deviation from the standard's requirements.".to_owned()),
    );
    parts.extend(list("Guidance that is not followed", deviates(true)));
    parts.extend(list(
        "For a person to judge",
        plan.rules.iter().filter(|rule| rule.met.is_none()).map(rule),
    ));
    let blind_spots = sensing::blind_spots(plan).into_iter().map(|spot| {
        format!("{}, in {}: {}; {}", spot.channel, spot.tests.join(", "), spot.risk, spot.remedy)
    });
    parts.extend(list("Sensors whose failure could go unnoticed", blind_spots));
    parts.extend(list("Data files", plan.sources.iter().cloned()));
    parts.extend(list("Warnings", plan.warnings.iter().cloned()));
    parts.retain(|part| !part.is_empty());
    parts.join("\n\n")
}

fn stability(Margin { modulus, frequency_hz }: Margin) -> String {
    format!("Least stability margin {modulus:.2}, at {frequency_hz:.2} Hz.")
}

fn rule(rule: &Rule) -> String {
    format!("{} ({}): {}", rule.requirement, rule.clause, rule.evidence)
}

fn list(title: &str, items: impl Iterator<Item = String>) -> Option<String> {
    let lines: String = items.map(|item| format!("\n  - {item}")).collect();
    (!lines.is_empty()).then(|| format!("{title}:{lines}"))
}

/// Columns after the first `words` hold figures. No rows give no text.
fn table(header: &[&str], words: usize, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header).add_rows(rows);
    table
        .column_iter_mut()
        .skip(words)
        .for_each(|column| column.set_cell_alignment(CellAlignment::Right));
    if table.is_empty() { String::new() } else { table.trim_fmt() }
}

/// In thousands, and never as minus zero.
fn kilo(value: f64) -> String {
    format!("{:.1}", (value / 100.0).round() / 10.0 + 0.0)
}

fn per_cent(share: f64) -> String {
    format!("{:.1} %", 100.0 * share)
}

fn frequencies(modes: impl Iterator<Item = (Axis, f64)>) -> String {
    let modes: Vec<_> =
        modes.take(3).map(|(axis, hertz)| format!("{} {hertz:.3} Hz", axis.name())).collect();
    modes.join(", ")
}

fn overview(plan: &Plan) -> String {
    let row = |test: &Test| {
        let over_test = worst_over_test(plan, test).filter(|&share| share >= 0.0).map(per_cent);
        vec![
            test.id.clone(),
            kind(test).to_owned(),
            test.rigging.name.clone(),
            over_test.unwrap_or_default(),
            duration(test.duration_s),
        ]
    };
    let total = duration(plan.tests.iter().map(|test| test.duration_s).sum());
    let size = bytes(records::estimate_bytes(plan));
    let tests = table(
        &["Test", "Kind", "Rigging", "Worst over-test", "Duration"],
        3,
        plan.tests.iter().map(row),
    );
    format!(
        "The campaign\n────────────\n\n{tests}\n\nIt takes {total}, without re-rigging, inspections and cooling. Its record will be about {size}."
    )
}

fn description(plan: &Plan, test: &Test) -> Vec<String> {
    let rigging = &test.rigging;
    let mut lines = Vec::from_iter(test.rerig.iter().map(|steps| format!("First: {steps}")));
    let modes = frequencies(rigging.modes.iter().map(|mode| (mode.axis, mode.frequency_hz)));
    match &test.programme {
        Programme::Listen(listen) => lines.push(match &listen.subject {
            Subject::Weight { cells, .. } => {
                format!("Weigh the blade on {} load cells.", cells.len())
            }
            Subject::Decay { .. } => format!("Release or strike the blade. Expect {modes}."),
        }),
        Programme::Pull(pull) => lines.push(pull_in_words(pull)),
        Programme::Fatigue(fatigue) => lines.extend(fatigue_in_words(plan, test, fatigue)),
    }
    let saddle = |(index, name): (usize, &String)| {
        let ([from, to], mass) = (rigging.disturbed_stretches[index], rigging.tuning_masses[index]);
        let tuning =
            if mass > 0.0 { format!(" with a tuning mass of {mass:.0} kg") } else { String::new() };
        format!("{from:.2} to {to:.2} m ({name}{tuning})")
    };
    let saddles: Vec<_> = rigging.saddle_names.iter().enumerate().map(saddle).collect();
    if !saddles.is_empty() {
        lines.push(format!("Saddles disturb {}.", saddles.join(", ")));
    }
    let inspection = if test.inspect_after { ", then waits for an inspection" } else { "" };
    lines.push(format!("It takes {}{inspection}.", duration(test.duration_s)));
    lines
}

fn pull_in_words(pull: &Pull) -> String {
    let levels: Vec<_> = pull.levels.iter().map(|level| format!("{:.0}", 100.0 * level)).collect();
    let hold = match pull.purpose {
        Purpose::Static { margin, .. } => {
            format!(", and hold {} above target for {}", per_cent(margin), duration(pull.hold_s))
        }
        _ => String::new(),
    };
    let steps: Vec<_> = pull.beyond.iter().map(|step| format!("{:.0}", 100.0 * step)).collect();
    let beyond = match steps.is_empty() {
        true => String::new(),
        false => format!(" Then go on through {} % until the blade gives way.", steps.join(", ")),
    };
    format!(
        "Ramp in {} through {} % of the forces, with {} s at each{hold}.{beyond}",
        duration(pull.ramp_s),
        levels.join(", "),
        pull.dwell_s
    )
}

fn fatigue_in_words(plan: &Plan, test: &Test, fatigue: &Fatigue) -> Vec<String> {
    let (mut lines, counted) = match &fatigue.drive {
        Drive::Forced(blocks) => (blocks.iter().map(block_in_words).collect(), "cycles"),
        Drive::Variable { signal, .. } => {
            (vec![format!("Follow a signal, {} to a pass.", duration(signal.pass_s()))], "passes")
        }
        Drive::Resonant(tones) => {
            let lines = tones.iter().flat_map(|tone| resonance_in_words(plan, test, tone));
            (lines.chain(elements_in_words(test, tones)).collect(), "cycles")
        }
    };
    let Some(forecast) = &test.forecast else { return lines };
    lines.push(match &fatigue.end {
        End::Cycles(count) => format!("End after {count} {counted}."),
        End::Damage(points) => format!(
            "End when {} points have their target damage: about {:.0} {counted}.",
            points.len(),
            forecast.cycles
        ),
    });
    lines.extend(
        fatigue.check_every.map(|every| format!("Check the stiffness every {every} {counted}.")),
    );
    lines.extend(
        fatigue
            .inspect_every
            .map(|every| format!("Stop for an inspection every {every} {counted}.")),
    );
    lines.extend(fatigue.cooling.map(|[pause, resume]| {
        format!("Pause at {pause} °C until the laminate is at {resume} °C.")
    }));
    lines.extend(
        forecast
            .oil_flow
            .map(|flow| format!("The actuators take {:.0} L/min of oil on average.", flow * 6e4)),
    );
    lines
}

fn resonance_in_words(plan: &Plan, test: &Test, tone: &Resonance) -> [String; 2] {
    let modes = &test.rigging.modes;
    let exciter = |(link, share): (usize, f64)| {
        let actuator = &plan.facility.actuators[test.rigging.actuators[link]];
        let held = tone.detuned.as_ref().map_or(0.0, |it| it.forces[link]);
        let (force, stroke) = (kilo(held.hypot(share * tone.force)), tone.strokes[link].abs());
        match actuator.eccentricity() {
            Some(radius) => format!(
                "{} with ±{force} kN, which is {:.0} % of its force",
                actuator.name,
                100.0 * stroke / radius
            ),
            None => format!("{} with ±{force} kN over ±{stroke:.3} m", actuator.name),
        }
    };
    let verb = if tone.timing() == Timing::Natural { "Resonate" } else { "Swing" };
    let (axis, timing) = (modes[tone.mode].axis.name(), tone.timing_in_words(modes));
    let exciters = Vec::from_iter(tone.exciters().map(exciter)).join(", and by ");
    let (whole, air) = (100.0 * tone.damping, 100.0 * (tone.damping - tone.structural_damping));
    [
        format!("{verb} in {axis} {timing}, driven by {exciters}."),
        format!(
            "Its damping is {whole:.2} % of critical, of which air drag gives {:.2} %.",
            air.abs()
        ),
    ]
}

fn elements_in_words(test: &Test, tones: &[Resonance]) -> impl Iterator<Item = String> {
    let elements = test.rigging.layout.elements.iter().zip(element_duties(test, tones));
    elements.filter_map(|(element, [travel, force])| {
        let words = test.rigging.element_in_words(element)?;
        Some(format!("Fit {words}. It moves up to ±{travel:.3} m, with ±{} kN.", kilo(force)))
    })
}

fn block_in_words(block: &Block) -> String {
    let forces = |forces: &[f64]| match forces {
        [only] => kilo(*only),
        _ => format!("({})", Vec::from_iter(forces.iter().copied().map(kilo)).join(", ")),
    };
    let tones = block
        .tones
        .iter()
        .map(|tone| format!("±{} kN at {} Hz", forces(&tone.amplitude), tone.frequency_hz));
    let cycles = block.cycles.map_or("Cycles".to_owned(), |cycles| format!("{cycles} cycles"));
    format!(
        "{cycles} of {} about {} kN.",
        tones.collect::<Vec<_>>().join(" and "),
        forces(&block.mean)
    )
}

fn factors(test: &Test) -> String {
    let rows = test.factors.iter().map(|factor| {
        vec![
            format!("{} = {:.3}", factor.symbol, factor.value),
            factor.meaning.clone(),
            factor.clause.clone(),
            factor.rule.clone(),
        ]
    });
    table(&["Factor", "For", "Clause", "From"], 4, rows)
}

fn actuators(plan: &Plan, test: &Test) -> String {
    let row = |(link, &actuator): (usize, &usize)| {
        let actuator = &plan.facility.actuators[actuator];
        let ([least, most], [low, high]) = (test.force_range[link], test.stroke_range[link]);
        vec![
            actuator.name.clone(),
            format!("{} to {}", kilo(least), kilo(most)),
            per_cent(most.max(-least) / actuator.rating),
            format!("{low:.3} to {high:.3}"),
            per_cent((low / actuator.stroke_range[0]).max(high / actuator.stroke_range[1])),
            format!("{:.3}", test.peak_speeds[link]),
        ]
    };
    let header = ["Actuator", "Force kN", "of rating", "Stroke m", "of travel", "Speed m/s"];
    table(&header, 1, test.rigging.actuators.iter().enumerate().map(row))
}

fn sections(plan: &Plan, test: &Test) -> String {
    let pair = |[flap, edge]: FlapEdge| format!("{} / {}", kilo(flap), kilo(edge));
    let moment = |pose: Option<&Pose>, index: usize| {
        pose.map(|pose| pose.moments[index]).unwrap_or_default()
    };
    let (shares, wholes, shears) =
        (test.shares_of_target(), test.whole_moments(), shears(plan, test));
    let row = |index: usize| {
        let [tare, full] =
            [test.rigging.path.first(), test.rigging.path.last()].map(|pose| moment(pose, index));
        let place = format!(
            "{} m{}",
            plan.sections[index].span,
            if test.rigging.disturbed[index] { " (disturbed)" } else { "" }
        );
        let figures = match &test.forecast {
            Some(forecast) => vec![
                Some(target_ranges(&plan.sections[index])),
                Some(pair(forecast.means[index])),
                Some(pair(forecast.ranges[index])),
                Some(kilo(test.peak_moments[index])),
                damage_span(test, index).map(|[least, most]| format!("{least:.2} to {most:.2}")),
            ],
            None => vec![
                test.static_targets().and_then(|targets| targets[index]).map(pair),
                Some(pair([full.flap, full.edge])),
                Some(kilo(full.torsion)),
                shares[index].map(per_cent),
                wholes[index].map(|whole| per_cent(whole.share)),
                wholes[index]
                    .map(|whole| format!("{:.1}°", whole.off_direction.abs().to_degrees())),
                shears.get(index).copied().map(pair),
            ],
        };
        [place, pair([tare.flap, tare.edge])]
            .into_iter()
            .chain(figures.into_iter().map(Option::unwrap_or_default))
            .collect()
    };
    let header = match test.forecast {
        Some(_) => vec!["Section", "Tare", "Target range", "Mean", "Range", "Peak", "Damage ratio"],
        None => vec![
            "Section",
            "Tare",
            "Target",
            "Planned",
            "Torsion",
            "Along target",
            "Whole",
            "Off by",
            "Shear kN",
        ],
    };
    format!(
        "Moments in kN·m, as flap / edge:\n{}",
        table(&header, 1, (0..plan.sections.len()).map(row))
    )
}

/// In flap and in edge, for the design's count of cycles.
fn target_ranges(section: &Section) -> String {
    let range = |axis: Axis| {
        let point = section.points.iter().find(|point| axis.of(point.weights) > 0.999);
        point.and_then(|point| point.target).map_or("-".to_owned(), |target| kilo(target.range))
    };
    Axis::BOTH.map(range).join(" / ")
}

fn sensors(plan: &Plan, test: &Test) -> String {
    let name = |channel: usize| &plan.facility.channels[channel].name;
    let strains =
        plan.sections.iter().zip(&test.peak_strains).filter(|(_, peaks)| !peaks.is_empty());
    let strains = strains.map(|(section, peaks)| {
        let gauges = section
            .gauges
            .iter()
            .zip(peaks)
            .map(|(gauge, peak)| format!("{} {:.0} µε", name(gauge.channel), peak * 1e6));
        vec![format!("{} m", section.span), gauges.collect::<Vec<_>>().join(", ")]
    });
    let deflections = test.rigging.deflections.iter().zip(&test.peak_deflections);
    let deflections = deflections.map(|(sensor, peak)| {
        vec![format!("{} m", sensor.span), format!("{} {peak:.3} m", name(sensor.channel))]
    });
    let groups = group_figures(plan, test).into_iter().map(|group| {
        let figures = group
            .figures
            .named()
            .into_iter()
            .map(|(name, value, unit)| format!("{name} {value:.1} {unit}"));
        vec![
            format!("{} m", group.span_m),
            format!("{}: {}", group.name, Vec::from_iter(figures).join(", ")),
        ]
    });
    table(&["Span", "Greatest reading"], 2, strains.chain(groups).chain(deflections))
}
