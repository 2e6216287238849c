//! The addendum to a report: its record against revised targets (Annex A, A.11).

use super::{SIMULATED, UNFINISHED, damage};
use crate::findings::limits_of_scope;
use crate::input::ReportInput;
use crate::page::{Cell, Chapter, Page, Place, Tone, row};
use crate::words::{NONE, percent, plain, sentence};
use records::{
    MoreCycles, Outcome, PointDamage, Reassessment, SectionDamage, StaticMargin, Summary, TestKind,
    TestResult,
};

/// `files` are those of the revised campaign, each with its hash.
pub(crate) fn page(recorded: &Summary, anew: &Reassessment, files: &[(String, String)]) -> Page {
    let mut chapters =
        vec![margins(anew), damage_map(recorded, anew), more_cycles(anew), inputs(anew, files)];
    chapters.retain(|chapter| !chapter.is_empty());
    let marks = [(recorded.simulated, SIMULATED), (!recorded.is_final(), UNFINISHED)];
    Page {
        document: "Addendum to the test report",
        marks: marks.into_iter().filter_map(|(holds, mark)| holds.then_some(mark)).collect(),
        digest: recorded.digest.clone(),
        cover: cover(recorded, anew),
        chapters,
    }
}

fn cover(recorded: &Summary, anew: &Reassessment) -> Chapter {
    let (plan, summary) = (&anew.plan, &anew.summary);
    let mut cover = Chapter::new(Place::Cover, &plan.name);
    let (tone, verdict) = match summary.outcome {
        Outcome::Completed => (
            Tone::Doubt,
            "The recorded tests reach the revised targets, within the report's limits.",
        ),
        Outcome::Review => (
            Tone::Bad,
            "FOR REVIEW. The recorded tests reach the revised targets, but a person must judge these findings.",
        ),
        Outcome::Failed => {
            (Tone::Bad, "FAILED. The recorded tests do not pass against the revised targets.")
        }
        Outcome::Stopped | Outcome::Tripped => {
            (Tone::Doubt, "The record is not finished, so nothing is claimed yet.")
        }
    };
    cover.notice(tone, verdict);
    cover.list(
        summary.findings.iter().map(|finding| Cell::from(sentence(finding)).toned(Tone::Bad)),
    );
    let least = anew.least_margin().and_then(|at| {
        Some(format!("{}, at {} m in {}", percent(at.margin?), plain(at.span_m), at.test))
    });
    let mut more: Vec<_> =
        anew.cycles_by_test().iter().map(|(test, cycles)| format!("{cycles} of {test}")).collect();
    let unloaded = anew.more_cycles.iter().filter(|point| point.cycles.is_none()).count();
    more.extend((unloaded > 0).then(|| format!("another test for {unloaded} points")));
    cover.facts(vec![
        row!["Blade serial number", Cell::stated(plan.particulars.blade_serial.as_ref())],
        row!["Standard", format!("{}: {}", plan.standard.title(), plan.standard.clause("Annex A"))],
        row!["Revised targets", Cell::from(&anew.revised_campaign).linked(Place::References)],
        row!["Record", "It verifies, and was not changed. That is no approval of the blade."],
        row!["Digest", Cell::stated(summary.digest.as_ref()).toned(Tone::Code)],
        row!["Least static margin", least.as_deref().unwrap_or(NONE)],
        row![
            "More cycles",
            if more.is_empty() { "None are needed".to_owned() } else { more.join(", ") }
        ],
    ]);
    verdicts(&mut cover, recorded, anew, ["Its own targets", "Revised targets"]);
    cover.heading("Limits of this result");
    let others = "The report's own limits, deviations and uncertainties hold here too.".to_owned();
    cover.list(
        limits_of_scope(&ReportInput::new(plan, None))
            .into_iter()
            .map(|limit| limit.text)
            .chain([others]),
    );
    cover.signatures(["Test engineer", "Quality assurance", "Released by"]);
    cover
}

/// Each static and fatigue test against two sets of targets, which `heads` name.
pub(super) fn verdicts(
    chapter: &mut Chapter,
    recorded: &Summary,
    anew: &Reassessment,
    heads: [&str; 2],
) {
    let verdict = |result: &TestResult| {
        let tone = match (result.ended, result.passed) {
            (false, _) => Tone::Doubt,
            (true, false) => Tone::Bad,
            (true, true) => Tone::Good,
        };
        Cell::from(result.headline()).toned(tone)
    };
    let pairs = recorded.tests.iter().zip(&anew.summary.tests);
    let judged = pairs.filter(|(own, _)| matches!(own.kind, TestKind::Static | TestKind::Fatigue));
    let lines = judged.map(|(own, other)| row![&own.id, verdict(own), verdict(other)]);
    chapter.table("", ["Test", heads[0], heads[1]], lines);
}

/// Each section's least damage ratio and rFSF against two sets of targets.
pub(super) fn ratios(
    chapter: &mut Chapter,
    recorded: &Summary,
    anew: &Reassessment,
    names: [&str; 2],
) {
    let line = |(own, other): (&SectionDamage, &SectionDamage)| {
        let least = |pick: fn(&PointDamage) -> Option<f64>| {
            [own, other].map(|it| it.least(|point| pick(point).filter(|_| point.required)))
        };
        let (ratios, factors) = (least(|point| point.damage_ratio), least(|point| point.rfsf));
        ratios[0].or(ratios[1])?;
        let [ratios, factors] = [ratios, factors].map(|pair| pair.map(|it| Cell::figure(it, 1.0)));
        Some([Cell::number(plain(own.span_m))].into_iter().chain(ratios).chain(factors).collect())
    };
    let heads = ["Damage / target", "Least rFSF"]
        .into_iter()
        .flat_map(|what| names.map(|name| format!("{what}, {name}")));
    chapter.table(
        "Each section's least tested required point, against both targets.",
        ["Span, m".to_owned()].into_iter().chain(heads),
        recorded.map.iter().zip(&anew.summary.map).filter_map(line),
    );
}

fn margins(anew: &Reassessment) -> Chapter {
    let mut chapter = Chapter::new(Place::Evaluation, "Static margins");
    let line = |at: &StaticMargin| {
        let tone = at
            .margin
            .map_or(Tone::Faint, |margin| if margin < 0.0 { Tone::Bad } else { Tone::Good });
        row![
            &at.test,
            Cell::number(plain(at.span_m)),
            Cell::figure(at.recorded_target_nm, 1e3),
            Cell::figure(at.target_nm, 1e3),
            Cell::figure(at.margin.map(|margin| (1.0 + margin) * at.target_nm), 1e3),
            Cell::fixed(at.margin, 0.01, 2).toned(tone),
        ]
    };
    chapter.table(
        "The least moment of each hold against the revised target. A dash stands where nothing was \
         held, or a saddle disturbs the section.",
        ["Test", "Span, m", "Own target, kN·m", "Revised target, kN·m", "Held, kN·m", "Margin, %"],
        anew.margins.iter().map(line),
    );
    chapter
}

fn damage_map(recorded: &Summary, anew: &Reassessment) -> Chapter {
    let mut chapter = Chapter::new(Place::Damage, "Fatigue damage against the revised targets");
    ratios(&mut chapter, recorded, anew, ["own", "revised"]);
    damage::add_map(&mut chapter, &anew.plan, &anew.summary.map);
    chapter
}

fn more_cycles(anew: &Reassessment) -> Chapter {
    let mut chapter = Chapter::new(Place::MoreCycles, "More cycles");
    let line = |point: &MoreCycles| {
        row![
            Cell::number(plain(point.span_m)),
            Cell::number(plain(point.angle_deg)),
            Cell::number(point.cycles.map(|cycles| cycles.to_string())),
            point.test.as_deref().unwrap_or("no test has loaded it"),
        ]
    };
    chapter.table(
        "Each required point that is not tested, and the cycles or passes that it lacks at the load \
         of the test that needs the fewest. They also add damage at every other point.",
        ["Span, m", "Angle, °", "More cycles", "Of test"],
        anew.more_cycles.iter().map(line),
    );
    chapter
}

fn inputs(anew: &Reassessment, files: &[(String, String)]) -> Chapter {
    let mut chapter = Chapter::new(Place::References, "The revised campaign");
    chapter.text(format!(
        "The targets are those of {}. To check this addendum, run \"bladerig reassess\" on the record \
         with these files. Made by bladerig {}.",
        anew.revised_campaign,
        env!("CARGO_PKG_VERSION")
    ));
    let line = |(name, hash): &(String, String)| row![name, Cell::from(hash).toned(Tone::Code)];
    chapter.table(
        "The files that the targets were read from.",
        ["File", "SHA-256"],
        files.iter().map(line),
    );
    chapter
}
