//! One test's chapter: what every kind of test has, and the recordings at rest.

use profiles::plan::Standard;
use profiles::programme::{Drive, End, Fatigue, Listen, Programme, Pull, Signal, Subject, Timing};

use super::{fatigue, pull};
use crate::input::ReportedTest;
use crate::page::{Cell, Chapter, Place, Tone, row};
use crate::plot::{Mark, Plot};
use crate::words::{count, duration, figure, fixed, metres, plain, time_unit, unit, utc};

pub(super) fn chapter(reported: ReportedTest) -> Chapter {
    let (id, kind) = (&reported.test.id, reported.kind.name());
    let title = if id == kind { format!("Test {id}") } else { format!("Test {id} ({kind})") };
    let mut chapter = Chapter::new(reported.place(), title);
    chapter.facts(facts(reported));
    if reported.is_waiting() {
        return chapter;
    }
    factors(&mut chapter, reported);
    properties(&mut chapter, reported);
    match &reported.test.programme {
        Programme::Pull(_) => {
            pull::add(&mut chapter, reported);
            super::ultimate::add(&mut chapter, reported);
        }
        Programme::Fatigue(_) => fatigue::add(&mut chapter, reported),
        Programme::Listen(_) => channels(&mut chapter, reported, "The recording"),
    }
    chapter
}

fn properties(chapter: &mut Chapter, reported: ReportedTest) {
    let Some(properties) = reported.result.and_then(|result| result.properties.as_ref()) else {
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
    chapter.table(format!("Results of {}.", reported.test.id), heads, rows);
    chapter.list(properties.remarks());
}

fn facts(reported: ReportedTest) -> Vec<Vec<Cell>> {
    let mut facts = Vec::new();
    if let Some(evidence) = reported.input.evidence {
        facts.push(row!["Verdict", reported.verdict()]);
        if let [Some(start), end] = evidence.bounds(reported.index) {
            let end = end.map_or(String::new(), |end| format!(" to {}", utc(end.utc)));
            facts.push(row!["Run", format!("From {}{end} UTC", utc(start.utc))]);
        }
    }
    let recorded =
        reported.result.map(|result| format!("{} recorded, ", duration(result.duration_s)));
    facts.push(row![
        "Duration",
        format!("{}{} predicted", recorded.unwrap_or_default(), duration(reported.test.duration_s))
    ]);
    let rigging = &reported.test.rigging;
    match (rigging.layout.links.is_empty(), rigging.layout.saddles.len()) {
        (true, 0) => facts.push(row!["Rigging", "The bare blade"]),
        (true, saddles) => facts.push(row![
            "Rigging",
            format!("{}, with {} on and no links", rigging.name, count(saddles, "saddle"))
        ]),
        (false, _) => facts.push(row!["Rigging", Cell::from(&rigging.name).linked(Place::Setup)]),
    }
    facts.extend(reported.test.rerig.iter().map(|change| row!["Change before it", change]));
    let procedure = match &reported.test.programme {
        Programme::Pull(pull) => pull_procedure(pull),
        Programme::Fatigue(fatigue) => fatigue_procedure(reported, fatigue),
        Programme::Listen(listen) => listen_procedure(reported, listen),
    };
    let inspection = if reported.test.inspect_after { " An inspection follows." } else { "" };
    facts.push(row!["Procedure", procedure + inspection]);
    facts.extend(climate(reported).map(|climate| row!["Climate", climate]));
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

fn drive(reported: ReportedTest, drive: &Drive) -> String {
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
            let modes = &reported.test.rigging.modes;
            let (free, held): (Vec<_>, Vec<_>) =
                driven.iter().partition(|it| it.timing() == Timing::Natural);
            let held = held.first().map(|it| {
                format!(", with {} {}", modes[it.mode].axis.name(), it.timing_in_words(modes))
            });
            let free = hertz(free.iter().map(|it| it.frequency_hz(modes)).collect());
            format!("At resonance, predicted at {free} Hz{}", held.unwrap_or_default())
        }
    }
}

fn fatigue_procedure(reported: ReportedTest, fatigue: &Fatigue) -> String {
    let cycles = |number: u64| count(number as usize, "cycle");
    let end = match (&fatigue.end, &reported.test.forecast) {
        (End::Cycles(number), _) => format!("for {}", cycles(*number)),
        (End::Damage(_), Some(forecast)) => {
            format!("until the target damage, in about {}", cycles(forecast.cycles.round() as u64))
        }
        (End::Damage(_), None) => "until the target damage".to_owned(),
    };
    let mut text = format!("{}, {end}.", drive(reported, &fatigue.drive));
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

fn listen_procedure(reported: ReportedTest, listen: &Listen) -> String {
    let time = duration(listen.duration_s);
    match &listen.subject {
        Subject::Decay { .. } => {
            format!("Release or strike the blade, and record its decay for {time}.")
        }
        Subject::Weight { cells, tackle } => {
            let cells = cells.iter().map(|&(cell, span)| {
                format!("{} at {}", reported.channel(cell).name, metres(span))
            });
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
fn climate(reported: ReportedTest) -> Option<String> {
    let spans = reported.history()?.climate.iter().map(|(&channel, ends)| {
        let (size, symbol) = unit(reported.channel(channel).dimension);
        let [low, high] = ends.map(|end| fixed(end / size, 1));
        let span = if low == high { low } else { format!("{low} to {high}") };
        format!("{} {span} {symbol}", reported.channel(channel).name)
    });
    Some(spans.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
}

fn factors(chapter: &mut Chapter, reported: ReportedTest) {
    let factors = &reported.test.factors;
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
        format!("Load factors of {}.", reported.test.id),
        ["Factor", "For", "Value", "Clause", "Rule"],
        rows,
    );
    if reported.plan.standard == Standard::Marine && !factors.is_empty() {
        chapter.text("The design loads must already hold γf and the material factor γm (A.7.2).");
    }
}

/// The unit in which a test's time is plotted, and the label of that axis.
pub(super) fn time_axis(reported: ReportedTest) -> (f64, String) {
    let span_s = reported.result.and_then(|result| result.span_s).unwrap_or_default();
    let (size, symbol) = time_unit(span_s[1] - span_s[0]);
    (size, format!("Time from the start of the test, {symbol}"))
}

/// The history's channels against time, in a plot for each unit.
pub(super) fn channels(chapter: &mut Chapter, reported: ReportedTest, title: &str) {
    let Some(history) = reported.history() else { return };
    let (seconds, time) = time_axis(reported);
    let mut dimensions = Vec::new();
    for dimension in
        history.channels.iter().map(|(channel, _)| reported.channel(*channel).dimension)
    {
        dimensions.extend((!dimensions.contains(&dimension)).then_some(dimension));
    }
    let holds: Vec<_> =
        history.holds.iter().map(|hold| hold.map(|time_s| time_s / seconds)).collect();
    for dimension in dimensions {
        let (size, symbol) = unit(dimension);
        let mut plot = Plot::new("", &time, &format!("Reading, {symbol}"));
        for (channel, trace) in
            history.channels.iter().filter(|(at, _)| reported.channel(*at).dimension == dimension)
        {
            plot.add(Mark::Line, &reported.channel(*channel).name, trace.scaled([seconds, size]));
        }
        chapter.figure(
            format!("{title} of {} against time.", reported.test.id),
            plot.shade("Hold", &holds),
        );
    }
}
