use std::f64::consts::{FRAC_PI_2, TAU};

use super::*;
use crate::layout::{Branch, Coupling, Saddle, Station};

const LENGTH: f64 = 10.0;
const EI: f64 = 2e7;
const MASS: f64 = 50.0;
const DOWN: Lab = [0.0, 0.0, 1.0];

/// So far away that the direction of the force is fixed.
const FAR: f64 = 1e6;

fn station(span: f64) -> Station {
    Station {
        span,
        mass: MASS,
        stiffness: [EI, 4.0 * EI],
        torsion_stiffness: None,
        twist: 0.0,
        prebend: [0.0; 2],
        chord: None,
    }
}

pub(crate) fn rod(saddle: usize, anchor: Lab) -> Link {
    let branches = vec![Branch { saddle, share: 1.0 }];
    Link { coupling: Coupling::Rod { anchor }, branches, stiffness: 1e7, mass: 0.0 }
}

pub(crate) fn saddle(span: f64) -> Saddle {
    Saddle { span, mass: 0.0, offset: [0.0; 2] }
}

/// A uniform cantilever that is pulled straight down at its tip.
pub(crate) fn cantilever() -> Layout {
    Layout {
        elements: Vec::new(),
        blade: Blade::new(vec![station(0.0), station(LENGTH)], 0.01),
        stand: Stand::default(),
        saddles: vec![saddle(LENGTH)],
        links: vec![rod(0, [LENGTH, 0.0, FAR])],
    }
}

fn weightless(layout: &Layout) -> Beam {
    Beam::under(0.0, layout, &[0.0, LENGTH / 2.0]).unwrap()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value - expected).abs() <= share * expected.abs(), "{value} is not {expected}");
}

#[test]
fn a_tip_load_gives_the_elastica() {
    let beam = weightless(&cantilever());
    for (load, deflection, shortening, angle) in [
        (1.0, 0.30172, 0.05643, 0.46135),
        (2.0, 0.49346, 0.16064, 0.78175),
        (5.0, 0.71379, 0.38763, 1.21537),
    ] {
        let force = load * EI / LENGTH.powi(2);
        let bent = beam.solve(&[force], None).unwrap();
        let [along, _, down] = beam.position(&bent, LENGTH);
        assert_near(down / LENGTH, deflection, 2e-4);
        assert_near(1.0 - along / LENGTH, shortening, 2e-4);
        assert_near(bent.link_angles[0], angle, 2e-4);
        assert_near(bent.tangential_forces[0], force * angle.sin(), 2e-4);
        assert_near(bent.moments[0].flap, force * LENGTH * (1.0 - shortening), 2e-4);
        let parts = beam.corrections(&bent)[0];
        assert_near(parts.uncorrected.flap, force * LENGTH, 1e-6);
        assert_near(parts.lever.flap, -force * LENGTH * shortening, 1e-3);
    }
}

#[test]
fn a_wedge_has_its_centre_of_gravity_at_a_third() {
    let mut blade = cantilever().blade;
    blade.stations[1].mass = 0.0;
    assert_near(blade.mass(), MASS * LENGTH / 2.0, 1e-12);
    assert_near(blade.centre_of_gravity(), LENGTH / 3.0, 1e-12);
}

#[test]
fn the_tare_holds_blade_saddles_and_rigging_on_a_tilted_stand() {
    let mut layout = cantilever();
    layout.stand.tilt = 0.2;
    layout.saddles[0].mass = 30.0;
    layout.links[0].mass = 12.0;
    layout.blade.stations.iter_mut().for_each(|station| station.stiffness = [1e13; 2]);
    let beam = Beam::new(&layout, &[0.0]).unwrap();
    let level = GRAVITY * (MASS * LENGTH.powi(2) / 2.0 + 42.0 * LENGTH);
    assert_near(beam.tare().moments[0].flap, level * 0.2_f64.cos(), 1e-6);
    assert_near(beam.position(beam.tare(), LENGTH)[2], -LENGTH * 0.2_f64.sin(), 1e-6);
    assert_near(beam.tare().tangential_forces[0], -42.0 * GRAVITY * 0.2_f64.sin(), 1e-6);
}

#[test]
fn a_quarter_turn_of_pitch_puts_the_weight_on_the_edge() {
    let mut layout = cantilever();
    layout.stand.pitch = FRAC_PI_2;
    let beam = Beam::new(&layout, &[0.0]).unwrap();
    let weight = MASS * GRAVITY;
    assert_near(beam.tare().moments[0].edge, weight * LENGTH.powi(2) / 2.0, 1e-5);
    assert_near(beam.position(beam.tare(), LENGTH)[2], weight * LENGTH.powi(4) / (32.0 * EI), 1e-3);
}

#[test]
fn twist_towards_edge_sends_a_flap_load_towards_edge() {
    let (mut layout, twist) = (cantilever(), 0.3_f64);
    layout.blade.stations.iter_mut().for_each(|station| station.twist = twist);
    let beam = weightless(&layout);
    let [_, side, down] = beam.position(&beam.solve(&[100.0], None).unwrap(), LENGTH);
    let soft = 100.0 * LENGTH.powi(3) / (3.0 * EI);
    assert_near(down, soft * (twist.cos().powi(2) + twist.sin().powi(2) / 4.0), 1e-4);
    assert_near(side, soft * 0.75 * twist.sin() * twist.cos(), 1e-4);
}

#[test]
fn a_load_off_the_axis_twists_the_blade() {
    let (mut layout, gj) = (cantilever(), 1e6);
    layout.blade.stations.iter_mut().for_each(|station| station.torsion_stiffness = Some(gj));
    layout.saddles[0].offset = [0.0, 0.5];
    let beam = weightless(&layout);
    let bent = beam.solve(&[10.0], None).unwrap();
    assert_near(bent.moments[1].torsion, 5.0, 1e-4);
    let drop = beam.attachment(&bent, 0)[2] - beam.position(&bent, LENGTH)[2];
    assert_near(drop, 0.5 * 5.0 * LENGTH / gj, 1e-4);
}

#[test]
fn prebend_across_the_load_gives_torsion() {
    let mut layout = cantilever();
    layout.blade.stations[1].prebend = [0.0, -0.8];
    let bent = weightless(&layout).solve(&[10.0], None).unwrap();
    assert_near(bent.moments[0].torsion, -8.0, 1e-4);
}

#[test]
fn stand_blade_and_link_give_way_in_series() {
    let mut layout = cantilever();
    layout.stand.stiffness = Some(5e7);
    layout.links[0].coupling = Coupling::Rod { anchor: [LENGTH, 0.0, 5.0] };
    let beam = weightless(&layout);
    let expected = LENGTH.powi(3) / (3.0 * EI) + LENGTH.powi(2) / 5e7 + 1e-7;
    let tangent = beam.tangent(beam.tare()).unwrap();
    assert_near(tangent.compliance[0], expected, 1e-4);
    assert_near(tangent.moments[0][1].flap, LENGTH / 2.0, 1e-4);
    let bent = beam.solve(&[100.0], None).unwrap();
    assert_near(bent.strokes[0], 100.0 * expected, 1e-4);
    assert_near(bent.stand_rotation, 100.0 * LENGTH / 5e7, 1e-4);
}

#[test]
fn a_whiffle_tree_shares_its_force() {
    let mut layout = cantilever();
    layout.saddles.push(saddle(4.0));
    layout.links[0].branches =
        vec![Branch { saddle: 0, share: 0.25 }, Branch { saddle: 1, share: 0.75 }];
    layout.links[0].coupling = Coupling::Cable { anchor: [5.5, 0.0, 3.0] };
    let bent = weightless(&layout).solve(&[8.0], None).unwrap();
    assert_near(bent.moments[0].flap, 2.0 * 10.0 + 6.0 * 4.0, 1e-5);
    assert_near(bent.moments[1].flap, 2.0 * 5.0, 1e-5);
}

#[test]
fn a_slanting_cable_loses_its_cosine() {
    let mut layout = cantilever();
    layout.links[0].coupling = Coupling::Cable { anchor: [7.0, 0.0, 4.0] };
    let beam = weightless(&layout);
    let bent = beam.solve(&[1.0], None).unwrap();
    assert_near(bent.tangential_forces[0], -0.6, 1e-4);
    assert_near(beam.corrections(&bent)[0].angle.flap, -0.2 * LENGTH, 1e-4);
}

#[test]
fn the_start_does_not_change_the_answer() {
    let beam = Beam::new(&cantilever(), &[0.0]).unwrap();
    let pushed = beam.solve(&[-3e5], None).unwrap();
    let [cold, warm] = [None, Some(&pushed)].map(|start| beam.solve(&[4e5], start).unwrap());
    assert_near(
        beam.deflection(&warm, 7.77, Sight::Along(DOWN)),
        beam.deflection(&cold, 7.77, Sight::Along(DOWN)),
        1e-9,
    );
}

#[test]
fn a_uniform_cantilever_has_the_textbook_modes() {
    let beam = weightless(&cantilever());
    let hz = |root: f64| root.powi(2) * (EI / MASS).sqrt() / (TAU * LENGTH.powi(2));
    let modes = beam.modes(3);
    let expected = [hz(1.875_104), 2.0 * hz(1.875_104), hz(4.694_091)];
    for (mode, expected) in modes.iter().zip(expected) {
        assert_near(mode.frequency_hz, expected, 5e-4);
    }
    let directions: Vec<_> = modes.iter().map(|mode| mode.direction).collect();
    assert_eq!(directions, [Direction::Flap, Direction::Edge, Direction::Flap]);
    let tip = 2.0 / (MASS * LENGTH).sqrt();
    assert_near(modes[0].at_links[0], tip, 5e-4);
    assert_near(beam.mode_deflection(&modes[0], LENGTH / 2.0, DOWN), 0.339_52 * tip, 5e-4);
    assert_near(modes[0].moments[0].flap, EI * tip * (1.875_104 / LENGTH).powi(2), 5e-4);
}

#[test]
fn a_held_tip_makes_a_propped_cantilever_whatever_the_free_edge_mode() {
    let mut layout = cantilever();
    layout.links[0].stiffness = 1e13;
    let expected = 3.926_602_f64.powi(2) * (EI / MASS).sqrt() / (TAU * LENGTH.powi(2));
    assert_near(weightless(&layout).held_frequency_hz(), expected, 5e-4);
}

#[test]
fn a_shaker_adds_weight_and_restrains_nothing() {
    let mut layout = cantilever();
    layout.links[0].coupling = Coupling::MovingMass { mass: 40.0, direction: [0.0, 1.0] };
    let beam = Beam::new(&layout, &[0.0]).unwrap();
    let shaken = beam.solve(&[100.0], None).unwrap();
    assert_near(shaken.moments[0].flap, GRAVITY * (MASS * 50.0 + 400.0), 1e-4);
    assert_near(shaken.moments[0].edge, 1000.0, 1e-4);
    assert_eq!(shaken.strokes, [0.0]);
    assert_near(beam.held_frequency_hz(), beam.modes(1)[0].frequency_hz, 1e-9);
}

#[test]
fn pulling_a_saddle_past_its_anchor_is_an_error() {
    let mut layout = cantilever();
    // On the path of the tip, by the elastica at PL²/EI = 1.
    layout.links[0].coupling = Coupling::Cable { anchor: [9.4357, 0.0, 3.0172] };
    let result = weightless(&layout).solve(&[1e6], None);
    assert!(
        matches!(result, Err(BeamError::NoEquilibrium { reached }) if reached < 0.5),
        "{result:?}"
    );
}

#[test]
fn an_unfit_layout_is_refused() {
    let refusal = |spoil: fn(&mut Layout)| {
        let mut layout = cantilever();
        spoil(&mut layout);
        Beam::new(&layout, &[0.0]).unwrap_err().to_string()
    };
    assert!(refusal(|layout| layout.blade.stations.truncate(1)).contains("two or more"));
    assert!(refusal(|layout| layout.blade.stations[1].mass = f64::NAN).contains("station 2"));
    assert!(refusal(|layout| layout.saddles[0].span = 11.0).contains("not on the blade"));
    assert!(refusal(|layout| layout.links[0].branches[0].saddle = 3).contains("link 1"));
    assert_eq!(
        weightless(&cantilever()).solve(&[], None).unwrap_err(),
        BeamError::Forces { links: 1 }
    );
}

#[test]
fn air_damps_a_flap_swing_in_proportion_to_its_amplitude() {
    let (chord, tip) = (1.5, 0.4);
    let mut layout = cantilever();
    layout.blade.stations.iter_mut().for_each(|station| station.chord = Some(chord));
    let beam = weightless(&layout);
    let modes = beam.modes(2);
    let swing = |mode: usize, tip: f64| (&modes[mode], tip / Vector::from(modes[mode].tip).norm());
    // The first mode of a uniform cantilever, scaled to a tip of one, has ∫φ² = L/4.
    let shape = |x: f64| {
        let x = 1.875_104 * x;
        (x.cosh() - x.cos() - 0.734_096 * (x.sinh() - x.sin())) / 2.0
    };
    let cubes: f64 = (0..1000).map(|at| shape((f64::from(at) + 0.5) / 1e3).powi(3) / 1e3).sum();
    let expected = 8.0 / (3.0 * TAU) * (0.5 * 1.2 * 3.0 * chord) * tip * cubes / (MASS / 4.0);
    assert_near(beam.drag_damping(&[swing(0, tip)])[0], expected, 2e-3);
    let both = beam.drag_damping(&[swing(0, tip), swing(1, tip)]);
    assert!((both[0] / expected - 1.0).abs() < 2e-3 && both[1].abs() < 1e-9, "{both:?}");
    // A small swing on top of a large one meets the slope of the drag: 2·mean|v| against 8/3π.
    assert_near(beam.drag_damping(&[swing(0, tip), swing(0, 1e-3 * tip)])[1], 1.5 * expected, 5e-3);
}
