//! Holds a static test's planned moments against its targets.

use mechanics::beam::Solution;
use mechanics::layout::{FlapEdge, Moment};

use super::rigged::RiggedTest;
use crate::campaign::PullRequest;
use crate::full_load::WholeMoment;
use crate::programme::Purpose;

const NOTABLE_OVER_TEST: f64 = 0.1;
const ABSURD_OVER_TEST: f64 = 1.0;
const NOTABLE_OFF_DIRECTION: f64 = 10_f64.to_radians();
/// A whole moment that passes the moment along its target by less than this says nothing new.
const NOTABLE_EXCESS: f64 = 0.01;
/// Stated forces test the sections to which they give at least this share of the moment.
const MIN_PULLED_SHARE: f64 = 0.1;

/// A section that has a target, at full load.
struct Loaded {
    span: f64,
    /// Its moment along the target, as a share of that.
    along: f64,
    whole: WholeMoment,
    /// The share of its moment across the target that is the tare's.
    tare_across: f64,
}

/// The test's targets and margin, if every section reaches its target without too much.
pub(super) fn purpose(
    rigged: &RiggedTest,
    pull: &PullRequest,
    full: &Solution,
    warnings: &mut Vec<String>,
) -> Option<Purpose> {
    let targets = match pull.targets.is_empty() {
        true => targets_of_forces(rigged, pull, full)?,
        false => pull.targets.clone(),
    };
    rigged.check_undisturbed((0..targets.len()).filter(|&section| targets[section].is_some()))?;
    let loaded = |(section, target): (usize, &Option<FlapEdge>)| {
        let ([flap, edge], moment) = ((*target)?, full.moments[section]);
        let across = [-edge, flap];
        Some(Loaded {
            span: rigged.span(section),
            along: moment.share_of([flap, edge]),
            whole: WholeMoment::of(moment, [flap, edge]),
            tare_across: rigged.beam.tare().moments[section].along(across) / moment.along(across),
        })
    };
    let mut sections: Vec<_> = targets.iter().enumerate().filter_map(loaded).collect();
    sections.sort_by(|a, b| a.along.total_cmp(&b.along));
    let (Some(weakest), Some(worst)) = (sections.first(), sections.last()) else {
        return rigged.refuse(
            "its load has no moment at any section",
            "give the load a moment for each section",
        );
    };
    check_reached(rigged, pull, weakest)?;
    check_over_test(rigged, pull, worst, warnings)?;
    check_whole_moment(rigged, pull, &sections, warnings)?;
    let margin = if pull.forces.is_some() { weakest.along - 1.0 } else { pull.margin };
    Some(Purpose::Static { targets, margin })
}

/// For a test without a load: the moments that its forces give, less the margin.
fn targets_of_forces(
    rigged: &RiggedTest,
    pull: &PullRequest,
    full: &Solution,
) -> Option<Vec<Option<FlapEdge>>> {
    if rigged.campaign.criteria.guard_band {
        return rigged.refuse(
            "a guard band would raise its load above the stated forces",
            "give the test a `load`, or turn `guard_band` off",
        );
    }
    let target = |(&Moment { flap, edge, .. }, tare): (&Moment, &Moment)| {
        (1.0 - tare.share_of([flap, edge]) >= MIN_PULLED_SHARE)
            .then(|| [flap, edge].map(|part| part / (1.0 + pull.margin)))
    };
    let targets: Vec<_> =
        full.moments.iter().zip(&rigged.beam.tare().moments).map(target).collect();
    if targets.iter().all(Option::is_none) {
        return rigged.refuse(
            "its forces add next to nothing to the tare at any section",
            "raise the `forces`, or add a section inboard of the saddles",
        );
    }
    Some(targets)
}

fn check_reached(rigged: &RiggedTest, pull: &PullRequest, weakest: &Loaded) -> Option<()> {
    if weakest.along >= 1.0 + pull.margin - 1e-4 {
        return Some(());
    }
    rigged.refuse(
        format!(
            "its forces bring the section at {} m to {:.2} % of its target",
            weakest.span,
            100.0 * weakest.along
        ),
        format!(
            "it needs {:.2} %: raise the `forces`, leave them to the planner, or state `load = \"none\"`",
            100.0 * (1.0 + pull.margin)
        ),
    )
}

fn check_over_test(
    rigged: &RiggedTest,
    pull: &PullRequest,
    worst: &Loaded,
    warnings: &mut Vec<String>,
) -> Option<()> {
    let over_test = worst.along - 1.0;
    let finding =
        format!("the section at {} m is over-tested by {:.1} %", worst.span, 100.0 * over_test);
    match pull.most_over_test {
        Some(allowed) if over_test > allowed => {
            return rigged.refuse(finding, "add a link, move saddles, or raise `most_over_test`");
        }
        None if over_test > ABSURD_OVER_TEST => {
            let remedy = "check the units of its target, which includes the blade's own weight. If \
                          this is meant, allow it with `most_over_test`";
            return rigged.refuse(finding, remedy);
        }
        None if over_test > NOTABLE_OVER_TEST => warnings.push(rigged.about(&finding)),
        _ => {}
    }
    Some(())
}

/// Refuses a whole moment beyond a limit that the test states, and warns of one that has none.
fn check_whole_moment(
    rigged: &RiggedTest,
    pull: &PullRequest,
    sections: &[Loaded],
    warnings: &mut Vec<String>,
) -> Option<()> {
    let greatest = |of: fn(&Loaded) -> f64| {
        sections.iter().map(|at| (of(at), at)).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let (most_along, _) = greatest(|at| at.along - 1.0)?;
    let notable_size = pull.most_over_test.unwrap_or(NOTABLE_OVER_TEST);
    let size = (
        greatest(|at| at.whole.share - 1.0)?,
        ("most_whole_over_test", pull.most_whole_over_test),
        notable_size.max(most_along + NOTABLE_EXCESS),
    );
    let direction = (
        greatest(|at| at.whole.off_direction.abs())?,
        ("most_off_direction", pull.most_off_direction),
        NOTABLE_OFF_DIRECTION,
    );
    let mut warned = None;
    for ((value, section), (key, limit), notable) in [size, direction] {
        let (finding, remedy) = section.in_words();
        match limit {
            Some(limit) if value > limit => {
                return rigged.refuse(finding, format!("{remedy}, or raise `{key}`"));
            }
            None if value > notable && warned.replace(section.span) != Some(section.span) => {
                let advice = format!("{finding}: {remedy}, or set its limit with `{key}`");
                warnings.push(rigged.about(&advice));
            }
            _ => {}
        }
    }
    Some(())
}

impl Loaded {
    /// Its whole moment, and the remedy for what acts across the target.
    fn in_words(&self) -> (String, &'static str) {
        let finding = format!(
            "the whole moment at {} m is {:.1} % over its target and {:.0}° off its direction",
            self.span,
            100.0 * (self.whole.share - 1.0),
            self.whole.off_direction.abs().to_degrees()
        );
        if self.whole.off_direction.abs() < 1_f64.to_radians() {
            (finding, "add a link or move saddles")
        } else if self.tare_across > 0.5 {
            let finding = format!("{finding}, mostly from the weight across the pull");
            (finding, "turn the `pitch`, raise the anchors, or carry the weight with another link")
        } else {
            (
                finding,
                "turn the `pitch`, move the anchors into the load's plane, or add a link across it",
            )
        }
    }
}
