//! Each trip, close up.

use mechanics::units::Dimension;
use profiles::plan::Plan;

use crate::evidence::Evidence;
use crate::page::{Cell, Chapter, Place, Tone, row};
use crate::plot::{Mark, Plot, Trace};
use crate::words::{fixed, unit, utc};
use records::{Entry, Event, Fact, Samples};

/// The points that all close-ups share, so that a long campaign's report stays small.
const POINTS: usize = 60_000;

/// With more captures than this, only the first and the last are drawn. Each plot has axes to pay for.
const MAX_CLOSE_UPS: usize = 60;

pub(super) fn chapter(evidence: &Evidence) -> Chapter {
    let mut chapter = Chapter::new(Place::Trips, "Trips");
    let trips: Vec<_> =
        evidence.events().filter(|(_, event)| matches!(event, Event::Trip(_))).collect();
    if trips.is_empty() {
        chapter.text("The rig did not trip.");
        return chapter;
    }
    let line = |&(entry, event): &(&Entry, &Event)| {
        let reset = evidence
            .events()
            .find(|(later, event)| later.number > entry.number && **event == Event::Reset);
        let state = match reset {
            Some((reset, _)) => Cell::from(format!("reset by {}", reset.who)),
            None => Cell::from("latched").toned(Tone::Bad),
        };
        row![
            Cell::number(entry.number.to_string()),
            Cell::number(utc(entry.utc)),
            Cell::fixed(entry.time_s(), 1.0, 2),
            event.to_string(),
            state
        ]
    };
    chapter.table(
        "Trips. The first after a reset is the first cause.",
        ["Entry", "UTC", "Time, s", "Cause", "State"],
        trips.iter().map(line),
    );

    let captures =
        evidence.entries.iter().filter(|entry| matches!(entry.fact, Fact::Capture { .. })).count();
    let left_out = MAX_CLOSE_UPS / 2..captures.saturating_sub(MAX_CLOSE_UPS / 2);
    if !left_out.is_empty() {
        chapter.text(format!(
            "The record has samples round {captures} trips. The first and last {} are drawn.",
            MAX_CLOSE_UPS / 2
        ));
    }
    let points = POINTS / captures.clamp(1, MAX_CLOSE_UPS);
    for (_, capture) in evidence
        .record
        .captures()
        .take(captures)
        .enumerate()
        .filter(|(at, _)| !left_out.contains(at))
    {
        match capture {
            Ok((trip, samples)) => {
                close_up(&mut chapter, evidence.record.plan_at(trip.number), trip, &samples, points)
            }
            Err(error) => chapter
                .notice(Tone::Bad, format!("The samples round a trip cannot be read: {error}")),
        }
    }
    if captures == 0 {
        chapter.text("The run has not yet stored the samples round them.");
    }
    chapter
}

pub(super) fn close_up(
    chapter: &mut Chapter,
    plan: &Plan,
    entry: &Entry,
    samples: &Samples,
    points: usize,
) {
    let (trip, what) = match &entry.fact {
        Fact::Event(Event::Trip(trip)) => (trip, "trip"),
        Fact::Event(Event::BladeFailed(sign)) => (sign, "failure"),
        _ => return,
    };
    let test = samples.test.iter().flatten().next().and_then(|&test| plan.tests.get(test));
    let all: Vec<usize> = (0..plan.facility.actuators.len()).collect();
    let in_use =
        test.map(|test| &test.rigging.actuators).filter(|used| !used.is_empty()).unwrap_or(&all);
    let actuators = || in_use.iter().map(|&actuator| &plan.facility.actuators[actuator]);
    let named = actuators().filter(|actuator| actuator.name == trip.subject);
    let forces: Vec<usize> = actuators()
        .map(|actuator| actuator.force)
        .chain(named.filter_map(|named| named.force_b))
        .collect();
    let strokes: Vec<usize> = actuators().map(|actuator| actuator.stroke).collect();
    let subject = plan.facility.channels.iter().position(|channel| channel.name == trip.subject);
    let subject: Vec<usize> =
        subject.into_iter().filter(|at| !forces.contains(at) && !strokes.contains(at)).collect();
    let points = (points / (forces.len() + strokes.len() + 1)).clamp(40, 800);

    chapter.heading(format!("Entry {}: {trip}", entry.number));
    for (name, channels) in [("Reading", subject), ("Force", forces), ("Stroke", strokes)] {
        let dimension = channels
            .first()
            .map_or(Dimension::RATIO, |&first| plan.facility.channels[first].dimension);
        let (size, symbol) = unit(dimension);
        let mut plot =
            Plot::new("", &format!("Time from the {what}, s"), &format!("{name}, {symbol}"));
        for channel in channels {
            let mut trace = Trace::new(points);
            for (time_s, &value) in samples.time_s.iter().zip(&samples.columns[channel]) {
                trace.push([time_s - entry.time_s(), value / size]);
            }
            plot.add(Mark::Line, &plan.facility.channels[channel].name, trace.points());
        }
        let caption = format!(
            "{name} round the {what} at {} s. A break is a sample that was not good.",
            fixed(entry.time_s(), 2)
        );
        chapter.figure(caption, plot.shade(&format!("After the {what}"), &[[0.0, f64::MAX]]));
    }
}
