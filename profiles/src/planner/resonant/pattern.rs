//! The shape and the frequency with which each axis of a resonant test swings.
//!
//! An axis at resonance swings in its first mode. One that follows is held at another frequency by its
//! cylinder, whose force bends it out of that mode. At 1:1 the two modes lie close, and each moves
//! aslant. They are then mixed again, so that one pattern gives only flap and the other only edge.

use mechanics::beam::{Beam, Mode, Steered};

use super::DETUNING;
use crate::campaign::{CyclingRequest, Follows};
use crate::plan::Axis;
use crate::planner::rigged::RiggedTest;
use crate::planner::sizing::Amplitudes;

/// A link that moves less than this share of the tip cannot drive the mode.
const MIN_TRAVEL: f64 = 0.01;
/// An axis that follows keeps this fraction away from the other modes.
const CLEAR_OF_A_MODE: f64 = 0.1;
/// Its cylinder must move at least this fraction of what its mode alone would move it.
const MIN_STROKE: f64 = 0.5;
/// The stroke that a locked axis needs may change by this fraction over [`DETUNING`].
const MAX_STROKE_CHANGE: f64 = 0.25;
/// A mix and its frequency depend on each other.
const MIXING_ROUNDS: usize = 4;

pub(super) struct Pattern {
    /// Index of its own mode.
    pub(super) mode: usize,
    /// With the frequency at which it swings, and about a modal mass of 1 kg.
    pub(super) shape: Mode,
    /// By link, in phase with the shape. Empty for a pure mode.
    pub(super) forces: Vec<f64>,
    /// How much it has of the other axis's mode, for each unit of its own.
    pub(super) mixed: f64,
    /// The frequency at which it takes the least force.
    pub(super) natural_hz: f64,
}

impl Pattern {
    /// For each section with a wanted amplitude, the amount of the pattern that gives it.
    pub(super) fn amounts(&self, wanted: &[Option<f64>]) -> impl Iterator<Item = f64> {
        wanted.iter().zip(&self.shape.moments).filter_map(|(&wanted, moment)| {
            Some(wanted? / Axis::of_mode(&self.shape).of([moment.flap, moment.edge]).abs())
        })
    }
}

/// The index of the axis that is not at resonance, and what it follows.
pub(super) fn follower(request: &CyclingRequest) -> Option<(usize, Follows)> {
    request.axes.iter().enumerate().find_map(|(index, own)| Some((index, own.follows?)))
}

/// The innermost section that both axes are to load.
pub(super) fn common_section(wanted: &Amplitudes) -> Option<usize> {
    (0..wanted[0].len()).find(|&section| wanted.iter().all(|axis| axis[section].is_some()))
}

fn first_mode(modes: &[Mode], axis: Axis) -> Option<usize> {
    modes.iter().position(|mode| Axis::of_mode(mode) == axis)
}

/// By the test's axis. `on_floor` says whether only cylinders to the floor drive it.
pub(super) fn find(
    beam: &Beam,
    modes: &[Mode],
    request: &CyclingRequest,
    wanted: &Amplitudes,
    on_floor: bool,
) -> Option<Vec<Pattern>> {
    let pure = |axis: Axis| {
        let mode = first_mode(modes, axis)?;
        let (shape, natural_hz) = (modes[mode].clone(), modes[mode].frequency_hz);
        Some(Pattern { mode, shape, forces: Vec::new(), mixed: 0.0, natural_hz })
    };
    let mut patterns: Vec<_> =
        request.axes.iter().map(|own| pure(own.axis)).collect::<Option<_>>()?;
    let Some((follower, follows)) = follower(request) else { return Some(patterns) };
    let steered = [0, 1].map(|at| Steered {
        mode: patterns[at].mode,
        link: request.axes[at].exciters[0],
        amount: 1.0,
    });
    let frequency_hz = match follows {
        Follows::Lock { edge_cycles: 1, .. } if on_floor => {
            return mixed(beam, modes, steered, 1 - follower, common_section(wanted)?);
        }
        Follows::Lock { edge_cycles, .. } => {
            patterns[1 - follower].natural_hz * f64::from(edge_cycles).powi([-1, 1][follower])
        }
        Follows::Frequency(frequency_hz) => frequency_hz,
    };
    (patterns[follower].shape, patterns[follower].forces) =
        beam.driven(modes, &steered[follower..=follower], frequency_hz)?;
    Some(patterns)
}

/// Two patterns at the `leader`'s frequency, each without moment on the other's axis at `section`.
fn mixed(
    beam: &Beam,
    modes: &[Mode],
    steered: [Steered; 2],
    leader: usize,
    section: usize,
) -> Option<Vec<Pattern>> {
    let natural_hz = |own: usize, mixed: f64| {
        let [own, other] = [own, 1 - own].map(|at| modes[steered[at].mode].frequency_hz);
        own.hypot(mixed * other) / mixed.hypot(1.0)
    };
    let driven = |own: usize, mixed: f64, frequency_hz: f64| {
        let part =
            |at: usize, amount: f64| Steered { amount: amount / mixed.hypot(1.0), ..steered[at] };
        beam.driven(modes, &[part(own, 1.0), part(1 - own, mixed)], frequency_hz)
    };
    let mut mixes = [0.0; 2];
    for _ in 0..MIXING_ROUNDS {
        let frequency_hz = natural_hz(leader, mixes[leader]);
        let [flap, edge] =
            [0, 1].map(|own| Some(driven(own, 0.0, frequency_hz)?.0.moments[section]));
        mixes = [-flap?.edge / edge?.edge, -edge?.flap / flap?.flap];
    }
    let pattern = |own: usize| {
        let (shape, forces) = driven(own, mixes[own], natural_hz(leader, mixes[leader]))?;
        Some(Pattern {
            mode: steered[own].mode,
            shape,
            forces,
            mixed: mixes[own],
            natural_hz: natural_hz(own, mixes[own]),
        })
    };
    [0, 1].into_iter().map(pattern).collect()
}

pub(super) fn is_on_floor(rigged: &RiggedTest, request: &CyclingRequest) -> bool {
    request.axes.iter().all(|own| rigged.moving_mass(own.exciters[0]).is_none())
}

/// The test's patterns, unless its links cannot drive them.
pub(super) fn checked(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    wanted: &Amplitudes,
) -> Option<Vec<Pattern>> {
    for (axis, &link) in
        request.axes.iter().flat_map(|own| own.exciters.iter().map(|link| (own.axis, link)))
    {
        let moves = |mode: &Mode| {
            mode.at_links[link].abs()
                > MIN_TRAVEL * mode.tip.iter().map(|part| part * part).sum::<f64>().sqrt()
        };
        if !first_mode(&rigged.modes, axis).is_some_and(|mode| moves(&rigged.modes[mode])) {
            let (name, axis) = (&rigged.actuator(link).name, axis.name());
            return rigged.refuse(
                format!("the link of {name:?} hardly moves in the first {axis} mode"),
                "point it along that axis, or move it outwards",
            );
        }
    }
    let follower = follower(request);
    if matches!(follower, Some((_, Follows::Lock { .. }))) && common_section(wanted).is_none() {
        return rigged.refuse(
            "no section has a target on both axes, and so none has a phase",
            "give one a flap and an edge load",
        );
    }
    let Some(patterns) =
        find(&rigged.beam, &rigged.modes, request, wanted, is_on_floor(rigged, request))
    else {
        return rigged
            .refuse("its links cannot move the two axes apart", "point each along its own axis");
    };
    follower.map_or(Some(()), |(index, follows)| {
        check_follower(rigged, request, &patterns, index, follows)
    })?;
    Some(patterns)
}

fn check_follower(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    patterns: &[Pattern],
    index: usize,
    follows: Follows,
) -> Option<()> {
    let (own, link, axis) =
        (&patterns[index], request.axes[index].exciters[0], request.axes[index].axis.name());
    let hertz = own.shape.frequency_hz;
    let is_shared = |mode: usize| {
        matches!(follows, Follows::Lock { edge_cycles: 1, .. }) && mode == patterns[1 - index].mode
    };
    let mut others =
        rigged.modes.iter().enumerate().filter(|&(at, _)| at != own.mode && !is_shared(at));
    if let Some((_, mode)) =
        others.find(|(_, mode)| (hertz / mode.frequency_hz - 1.0).abs() < CLEAR_OF_A_MODE)
    {
        return rigged.refuse(
            format!(
                "{axis} at {hertz:.3} Hz is too near the {} mode at {:.3} Hz",
                Axis::of_mode(mode).name(),
                mode.frequency_hz
            ),
            "keep 10 % away from it, or lock the axes at \"1:1\"",
        );
    }
    let stroke = |shape: &Mode, forces: &[f64]| {
        shape.at_links[link] + forces[link] / rigged.setup.links[link].stiffness
    };
    let stroke_at = |frequency_hz: f64| {
        let steered = [Steered { mode: own.mode, link, amount: 1.0 }];
        let driven = rigged.beam.driven(&rigged.modes, &steered, frequency_hz);
        driven.map_or(f64::NAN, |(shape, forces)| stroke(&shape, &forces))
    };
    if stroke(&own.shape, &own.forces) / rigged.modes[own.mode].at_links[link] < MIN_STROKE {
        return rigged.refuse(
            format!("{hertz:.3} Hz is so far above the {axis} mode at {:.3} Hz that {:?} could not steer it", own.natural_hz, rigged.actuator(link).name),
            "bring the two nearer with a spring or a one-way mass, or move the link outwards",
        );
    }
    let change = (stroke_at(hertz * (1.0 + DETUNING)) / stroke_at(hertz) - 1.0).abs();
    if matches!(follows, Follows::Lock { .. }) && change > MAX_STROKE_CHANGE {
        return rigged.refuse(
            format!("the swing in {axis} would change too much with the frequency that it follows"),
            "move its link outwards, or make it stiffer",
        );
    }
    Some(())
}
