//! The short report of a commissioning.

use profiles::facility::Facility;
use sensing::commissioning::ResponsePoint;

use super::{TAMPERED, cover};
use crate::page::{Cell, Chapter, Page, Place, Tone, row};
use crate::plot::{Mark, Plot};
use crate::words::{NONE, count, utc};
use records::commissioning::{Item, Response, Results, Words};
use records::{Entry, Event, Fact, Record, Verification};
use sensing::commissioning::Found;

pub(crate) fn page(record: &Record, simulated: bool, found: &Verification) -> Page {
    let facility = &record.plan().facility;
    let results = Results::of(record.entries(), facility);
    let mut cover = Chapter::new(Place::Cover, &facility.name);
    cover::warn_if_altered(&mut cover, found);
    let left = results.checks.iter().filter(|item| item.passed() != Some(true)).count();
    match left {
        0 => cover.notice(Tone::Good, "Every check has been proved."),
        _ => cover.notice(Tone::Bad, format!("Not proved: {}.", count(left, "check"))),
    }
    checklist(&mut cover, &results, facility);
    cover.text(
        "A switch is proved only as far as the controller's input. The hard-wired chain needs a test of its own.",
    );
    cover.signatures(["Commissioned by", "Checked by", "Approved by"]);

    let mut instruments = Chapter::new(Place::Instruments, "Calibrations");
    calibrations(&mut instruments, &results, facility);
    let mut loops = Chapter::new(Place::Setup, "Valves and loops");
    valves(&mut loops, &results, facility);
    results.responses.iter().for_each(|it| response(&mut loops, it, facility));
    let chapters = [instruments, loops, logbook(record)];
    let marks = [
        (!found.is_sound(), TAMPERED),
        (found.quick, "QUICK: NOT VERIFIED"),
        (simulated, "SIMULATED: NO RIG WAS COMMISSIONED"),
    ];
    Page {
        document: "Commissioning report",
        marks: marks.into_iter().filter_map(|(holds, mark)| holds.then_some(mark)).collect(),
        digest: found.digest.clone(),
        cover,
        chapters: chapters.into_iter().filter(|chapter| !chapter.is_empty()).collect(),
    }
}

fn checklist(chapter: &mut Chapter, results: &Results, facility: &Facility) {
    let words = Words(Some(facility));
    let line = |item: &Item| {
        let Some((verdict, time, who)) = &item.made else {
            return row![
                words.check(item.check),
                Cell::from("not made").toned(Tone::Doubt),
                NONE,
                NONE
            ];
        };
        let (result, tone) =
            if verdict.passes() { ("proved", Tone::Good) } else { ("FAILED", Tone::Bad) };
        let by = format!("{who}, {} UTC", utc(*time));
        row![words.check(item.check), Cell::from(result).toned(tone), words.verdict(*verdict), by]
    };
    chapter.table(
        "The checklist.",
        ["Check", "Result", "What was seen", "By"],
        results.checks.iter().map(line),
    );
    for &actuator in &results.reversed {
        let name = words.actuator(actuator);
        chapter.notice(Tone::Doubt, format!("The valve of {name} is reversed in the rig file."));
    }
    for (new, _) in &results.calibrations {
        let (name, old) = (words.channel(new.channel), facility.channels[new.channel].gain);
        let share = 100.0 * old / new.gain;
        chapter.notice(
            Tone::Doubt,
            format!("By the rig file, {name} reads {share:.1} % of the truth."),
        );
    }
}

fn calibrations(chapter: &mut Chapter, results: &Results, facility: &Facility) {
    let words = Words(Some(facility));
    for (new, points) in &results.calibrations {
        let (old, value) = (&facility.channels[new.channel], |it| words.value(new.channel, it));
        chapter.heading(&old.name);
        chapter.facts(vec![
            row!["Method", if points.is_empty() { "its shunt" } else { "a line of least squares" }],
            row!["Gain", format!("{}; the rig file has {}", value(new.gain), value(old.gain))],
            row![
                "Offset",
                format!("{}; the rig file has {}", value(new.offset), value(old.offset))
            ],
        ]);
        let lines = points.iter().map(|point| {
            let error = new.gain * point.raw + new.offset - point.reference;
            row![Cell::figure(point.raw, 1.0), value(point.reference), value(error)]
        });
        chapter.table("Its points.", ["Raw", "Reference", "Error of the new reading"], lines);
    }
}

fn valves(chapter: &mut Chapter, results: &Results, facility: &Facility) {
    let lines =
        facility.actuators.iter().zip(&results.figures).filter_map(|(actuator, figures)| {
            let it = figures.as_ref()?;
            let cells = [(it.null, 0.01, 2), (it.overlap, 0.01, 2), (it.lag_s, 1e-3, 0)];
            let cells = cells.map(|(value, size, decimals)| Cell::fixed(value, size, decimals));
            Some([Cell::from(&actuator.name)].into_iter().chain(cells).collect())
        });
    chapter.table(
        "As slow moves have shown them.",
        ["Actuator", "Null, %", "Overlap, %", "Lag, ms"],
        lines,
    );
}

fn response(chapter: &mut Chapter, response: &Response, facility: &Facility) {
    let (name, mode) = (Words(Some(facility)).actuator(response.actuator), response.mode);
    chapter.heading(format!("The {} loop of {name}", mode.name()));
    let margins = response.margins.as_ref().map_or("it was cut short".to_owned(), Words::margins);
    let amplitude = Words::setpoint(mode, response.amplitude);
    chapter.text(format!("With sines of {amplitude}, and the gains of manual control: {margins}."));
    type Curve = fn([f64; 2]) -> f64;
    let curves: [(&str, Curve); 2] = [
        ("Gain, dB", |[gain, _]| 20.0 * gain.log10()),
        ("Phase, °", |[_, phase]| phase.to_degrees()),
    ];
    for (label, of) in curves {
        let trace = |part: fn(&ResponsePoint) -> [f64; 2]| {
            response.points.iter().map(move |point| [point.frequency_hz, of(part(point))])
        };
        let mut plot = Plot::new("", "Frequency, Hz", label);
        plot.logarithmic(true, false);
        plot.add(Mark::Joined, "open loop", trace(|point| point.open));
        plot.add(Mark::Joined, "closed loop", trace(|point| point.closed));
        chapter.figure(format!("{label}."), &plot);
    }
}

/// Without the moves themselves, which would fill pages.
fn logbook(record: &Record) -> Chapter {
    let matters = |entry: &&Entry| match &entry.fact {
        Fact::Event(Event::Commissioned { found }) => !matches!(found, Found::Response { .. }),
        Fact::Event(Event::Command { command, refused: None }) => {
            command.starts_with("set the limits")
        }
        Fact::Event(event) => {
            matches!(event, Event::Trip(_) | Event::Note { .. } | Event::Bypass { .. })
        }
        fact => matches!(fact, Fact::Opened { .. } | Fact::Inputs { amendment: Some(_), .. }),
    };
    let line = |entry: &Entry| {
        row![utc(entry.utc), &entry.who, entry.fact.describe(record.plan_at(entry.number))]
    };
    let mut chapter = Chapter::new(Place::Logbook, "Logbook");
    let lines = record.entries().iter().filter(matters).map(line);
    chapter.table("Findings, limits, trips and notes.", ["UTC", "Who", "What"], lines);
    chapter
}
