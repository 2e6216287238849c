//! A steady swing that links impose on the blade, at a frequency that need not be a natural one.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::mesh::Loads;
use super::{Beam, Direction, Mode};

/// A mode within this fraction of the frequency has no steady answer. It is left to its own exciter.
const NEAR: f64 = 0.05;

/// The amount of a mode that a link is to keep up.
#[derive(Clone, Copy, Debug)]
pub struct Steered {
    /// Index into the modes.
    pub mode: usize,
    /// Index into the links.
    pub link: usize,
    /// As a multiple of the mode.
    pub amount: f64,
}

impl Beam {
    /// The shape that has the `steered` amounts of `modes`, and the forces by link that it takes,
    /// without damping. The shape has the direction of the first.
    ///
    /// None if the links cannot steer those modes apart.
    pub fn driven(
        &self,
        modes: &[Mode],
        steered: &[Steered],
        frequency_hz: f64,
    ) -> Option<(Mode, Vec<f64>)> {
        let (count, driven) = (steered.len(), (TAU * frequency_hz).powi(2));
        let levers = DMatrix::from_fn(count, count, |row, column| {
            modes[steered[row].mode].at_links[steered[column].link]
        });
        let modal = steered.iter().map(|it| (stiffness(&modes[it.mode]) - driven) * it.amount);
        let solved = levers.lu().solve(&DVector::from_iterator(count, modal))?;
        let mut forces = vec![0.0; self.model.layout.links.len()];
        steered.iter().zip(&solved).for_each(|(it, &force)| forces[it.link] = force);
        let like = (frequency_hz, modes[steered.first()?.mode].direction);
        let given = |mode: usize| Some(steered.iter().find(|it| it.mode == mode)?.amount);
        Some((self.answer(modes, given, self.model.weight(0.0), &forces, like), forces))
    }

    /// The `mode` as it is bent by `forces`, by link, that swing in step with it.
    pub fn pushed(&self, modes: &[Mode], mode: usize, forces: &[f64]) -> Mode {
        let like = (modes[mode].frequency_hz, modes[mode].direction);
        self.answer(modes, |at| (at == mode).then_some(1.0), self.model.weight(0.0), forces, like)
    }

    /// How the blade is bent a quarter of a cycle ahead of an `amount` of `shape`, beyond the `driven`
    /// modes. The air holds it back near the tip while `forces`, by link, push it on further in.
    pub fn ahead_of(
        &self,
        modes: &[Mode],
        driven: &[usize],
        (shape, amount): (&Mode, f64),
        forces: &[f64],
    ) -> Mode {
        let (given, like) =
            (|mode| driven.contains(&mode).then_some(0.0), (shape.frequency_hz, shape.direction));
        self.answer(modes, given, self.drag_loads(shape, amount), forces, like)
    }

    /// The slow answer to forces on the nodes and in the links, in which each mode's part is replaced
    /// by that which is `given`, or else by its own answer at the frequency.
    fn answer(
        &self,
        modes: &[Mode],
        given: impl Fn(usize) -> Option<f64>,
        mut loads: Loads,
        forces: &[f64],
        (frequency_hz, direction): (f64, Direction),
    ) -> Mode {
        let modal_force = |mode: &Mode| {
            let on_nodes =
                mode.movements.iter().zip(&loads.forces).map(|(at, force)| at.dot(force));
            on_nodes.chain(mode.at_links.iter().zip(forces).map(|(at, force)| at * force)).sum()
        };
        let modal_forces: Vec<f64> = modes.iter().map(modal_force).collect();
        for (link, &force) in self.model.layout.links.iter().zip(forces) {
            self.pull_on_tare(link, force, &mut loads);
        }
        let mut shape = self.shape_under(loads, frequency_hz, direction);
        for (index, (mode, force)) in modes.iter().zip(modal_forces).enumerate() {
            let amount = given(index).unwrap_or(match frequency_hz / mode.frequency_hz {
                ratio if (ratio - 1.0).abs() < NEAR => 0.0,
                ratio => force / stiffness(mode) / (1.0 - ratio * ratio),
            });
            shape.add(mode, amount - force / stiffness(mode));
        }
        shape
    }
}

fn stiffness(mode: &Mode) -> f64 {
    (TAU * mode.frequency_hz).powi(2)
}

impl Mode {
    fn add(&mut self, other: &Self, times: f64) {
        let Self { at_links, at_grips, tip, moments, movements, .. } = self;
        let own = at_links.iter_mut().chain(at_grips.as_flattened_mut()).chain(tip);
        let added = other.at_links.iter().chain(other.at_grips.as_flattened()).chain(&other.tip);
        own.zip(added).for_each(|(own, added)| *own += times * added);
        moments
            .iter_mut()
            .zip(&other.moments)
            .for_each(|(own, &added)| *own = *own + added * times);
        movements.iter_mut().zip(&other.movements).for_each(|(own, added)| *own += added * times);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::beam::tests::cantilever;

    #[test]
    fn a_cantilever_that_is_driven_at_its_tip_has_the_receptance_of_the_closed_form() {
        let layout = cantilever();
        let (length, station) = (layout.blade.length(), &layout.blade.stations[0]);
        let beam = Beam::new(&layout, &[0.0]).unwrap();
        let modes = beam.modes(5);
        for share in [0.1, 0.8, 1.3] {
            let hertz = share * modes[0].frequency_hz;
            let (shape, forces) =
                beam.driven(&modes, &[Steered { mode: 0, link: 0, amount: 1.0 }], hertz).unwrap();
            let wave = (station.mass * (TAU * hertz).powi(2) / station.stiffness[0]).powf(0.25);
            let x = wave * length;
            let resonance = 1.0 + x.cos() * x.cosh();
            let tip = (x.sin() * x.cosh() - x.cos() * x.sinh())
                / (station.stiffness[0] * wave.powi(3) * resonance);
            let root = (x.sin() + x.sinh()) / (wave * resonance);
            assert!((shape.at_links[0] / forces[0] / tip - 1.0).abs() < 2e-3, "{share}");
            assert!((shape.moments[0].flap / forces[0] / root - 1.0).abs() < 2e-3, "{share}");
        }
    }
}
