//! The truth here is the full beam, solved for a blade that differs from the estimator's table.

use super::*;
use crate::beam::tests::{cantilever, rod, saddle};
use crate::layout::{Coupling, Saddle};

const SECTIONS: [f64; 5] = [0.0, 1.5, 4.0, 6.5, 8.2];
const SENSORS: [(f64, Sight); 3] = [(3.5, DOWN), (6.0, DOWN), (9.0, DOWN)];
const BASE: [f64; 3] = [70e3, 60e3, 45e3];
const DOWN: Sight = Sight::Along([0.0, 0.0, 1.0]);

/// A tapered, twisted blade on a soft stand, which the base forces bend by a fifth of its length.
fn rigging() -> Layout {
    let mut layout = cantilever();
    layout.blade.stations[0].twist = 0.2;
    layout.blade.stations[1].stiffness = [1e6, 4e6];
    layout.blade.stations[1].prebend = [-0.3, 0.0];
    layout.stand.tilt = 0.1;
    layout.stand.stiffness = Some(2e8);
    let fitted = |span| Saddle { mass: 40.0, offset: [0.2, 0.05], ..saddle(span) };
    layout.saddles = SENSORS.iter().map(|&(span, _)| fitted(span)).collect();
    layout.links = vec![rod(0, [3.2, 0.0, 3.0]), rod(1, [5.5, 0.2, 3.0]), rod(2, [8.3, 0.0, 3.0])];
    layout
}

struct Truth {
    solution: crate::beam::Solution,
    strokes: Vec<Option<f64>>,
    deflections: Vec<Option<f64>>,
}

fn truth(stiffness: f64, forces: &[f64]) -> Truth {
    let mut built = rigging();
    for station in &mut built.blade.stations {
        station.stiffness = station.stiffness.map(|value| value * stiffness);
    }
    let beam = Beam::new(&built, &SECTIONS).unwrap();
    let solution = beam.solve(forces, None).unwrap();
    let read = |&(span, sight): &(f64, Sight)| Some(beam.deflection(&solution, span, sight));
    Truth {
        strokes: solution.strokes.iter().copied().map(Some).collect(),
        deflections: SENSORS.iter().map(read).collect(),
        solution,
    }
}

fn worst_error(levers: &Levers, truth: &Truth) -> f64 {
    let pairs = levers.moments().iter().zip(&truth.solution.moments);
    pairs.map(|(&live, &real)| (live - real).bending() / real.bending()).fold(0.0, f64::max)
}

#[test]
fn moments_follow_the_blade_as_built() {
    let mut levers = Levers::new(&rigging(), &SECTIONS, &SENSORS, &BASE).unwrap();
    for stiffness in [0.92, 1.0, 1.08] {
        for shares in [[1.0; 3], [1.1; 3], [0.3; 3], [-0.5; 3], [0.2, 1.0, 0.7]] {
            let forces = [0, 1, 2].map(|link| BASE[link] * shares[link]);
            let truth = truth(stiffness, &forces);
            for (strokes, deflections) in [
                (&truth.strokes[..], &truth.deflections[..]),
                (&[], &truth.deflections),
                (&truth.strokes, &[]),
                (&truth.strokes, &[None, Some(f64::NAN), truth.deflections[2]]),
            ] {
                levers.update(&forces, strokes, deflections);
                let error = worst_error(&levers, &truth);
                assert!(
                    error < 2e-3,
                    "{error} at {stiffness}, {shares:?}, {strokes:?}, {deflections:?}"
                );
            }
        }
    }
}

#[test]
fn without_readings_the_table_gives_the_shape() {
    let mut levers = Levers::new(&rigging(), &SECTIONS, &SENSORS, &BASE).unwrap();
    let forces = BASE.map(|force| force * 0.8);
    let truth = truth(1.0, &forces);
    levers.update(&forces, &[], &[]);
    assert!(worst_error(&levers, &truth) < 5e-4);
    for (link, force) in forces.iter().enumerate() {
        assert!(
            (levers.link_angles().nth(link).unwrap() - truth.solution.link_angles[link]).abs()
                < 2e-3
        );
        let slip = levers.tangential_forces()[link] - truth.solution.tangential_forces[link];
        assert!(slip.abs() < 2e-3 * force);
    }
}

#[test]
fn base_forces_may_be_zero() {
    let mut levers = Levers::new(&rigging(), &SECTIONS, &SENSORS, &[0.0; 3]).unwrap();
    for share in [-0.5, 0.5] {
        let forces = BASE.map(|force| force * share);
        let truth = truth(0.92, &forces);
        levers.update(&forces, &truth.strokes, &truth.deflections);
        assert!(worst_error(&levers, &truth) < 1.5e-3);
    }
}

#[test]
fn a_slack_cable_says_nothing_of_the_shape() {
    let mut layout = rigging();
    layout.links[2].coupling = Coupling::Cable { anchor: [8.3, 0.0, 3.0] };
    let mut levers = Levers::new(&layout, &SECTIONS, &[], &BASE).unwrap();
    levers.update(&[0.0; 3], &[None, None, Some(-0.8)], &[]);
    for (&live, &tare) in levers.moments().iter().zip(levers.tare()) {
        assert!((live - tare).bending() < 1e-6);
    }
}

#[test]
fn a_rigging_without_links_carries_its_tare() {
    let layout = Layout { links: Vec::new(), ..rigging() };
    let mut levers = Levers::new(&layout, &SECTIONS, &SENSORS, &[]).unwrap();
    levers.update(&[1.0], &[Some(1.0)], &[Some(0.0); 5]);
    assert!((levers.moments()[0] - levers.tare()[0]).bending() < 1e-6);
}
