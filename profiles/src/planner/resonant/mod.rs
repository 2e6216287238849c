//! Fatigue at resonance. The moments follow the mode's shape, which only masses and springs can change.

mod exciters;
mod pattern;
mod tuning;

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::limits::USABLE_FORCE;
use super::motion::{Motion, Response};
use super::rigged::RiggedTest;
use super::sizing::{Amplitudes, Shaped};
use crate::campaign::{AxisRequest, CyclingRequest, Follows};
use crate::plan::Axis;
use crate::programme::{Detuned, Drive, Lock, Resonance, Timing};
pub(super) use exciters::{check, check_rotors};
use pattern::Pattern;
pub(super) use tuning::Tuning;

/// The damping that a cylinder adds, or overcomes, to fade out over three cycles and in over ten.
const RING_DOWN_DAMPING: f64 = 0.08;
const START_DAMPING: f64 = 0.024;
/// As built, the frequencies of two axes may be this fraction further apart than planned.
const DETUNING: f64 = 0.03;
/// The bending by a rotating mass and the swing that is needed depend on each other.
const BENDING_ROUNDS: usize = 3;
/// A stiffness check stays within this share of the rating and of every section's amplitude.
const CHECK_SHARE: f64 = 0.5;

pub(super) fn shape(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    wanted: &Amplitudes,
) -> Option<Shaped> {
    let mut patterns = pattern::checked(rigged, request, wanted)?;
    if !amounts_and_drags(rigged, &patterns, wanted).0.iter().all(|amount| amount.is_finite()) {
        return rigged.refuse("the tip carries no moment", "end the test's reach with `up_to`");
    }
    if rigged.links().any(|link| rigged.actuator(link).eccentricity().is_some()) {
        (0..BENDING_ROUNDS).for_each(|_| bend_by_rotors(rigged, request, wanted, &mut patterns));
    }
    let (amounts, drags) = amounts_and_drags(rigged, &patterns, wanted);
    let (mut resonances, mut tones, mut given) = (Vec::new(), Vec::new(), Vec::new());
    for (index, drag) in drags.into_iter().enumerate() {
        let (own, wanted) = (&request.axes[index], &wanted[index]);
        let (resonance, shapes) =
            steady_state(rigged, own, (&patterns[index], amounts[index]), drag, wanted);
        let amplitude =
            |(wanted, &moment): (&Option<f64>, _)| wanted.map(|_| own.axis.of(moment).abs());
        given.push(wanted.iter().zip(&resonance.moments).map(amplitude).collect());
        tones.push((patterns[index].shape.frequency_hz, shapes));
        resonances.push(resonance);
    }
    let phases = lock(request, wanted, &mut resonances).map(|(section, phases)| {
        // The drive bends the blade a little too. That hardly changes an amplitude, but it turns the
        // phase along the span.
        let driven: Vec<_> = patterns.iter().map(|it| it.mode).collect();
        for (index, (_, [_, drive])) in tones.iter_mut().enumerate() {
            let shape = &patterns[index].shape;
            let swing = (shape, amounts[index].copysign(shape.at_links[resonances[index].link]));
            *drive = drive.clone().bent_as(&rigged.beam.ahead_of(
                &rigged.modes,
                &driven,
                swing,
                &drive.forces,
            ));
        }
        let shapes = Vec::from_iter(tones.iter().flat_map(|tone| tone.1.clone()));
        Axis::BOTH.map(|axis| phases[axis as usize] - Motion::lead(&shapes, axis, section))
    });
    // The first is the one whose cycles count.
    if request.axes.iter().any(|own| own.follows.is_some()) && tones[1].0 < tones[0].0 {
        resonances.reverse();
        tones.reverse();
    }
    let check_forces = check_forces(rigged, &resonances[0])?;
    let mut passing_forces = passing_forces(rigged, &resonances);
    if request.check_every.is_some() {
        passing_forces
            .iter_mut()
            .zip(&check_forces)
            .for_each(|(force, &check)| *force = check.max(*force));
    }
    let frequencies = || tones.iter().map(|tone| tone.0);
    Some(Shaped {
        frequencies_hz: [frequencies().reduce(f64::min)?, frequencies().reduce(f64::max)?],
        drive: Drive::Resonant(resonances),
        motions: vec![Motion::of_tones(
            Response::of(rigged, rigged.beam.tare()),
            tones,
            phases,
            1.0,
        )],
        given,
        check_forces,
        passing_forces,
        choices: Vec::new(),
    })
}

/// By pattern: how much of it is wanted, and the damping ratio that the air then adds.
fn amounts_and_drags(
    rigged: &RiggedTest,
    patterns: &[Pattern],
    wanted: &Amplitudes,
) -> (Vec<f64>, Vec<f64>) {
    let amount =
        |(pattern, wanted): (&Pattern, &Vec<_>)| pattern.amounts(wanted).fold(0.0, f64::max);
    let amounts: Vec<f64> = patterns.iter().zip(wanted).map(amount).collect();
    let swings: Vec<_> = patterns.iter().map(|it| &it.shape).zip(amounts.iter().copied()).collect();
    let drags = rigged.beam.drag_damping(&swings);
    (amounts, drags)
}

/// The force that a rotating mass has to spare acts as more mass at its saddle. That takes moment
/// from the sections beyond it.
fn bend_by_rotors(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    wanted: &Amplitudes,
    patterns: &mut [Pattern],
) {
    let (amounts, drags) = amounts_and_drags(rigged, patterns, wanted);
    for (index, pattern) in patterns.iter_mut().enumerate() {
        let (own, amount) = (&request.axes[index], amounts[index]);
        let (_, [movement, _]) =
            steady_state(rigged, own, (pattern, amount), drags[index], &wanted[index]);
        let omega_squared = (TAU * pattern.shape.frequency_hz).powi(2);
        let mut forces = vec![0.0; rigged.setup.links.len()];
        for &link in own.exciters.iter().filter(|_| amount > 0.0) {
            let spare =
                rigged.moving_mass(link).unwrap_or(0.0) * omega_squared * movement.strokes[link];
            forces[link] = (spare / amount).copysign(pattern.shape.at_links[link]);
        }
        pattern.shape = rigged.beam.pushed(&rigged.modes, pattern.mode, &forces);
    }
}

/// Gives a locked axis its timing. Returns its section, and the phases of both moments there as sines.
fn lock(
    request: &CyclingRequest,
    wanted: &Amplitudes,
    resonances: &mut [Resonance],
) -> Option<(usize, [f64; 2])> {
    let (follower, Follows::Lock { edge_cycles, phase }) = pattern::follower(request)? else {
        return None;
    };
    let (section, cycles) = (pattern::common_section(wanted)?, f64::from(edge_cycles));
    let [flap, edge] = Axis::BOTH.map(|axis| {
        if axis.of(resonances[axis as usize].moments[section]) < 0.0 { PI } else { 0.0 }
    });
    let angles = [flap, edge - phase];
    let multiple = [cycles.recip(), cycles][follower];
    let offset = angles[follower] - multiple * angles[1 - follower];
    resonances[follower].detuned.as_mut()?.timing =
        Timing::Locked(Lock { edge_cycles, phase, section, offset });
    Some((section, angles.map(|angle| angle + FRAC_PI_2)))
}

/// By link: what a cylinder needs to start and end the swing, and for a blade that is off its plan.
fn passing_forces(rigged: &RiggedTest, resonances: &[Resonance]) -> Vec<f64> {
    let mut forces = vec![0.0; rigged.setup.links.len()];
    for resonance in resonances.iter().filter(|it| rigged.moving_mass(it.link).is_none()) {
        for (link, share) in resonance.exciters() {
            let per_damping = share.abs() * resonance.force / resonance.damping;
            let fading = per_damping * RING_DOWN_DAMPING.max(resonance.damping + START_DAMPING);
            let detuned =
                resonances.iter().filter_map(|it| Some(it.detuned.as_ref()?.forces[link].abs()));
            let held = detuned.reduce(|a, b| a + b).map_or(0.0, |sum| sum + per_damping * DETUNING);
            forces[link] =
                fading.hypot(held).min(USABLE_FORCE * rigged.actuator(link).rating).max(held);
        }
    }
    forces
}

/// The resonance of an `amount` of a pattern, to which the air adds the damping ratio `drag`. With it
/// come the shapes of its movement and, a quarter cycle ahead, of its drive.
fn steady_state(
    rigged: &RiggedTest,
    own: &AxisRequest,
    (pattern, amount): (&Pattern, f64),
    drag: f64,
    wanted: &[Option<f64>],
) -> (Resonance, [Response; 2]) {
    let (shape, link, axis) = (&pattern.shape, own.exciters[0], own.axis);
    let (omega_squared, signed) =
        ((TAU * shape.frequency_hz).powi(2), amount.copysign(shape.at_links[link]));
    let structural_damping = axis.of(rigged.campaign.blade.dampings());
    let damping = structural_damping + drag;
    let shares = exciters::shares(rigged, &own.exciters, shape);
    let lever: f64 = shares.iter().map(|&(link, share)| share * shape.at_links[link]).sum();
    let force = 2.0 * damping * omega_squared * amount / lever.abs();

    let mut movement = Response::of_mode(rigged, shape).times(signed);
    let across = |link: usize| {
        let (reach, direction) = (movement.reach(link), rigged.beam.tare().link_directions[link]);
        std::array::from_fn(|axis| -reach[axis] - movement.strokes[link] * direction[axis])
    };
    let sideways = rigged.links().map(across).collect();
    let held: Vec<f64> = pattern.forces.iter().map(|force| signed * force).collect();
    for (link, force) in held.iter().enumerate() {
        movement.forces[link] += force;
        movement.strokes[link] += force / rigged.setup.links[link].stiffness;
    }
    let (mut drive, mut strokes) = (movement.clone().times(0.0), movement.strokes.clone());
    for &(link, share) in &shares {
        drive.forces[link] = share * force;
        let Some(mass) = rigged.moving_mass(link) else { continue };
        strokes[link] = share * force / (mass * omega_squared);
        drive.strokes[link] = strokes[link];
        // The part of a rotating mass's circle that the swing does not need is in step with it.
        if let Some(radius) = rigged.actuator(link).eccentricity() {
            let spare = (radius * radius - strokes[link].powi(2)).max(0.0).sqrt().copysign(share);
            movement.strokes[link] = spare;
            movement.forces[link] += mass * omega_squared * spare;
        }
    }
    let moments: Vec<_> = (0..wanted.len()).map(|section| movement.moment(section)).collect();
    let target = |(&wanted, &[flap, edge]): (&Option<f64>, &[f64; 2])| {
        Some(wanted? * flap.hypot(edge) / axis.of([flap, edge]).abs())
    };
    let at_elements = rigged.setup.elements.iter().map(|it| {
        let span = rigged.setup.saddles[it.element.saddle].saddle.span;
        amount * rigged.beam.mode_deflection(shape, span, it.element.direction).abs()
    });
    let resonance = Resonance {
        mode: pattern.mode,
        link,
        force,
        damping,
        structural_damping,
        strokes,
        sideways,
        targets: wanted.iter().zip(&moments).map(target).collect(),
        moments,
        helpers: shares[1..].to_vec(),
        at_elements: at_elements.collect(),
        detuned: (!held.is_empty()).then(|| Detuned {
            timing: if own.follows.is_some() { Timing::Fixed } else { Timing::Natural },
            frequency_hz: shape.frequency_hz,
            mixed: pattern.mixed,
            forces: held,
        }),
    };
    (resonance, [movement, drive])
}

/// A pull by the link that drives `resonance`, or else by the first cylinder to the floor.
fn check_forces(rigged: &RiggedTest, resonance: &Resonance) -> Option<Vec<f64>> {
    let mut forces = vec![0.0; rigged.setup.links.len()];
    let mut links = std::iter::once(resonance.link).chain(rigged.links());
    if let Some(link) = links.find(|&link| rigged.moving_mass(link).is_none()) {
        let per_newton = &rigged.tangent(rigged.beam.tare())?.moments[link];
        let as_cycling =
            resonance.moments.iter().zip(per_newton).filter(|(_, moment)| moment.bending() > 1e-3);
        let as_cycling =
            as_cycling.map(|([flap, edge], moment)| flap.hypot(*edge) / moment.bending());
        forces[link] = CHECK_SHARE * as_cycling.fold(rigged.actuator(link).rating, f64::min);
    }
    Some(forces)
}
