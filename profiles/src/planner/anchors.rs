//! Says when it is the place of the anchors that makes a pull impossible.
//!
//! The linear programme only meets the symptoms: as a saddle nears its anchor the link turns, and
//! a rating or a cable's tension is in the way. So the pull is solved again with every link square
//! to the blade. That gives the shape which the load needs, and the anchors are held against it.

use mechanics::layout::{Coupling, FlapEdge, Lab};

use super::forces::Choice;
use super::limits::{self, MIN_TENSION};
use super::pull_forces::settle;
use super::rigged::{Obstacle, RiggedTest};
use crate::campaign::PullRequest;

/// The square links may pull with this many times their ratings. A load that needs more is too
/// large, wherever the anchors are.
const MAX_OVERLOAD: f64 = 3.0;
/// A link with less than this share of its force in the direction of the load is named.
const MIN_USEFUL: f64 = 0.5;

/// One link, and its saddle in the shape that the load needs.
struct Reach {
    link: usize,
    /// How far the saddle moves from the tare in the direction of the load, in m.
    travel: f64,
    /// How far the anchor lies from the saddle under the tare in that direction, in m.
    room: f64,
    /// The share of the link's force that bends the blade in that direction at full load.
    useful: f64,
}

/// Reports why no forces were found for `pull`: its geometry, or else the `obstacles` that were met.
pub(super) fn explain(rigged: &RiggedTest, pull: &PullRequest, obstacles: &[Obstacle]) {
    let reaches = reaches(rigged, pull).unwrap_or_default();
    if !report_passed(rigged, &reaches) {
        obstacles.iter().for_each(|Obstacle { what, remedy }| rigged.report(what, remedy));
        report_askew(rigged, &reaches, obstacles);
    }
}

/// Returns whether the blade would pass any anchor.
fn report_passed(rigged: &RiggedTest, reaches: &[Reach]) -> bool {
    // A cable whose anchor the tare has passed counts, unless all are on the wrong side.
    let any_ahead = reaches.iter().any(|reach| reach.room > 0.0);
    let is_passed = |reach: &&Reach| {
        (reach.room > 0.0 || (any_ahead && rigged.is_cable(reach.link)))
            && reach.travel >= reach.room
    };
    let passed: Vec<_> = reaches.iter().filter(is_passed).collect();
    let lack = |reach: &&&Reach| reach.travel - reach.room;
    let Some(worst) = passed.iter().max_by(|a, b| lack(a).total_cmp(&lack(b))) else {
        return false;
    };
    let names: Vec<_> = passed.iter().map(|reach| name(rigged, reach)).collect();
    let place = if worst.room > 0.0 { "away" } else { "behind it under the tare" };
    rigged.report(
        format!(
            "the blade would have to deflect past its anchors, at {}: under this load the saddle \
             of {} moves {:.1} m, and its anchor is {:.1} m {place}",
            names.join(", "),
            name(rigged, worst),
            worst.travel,
            worst.room.abs()
        ),
        "move those anchors well beyond the saddles' travel, `tilt` the blade away from them, or \
         pull sideways",
    );
    true
}

/// Names each link that pulls mostly in another direction, if it is one of the `obstacles` or no
/// link is better. Another may be meant to, as one that carries the weight is.
fn report_askew(rigged: &RiggedTest, reaches: &[Reach], obstacles: &[Obstacle]) {
    let is_useful = |reach: &Reach| match rigged.is_cable(reach.link) {
        true => reach.useful >= MIN_USEFUL,
        false => reach.useful.abs() >= MIN_USEFUL,
    };
    // That all pull against the load has been said already.
    if reaches.iter().all(|reach| reach.useful <= -MIN_USEFUL) {
        return;
    }
    for reach in reaches {
        let is_named =
            obstacles.iter().any(|obstacle| obstacle.what.contains(&name(rigged, reach)));
        if !is_useful(reach) && (is_named || !reaches.iter().any(is_useful)) {
            rigged.report(
                format!(
                    "at full load the link of {} would point {:.0}° away from the direction of the load",
                    name(rigged, reach),
                    reach.useful.acos().to_degrees()
                ),
                "move its anchor so that it is square to the deflected blade, or check the rigging's `pitch`",
            );
        }
    }
}

fn name(rigged: &RiggedTest, reach: &Reach) -> String {
    format!("{:?}", rigged.actuator(reach.link).name)
}

fn reaches(rigged: &RiggedTest, pull: &PullRequest) -> Option<Vec<Reach>> {
    let square = squared(rigged, pull)?;
    let only_ratings = |choice: &mut Choice| {
        let of_link = |link| limits::on_force(&square, link, MIN_TENSION);
        choice.limits = square.links().flat_map(of_link).collect();
        choice.limits.iter_mut().for_each(|limit| limit.most *= MAX_OVERLOAD);
    };
    let full =
        square.attempt(|| settle(&square, pull, square.beam.tare(), &only_ratings)).ok()?.pose;
    let (tare, way) = (rigged.beam.tare(), &square.beam.tare().link_directions);
    let reach = |link: usize| {
        let mut moved = [0.0; 3];
        for branch in &rigged.setup.links[link].branches {
            let [from, to] =
                [square.beam.tare(), &full].map(|pose| square.beam.attachment(pose, branch.saddle));
            moved = std::array::from_fn(|at| moved[at] + branch.share * (to[at] - from[at]));
        }
        let length = tare.link_lengths[link]?;
        let before = tare.link_directions[link].map(|part| part * length);
        let after: Lab = std::array::from_fn(|at| before[at] - moved[at]);
        Some(Reach {
            link,
            travel: dot(moved, way[link]),
            room: dot(before, way[link]),
            useful: dot(after, full.link_directions[link]) / dot(after, after).sqrt(),
        })
    };
    Some(rigged.links().filter_map(reach).collect())
}

/// The test with each link square to the blade, in the direction of the nearest target inboard.
fn squared<'a>(rigged: &RiggedTest<'a>, pull: &PullRequest) -> Option<RiggedTest<'a>> {
    let targets = pull.targets.iter().enumerate();
    let targets: Vec<(f64, FlapEdge)> =
        targets.filter_map(|(section, target)| Some((rigged.span(section), (*target)?))).collect();
    let mut setup = rigged.setup.clone();
    for (index, link) in setup.links.iter_mut().enumerate() {
        let inboard = targets.iter().rfind(|(span, _)| *span < rigged.link_span(index));
        let &(_, [flap, edge]) = inboard.or(targets.first())?;
        // At rest, a moving mass that weighs nothing is a force that turns with its saddle.
        let direction = [flap, edge].map(|part| part / flap.hypot(edge));
        link.coupling = Coupling::MovingMass { mass: f64::MIN_POSITIVE, direction };
    }
    RiggedTest::new(rigged.campaign, rigged.request, setup)
}

pub(super) fn dot(a: Lab, b: Lab) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
