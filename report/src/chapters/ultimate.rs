//! What a test to failure found beyond its hold.

use super::trips;
use crate::input::{ReportedTest, value};
use crate::page::{Cell, Chapter, Tone};
use crate::words::metres;
use records::{Event, Fact, Reading};

/// More steps than this do not fit across a page.
const MAX_STEPS: usize = 8;
/// The points of the plots round the failure.
const POINTS: usize = 20_000;

pub(super) fn add(chapter: &mut Chapter, reported: ReportedTest) {
    let Some(ultimate) = reported.result.and_then(|result| result.ultimate.as_ref()) else {
        return;
    };
    chapter.heading("Beyond the hold");
    let sign = ultimate.failure.as_ref().map(|sign| {
        format!(
            " The sign was: {sign}. A link that parts or a saddle that slips gives the same, so the \
             inspection must confirm that it was the blade."
        )
    });
    chapter.text(format!(
        "The blade {}, at the least loaded section.{}",
        ultimate.words(),
        sign.unwrap_or_default()
    ));
    ultimate.steps.chunks(MAX_STEPS).for_each(|steps| table(chapter, reported, steps));

    let Some(evidence) = reported.input.evidence.filter(|_| ultimate.failure.is_some()) else {
        return;
    };
    for capture in evidence.record.captures() {
        match capture {
            Ok((entry, samples)) if matches!(entry.fact, Fact::Event(Event::BladeFailed(_))) => {
                trips::close_up(chapter, reported.plan, entry, &samples, POINTS);
            }
            Ok(_) => {}
            Err(error) => chapter.notice(Tone::Bad, format!("Samples cannot be read: {error}")),
        }
    }
}

fn table(chapter: &mut Chapter, reported: ReportedTest, steps: &[Reading]) {
    let line = |name: String, cell: &dyn Fn(&Reading) -> Cell| -> Vec<Cell> {
        [Cell::from(name)].into_iter().chain(steps.iter().map(cell)).collect()
    };
    let moments = reported.plan.sections.iter().enumerate().map(|(index, section)| {
        line(format!("Moment at {}, kN·m", metres(section.span)), &|step| {
            Cell::figure(step.moments[index].map(|moment| moment.bending()), 1e3)
        })
    });
    let channel = |channel: usize, size: f64, symbol: &str| {
        let name = format!("{}, {symbol}", reported.channel(channel).name);
        line(name, &|step| Cell::fixed(value(step, channel), size, 1))
    };
    let deflections =
        reported.test.rigging.deflections.iter().map(|it| channel(it.channel, 1e-3, "mm"));
    let gauges = reported.plan.sections.iter().flat_map(|section| &section.gauges);
    let heads = steps.iter().map(|step| format!("Level {}", step.step + 1));
    chapter.table(
        format!("Readings at each step of {} beyond its hold.", reported.test.id),
        ["Reading".to_owned()].into_iter().chain(heads),
        moments.chain(deflections).chain(gauges.map(|it| channel(it.channel, 1e-6, "µε"))),
    );
}
