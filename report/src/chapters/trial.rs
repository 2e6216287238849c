//! One test's chapter: what every kind of test has, and the recordings at rest.

use profiles::plan::Standard;
use profiles::programme::{Drive, End, Fatigue, Listen, Programme, Pull, Signal, Subject};

use super::{fatigue, pull};
use crate::case::Trial;
use crate::page::{Cell, Chapter, Place, Tone, row};
use crate::plot::{Mark, Plot};
use crate::words::{count, duration, figure, fixed, metres, plain, time_unit, unit, utc};

pub(super) fn chapter(trial: Trial) -> Chapter {
    let (id, kind) = (&trial.test.id, trial.kind.name());
    let title = if id == kind { format!("Test {id}") } else { format!("Test {id} ({kind})") };
    let mut chapter = Chapter::new(trial.place(), title);
    chapter.facts(facts(trial));
    if trial.is_waiting() {
        return chapter;
    }
    factors(&mut chapter, trial);
    properties(&mut chapter, trial);
    match &trial.test.programme {
        Programme::Pull(_) => {
            pull::add(&mut chapter, trial);
            super::ultimate::add(&mut chapter, trial);
        }
        Programme::Fatigue(_) => fatigue::add(&mut chapter, trial),
        Programme::Listen(_) => channels(&mut chapter, trial, "The recording"),
    }
    chapter
}

fn properties(chapter: &mut Chapter, trial: Trial) {
    let Some(properties) = trial.result.and_then(|result| result.properties.as_ref()) else {
        return;
    };
    let (heads, rows) = properties.table();
    let cell = |(column, text): (usize, String)| match column == 0
        || text.starts_with(char::is_alphabetic)
    {
        true => Cell::from(text),
        false => Cell::number(text),
    };
    let rows = rows.into_iter().map(|line| line.into_iter().enumerate().map(cell).collect());
    chapter.table(format!("Results of {}.", trial.test.id), heads, rows);
    chapter.list(properties.remarks());
}

fn facts(trial: Trial) -> Vec<Vec<Cell>> {
    let mut facts = Vec::new();
    if let Some(evidence) = trial.case.evidence {
        facts.push(row!["Verdict", trial.verdict()]);
        if let [Some(start), end] = evidence.bounds(trial.index) {
            let end = end.map_or(String::new(), |end| format!(" to {}", utc(end.utc)));
            facts.push(row!["Run", format!("From {}{end} UTC", utc(start.utc))]);
        }
    }
    let recorded = trial.result.map(|result| format!("{} recorded, ", duration(result.duration_s)));
    facts.push(row![
        "Duration",
        format!("{}{} predicted", recorded.unwrap_or_default(), duration(trial.test.duration_s))
    ]);
    let rigging = &trial.test.rigging;
    match (rigging.layout.links.is_empty(), rigging.layout.saddles.len()) {
        (true, 0) => facts.push(row!["Rigging", "The bare blade"]),
        (true, saddles) => facts.push(row![
            "Rigging",
            format!("{}, with {} on and no links", rigging.name, count(saddles, "saddle"))
        ]),
        (false, _) => facts.push(row!["Rigging", Cell::from(&rigging.name).linked(Place::Setup)]),
    }
    facts.extend(trial.test.rerig.iter().map(|change| row!["Change before it", change]));
    let procedure = match &trial.test.programme {
        Programme::Pull(pull) => pull_procedure(pull),
        Programme::Fatigue(fatigue) => fatigue_procedure(trial, fatigue),
        Programme::Listen(listen) => listen_procedure(trial, listen),
    };
    let inspection = if trial.test.inspect_after { " An inspection follows." } else { "" };
    facts.push(row!["Procedure", procedure + inspection]);
    facts.extend(climate(trial).map(|climate| row!["Climate", climate]));
    facts
}

fn pull_procedure(pull: &Pull) -> String {
    let levels: Vec<_> = pull.levels.iter().map(|level| format!("{:.0}", 100.0 * level)).collect();
    let steps: Vec<_> = pull.beyond.iter().map(|step| format!("{:.0}", 100.0 * step)).collect();
    let beyond = match steps.is_empty() {
        true => String::new(),
        false => format!(" go on through {} % until the blade gives way,", steps.join(", ")),
    };
    format!(
        "Ramp in {} through {} % of the full forces, stopping for {} at each level. Hold the last \
         for {},{beyond} unload, and read the residual.",
        duration(pull.ramp_s),
        levels.join(", "),
        duration(pull.dwell_s),
        duration(pull.hold_s)
    )
}

fn drive(trial: Trial, drive: &Drive) -> String {
    let hertz = |all: Vec<f64>| all.into_iter().map(figure).collect::<Vec<_>>().join(" and ");
    match drive {
        Drive::Forced(blocks) => {
            let tones = blocks.iter().take(1).flat_map(|block| &block.tones);
            let waves = format!(
                "Forced sine waves at {} Hz",
                hertz(tones.map(|tone| tone.frequency_hz).collect())
            );
            if blocks.len() > 1 { format!("{waves}, in {} blocks", blocks.len()) } else { waves }
        }
        Drive::Variable { signal, .. } => {
            let sea = matches!(signal, Signal::Wavelets { .. });
            let kind = if sea { "An irregular sea" } else { "A load history" };
            format!("{kind} in passes of {}, which count as its cycles", duration(signal.pass_s()))
        }
        Drive::Resonant(driven) => {
            let modes = driven.iter().map(|driven| &trial.test.rigging.modes[driven.mode]);
            format!(
                "At resonance, predicted at {} Hz",
                hertz(modes.map(|mode| mode.frequency_hz).collect())
            )
        }
    }
}

fn fatigue_procedure(trial: Trial, fatigue: &Fatigue) -> String {
    let cycles = |number: u64| count(number as usize, "cycle");
    let end = match (&fatigue.end, &trial.test.forecast) {
        (End::Cycles(number), _) => format!("for {}", cycles(*number)),
        (End::Damage(_), Some(forecast)) => {
            format!("until the target damage, in about {}", cycles(forecast.cycles.round() as u64))
        }
        (End::Damage(_), None) => "until the target damage".to_owned(),
    };
    let mut text = format!("{}, {end}.", drive(trial, &fatigue.drive));
    for (what, every) in [
        ("Stiffness is checked", fatigue.check_every),
        ("The blade is inspected", fatigue.inspect_every),
    ] {
        text.extend(every.map(|every| format!(" {what} at intervals of {}.", cycles(every))));
    }
    if let Some([hot, cool]) = fatigue.cooling.map(|limits| limits.map(plain)) {
        text += &format!(" Cycling pauses at {hot} °C, and resumes at {cool} °C.");
    }
    text
}

fn listen_procedure(trial: Trial, listen: &Listen) -> String {
    let time = duration(listen.duration_s);
    match &listen.subject {
        Subject::Decay { .. } => {
            format!("Release or strike the blade, and record its decay for {time}.")
        }
        Subject::Weight { cells, tackle } => {
            let cells = cells
                .iter()
                .map(|&(cell, span)| format!("{} at {}", trial.channel(cell).name, metres(span)));
            let tackle = tackle.iter().map(|&[mass, span]| {
                format!(" Tackle of {} kg at {} is taken off.", plain(mass), metres(span))
            });
            format!(
                "Hang the blade from {} for {time}.{}",
                cells.collect::<Vec<_>>().join(" and "),
                tackle.collect::<String>()
            )
        }
    }
}

/// The least and greatest value of each climate channel in the test.
fn climate(trial: Trial) -> Option<String> {
    let spans = trial.history()?.climate.iter().map(|(&channel, ends)| {
        let (size, symbol) = unit(trial.channel(channel).dimension);
        let [low, high] = ends.map(|end| fixed(end / size, 1));
        let span = if low == high { low } else { format!("{low} to {high}") };
        format!("{} {span} {symbol}", trial.channel(channel).name)
    });
    Some(spans.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
}

fn factors(chapter: &mut Chapter, trial: Trial) {
    let factors = &trial.test.factors;
    let mut rows: Vec<_> = (factors.iter())
        .map(|factor| {
            row![
                &factor.symbol,
                &factor.meaning,
                Cell::fixed(factor.value, 1.0, 3),
                &factor.clause,
                &factor.rule
            ]
        })
        .collect();
    if !rows.is_empty() {
        let product = factors.iter().map(|factor| factor.value).product::<f64>();
        rows.push(row![
            "Product",
            "",
            Cell::fixed(product, 1.0, 3),
            "",
            Cell::from("target over design load").toned(Tone::Faint)
        ]);
    }
    chapter.table(
        format!("Load factors of {}.", trial.test.id),
        ["Factor", "For", "Value", "Clause", "Rule"],
        rows,
    );
    if trial.plan.standard == Standard::Marine && !factors.is_empty() {
        chapter.text("The design loads must already hold γf and the material factor γm (A.7.2).");
    }
}

/// The unit in which a test's time is plotted, and the label of that axis.
pub(super) fn time_axis(trial: Trial) -> (f64, String) {
    let span_s = trial.result.and_then(|result| result.span_s).unwrap_or_default();
    let (size, symbol) = time_unit(span_s[1] - span_s[0]);
    (size, format!("Time from the start of the test, {symbol}"))
}

/// The history's channels against time, in a plot for each unit.
pub(super) fn channels(chapter: &mut Chapter, trial: Trial, title: &str) {
    let Some(history) = trial.history() else { return };
    let (seconds, time) = time_axis(trial);
    let mut dimensions = Vec::new();
    for dimension in history.channels.iter().map(|(channel, _)| trial.channel(*channel).dimension) {
        dimensions.extend((!dimensions.contains(&dimension)).then_some(dimension));
    }
    let holds: Vec<_> =
        history.holds.iter().map(|hold| hold.map(|time_s| time_s / seconds)).collect();
    for dimension in dimensions {
        let (size, symbol) = unit(dimension);
        let mut plot = Plot::new("", &time, &format!("Reading, {symbol}"));
        for (channel, trace) in
            history.channels.iter().filter(|(at, _)| trial.channel(*at).dimension == dimension)
        {
            plot.add(Mark::Line, &trial.channel(*channel).name, trace.scaled([seconds, size]));
        }
        chapter.figure(
            format!("{title} of {} against time.", trial.test.id),
            plot.shade("Hold", &holds),
        );
    }
}
