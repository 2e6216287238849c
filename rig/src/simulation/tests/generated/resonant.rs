//! Fatigue at resonance, by cylinders to the floor or by moving masses.

use std::f64::consts::{PI, TAU};
use std::fmt::Write;
use std::ops::Range;

use profiles::plan::Axis;

use super::beam::{Beam, GRAVITY, Lump, lumped, moment, scaled};
use super::blade::Blade;
use super::design::{CYCLES, Design, SLOPE, draw_checks, draw_fatigue_range, test_table};
use super::dice::Dice;
use super::rigging::{Link, LinkKind, Need, Rigging, Saddle, Travel};
use super::setups::Variant;

/// Places, as fractions of the blade's length.
const CYLINDER_SADDLE: Range<f64> = 0.3..0.55;
const MOVING_MASS_SADDLE: Range<f64> = 0.45..0.65;
const TUNING_SADDLE: Range<f64> = 0.75..0.85;
/// A second exciter is this much further out.
const SECOND_EXCITER: f64 = 0.17;
/// The fraction of the force that holds one axis off resonance, which twist passes to the other.
const COUPLING: f64 = 0.2;
/// As a fraction of the blade's mass.
const TUNING_MASS: Range<f64> = 0.005..0.03;

const AIR_DENSITY: f64 = 1.225;
const DRAG_COEFFICIENT: f64 = 3.0;
/// The width that meets the air, as a fraction of the chord, by axis.
const DRAG_WIDTH: [f64; 2] = [1.0, 0.35];
/// The first harmonic of a force that goes with the square of a sine.
const DRAG_HARMONIC: f64 = 8.0 / (3.0 * PI);
/// The damping that a drive should be able to overcome besides, so as to start in good time.
const CYLINDER_START: f64 = 0.025;
const MOVING_MASS_START: f64 = 0.01;

/// The stroke amplitude that a moving mass is chosen for: a fraction of the blade, and its bounds.
const MASS_STROKE: Range<f64> = 0.006..0.015;
const MASS_STROKE_BOUNDS_M: [f64; 2] = [0.15, 1.5];
const MAX_MASS_SPEED_M_S: f64 = 2.0;
/// A moving mass changes the mode that it is chosen for.
const MASS_ITERATIONS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Exciter {
    Cylinder,
    MovingMass,
}

/// The first mode on an axis at the test's amplitude.
struct Swing {
    axis: Axis,
    omega: f64,
    /// Those of inertia, at the turning point.
    forces: Vec<Lump>,
}

impl Swing {
    fn new(beam: &Beam, axis: Axis, root_amplitude: f64) -> Self {
        let mode = beam.mode(axis);
        Self { axis, omega: TAU * mode.frequency_hz, forces: scaled(&mode.forces, root_amplitude) }
    }

    fn amplitude(&self, beam: &Beam, span: f64) -> f64 {
        beam.deflection(self.axis, &self.forces, span)
    }

    fn travel(&self, amplitude: f64) -> Travel {
        Travel { range: [-amplitude, amplitude], speed: self.omega * amplitude }
    }

    /// The force at `span` that makes up for the air, the blade's damping and `more_damping`.
    fn drive_force(&self, blade: &Blade, beam: &Beam, span: f64, more_damping: f64) -> f64 {
        let sum = |lumps: &[Lump], power: i32| -> f64 {
            lumps.iter().map(|it| it.size * self.amplitude(beam, it.span).powi(power)).sum()
        };
        let width = DRAG_WIDTH[self.axis as usize];
        let areas = lumped(blade.length, |span| width * blade.at(span).chord);
        let drag = DRAG_HARMONIC * 0.5 * AIR_DENSITY * DRAG_COEFFICIENT * sum(&areas, 3);
        let damping = 2.0 * (blade.damping + more_damping) * sum(&beam.masses, 2);
        self.omega.powi(2) * (drag + damping) / self.amplitude(beam, span)
    }
}

pub(super) fn test(
    dice: &mut Dice,
    blade: &Blade,
    exciter: Exciter,
    axes: &[Axis],
    variant: Variant,
) -> Design {
    let mut rigging = draw_rigging(dice, blade, exciter, axes);
    let amplitude =
        |&axis: &Axis| draw_fatigue_range(dice, axis) / 2.0 * blade.design_moment(axis, 0.0);
    let mut root_amplitudes: Vec<_> = axes.iter().map(amplitude).collect();
    if variant == Variant::TwoExciters {
        let place = rigging.saddles[0].span / blade.length + SECOND_EXCITER;
        rigging.saddles.truncate(1);
        rigging.saddles.push(Saddle::draw(dice, blade, place));
        rigging.links.push(Link::new(rigging.links[0].kind, axes[0], vec![(1, 1.0)]));
        root_amplitudes.push(root_amplitudes[0]);
    }
    match exciter {
        Exciter::Cylinder => anchor_cylinders(dice, blade, &mut rigging, &root_amplitudes),
        Exciter::MovingMass => choose_masses(dice, blade, &mut rigging, &root_amplitudes),
    }
    let mut swings = swings(&rigging.beam(blade), &rigging, &root_amplitudes);
    let follower = vary(variant, blade, &mut rigging, &mut swings);

    let mut design = Design::new(rigging);
    if follower.is_some() {
        // A cylinder that holds its axis far from resonance hardly loads the blade beyond it.
        design.sections.truncate(2);
    } else if design.rigging.saddles.len() == 1 {
        design.sections.push(design.rigging.outboard_section(blade));
    }
    let cycles = dice.count(CYCLES);
    design.set_fatigue_load(dice, axes, cycles, |index, span| {
        // The count is that of the first axis.
        let count = swings[index].omega / swings[0].omega;
        2.0 * moment(&swings[index].forces, span) * count.powf(f64::from(SLOPE).recip())
    });
    design.test = format!("{}cycles = {cycles}\n", test_table("resonant"));
    for (index, axis) in axes.iter().enumerate() {
        let names = if variant == Variant::TwoExciters {
            "[\"a0\", \"a1\"]".to_owned()
        } else {
            format!("\"a{index}\"")
        };
        let keys = follower.as_ref().filter(|(at, _)| *at == index).map_or("", |(_, keys)| keys);
        let _ = writeln!(design.test, "{} = {{ actuator = {names}{keys} }}", axis.name());
    }
    if exciter == Exciter::Cylinder {
        design.test += &draw_checks(dice, cycles);
    }
    design.frequency_hz = swings.iter().map(|swing| swing.omega / TAU).fold(0.0, f64::max);
    design
}

/// Fits the rigging out for `variant`. Returns the axis that is held off resonance, with its keys.
fn vary(
    variant: Variant,
    blade: &Blade,
    rigging: &mut Rigging,
    swings: &mut [Swing],
) -> Option<(usize, String)> {
    let (follower, omega, keys) = match variant {
        Variant::Plain | Variant::TwoExciters => return None,
        Variant::Elements(share) => {
            add_element(blade, rigging, &swings[0], [share; 2]);
            return None;
        }
        Variant::Rotor(times) => {
            rigging.links.iter_mut().for_each(|link| {
                link.need = Need { speed: times * link.need.speed, ..link.need.times(times) }
            });
            return None;
        }
        Variant::Locked { edge_cycles, phase, has_elements } => {
            if has_elements {
                add_element(blade, rigging, &swings[0], [0.5, 0.0]);
                add_element(blade, rigging, &swings[1], [0.5 * f64::from(edge_cycles - 1), 2.0]);
            }
            (
                1,
                f64::from(edge_cycles) * swings[0].omega,
                format!(", lock = \"1:{edge_cycles}\", phase = \"{phase} deg\""),
            )
        }
        Variant::ForcedFlap(share) => {
            let omega = share * swings[0].omega;
            (0, omega, format!(", frequency = \"{:.4} Hz\"", omega / TAU))
        }
    };
    let (ratio, span) = (omega / swings[follower].omega, rigging.saddles[0].span);
    let held = moment(&swings[follower].forces, 0.0) / span * (1.0 - ratio * ratio).abs();
    rigging.links[follower].need.force += held;
    rigging.links[follower].need.speed *= ratio.max(1.0);
    rigging.links[1 - follower].need.force += COUPLING * held;
    swings[follower].omega = omega;
    Some((follower, keys))
}

/// Lets the planner add these fractions of a swing's stiffness and mass at the outermost saddle.
fn add_element(blade: &Blade, rigging: &mut Rigging, swing: &Swing, [stiffness, mass]: [f64; 2]) {
    let (beam, saddle) = (rigging.beam(blade), rigging.saddles.len() - 1);
    let moves = |span: f64| swing.amplitude(&beam, span).powi(2);
    let kg = beam.masses.iter().map(|it| it.size * moves(it.span)).sum::<f64>()
        / moves(rigging.saddles[saddle].span);
    let direction = if rigging.is_vertical(swing.axis) { "down" } else { "side" };
    let _ = write!(
        rigging.elements,
        "\n[[rigging.element]]\nsaddle = \"s{saddle}\"\ndirection = \"{direction}\"\n"
    );
    for (key, size, unit) in
        [("stiffness", stiffness * kg * swing.omega.powi(2), "N/m"), ("mass", mass * kg, "kg")]
    {
        if size > 0.0 {
            let _ = writeln!(rigging.elements, "{key}_up_to = \"{size:.3e} {unit}\"");
        }
    }
}

/// One saddle with a link for each axis, and at times another with a tuning mass.
fn draw_rigging(dice: &mut Dice, blade: &Blade, exciter: Exciter, axes: &[Axis]) -> Rigging {
    let (kind, place) = match exciter {
        Exciter::Cylinder => (LinkKind::Rod, dice.uniform(CYLINDER_SADDLE)),
        Exciter::MovingMass => (LinkKind::MovingMass { kg: 0.0 }, dice.uniform(MOVING_MASS_SADDLE)),
    };
    let mut saddles = vec![Saddle::draw(dice, blade, place)];
    if dice.chance(0.4) {
        let place = dice.uniform(TUNING_SADDLE);
        let mut saddle = Saddle::draw(dice, blade, place);
        saddle.tuning_mass = Beam::new(blade, &[]).mass() * dice.log_uniform(TUNING_MASS);
        saddles.push(saddle);
    }
    let mut rigging = Rigging::draw(dice, axes, saddles);
    rigging.links = axes.iter().map(|&axis| Link::new(kind, axis, vec![(0, 1.0)])).collect();
    rigging
}

/// By link.
fn swings(beam: &Beam, rigging: &Rigging, root_amplitudes: &[f64]) -> Vec<Swing> {
    let links = rigging.links.iter().zip(root_amplitudes);
    links.map(|(link, &amplitude)| Swing::new(beam, link.axis, amplitude)).collect()
}

fn anchor_cylinders(dice: &mut Dice, blade: &Blade, rigging: &mut Rigging, amplitudes: &[f64]) {
    let beam = rigging.beam(blade);
    let swings = swings(&beam, rigging, amplitudes);
    for (index, own) in swings.iter().enumerate() {
        let span = rigging.span_of(&rigging.links[index]);
        let direct = |swing: &Swing| swing.travel(swing.amplitude(&beam, span));
        let cross = |swing: &Swing| swing.travel(beam.cross_deflection(&swing.forces, span));
        let travels = match swings.iter().find(|swing| swing.axis != own.axis) {
            Some(other) => {
                [direct(own).widened(cross(other).reach(), cross(other).speed), direct(other)]
            }
            None => [direct(own), cross(own)],
        };
        let force = own.drive_force(blade, &beam, span, CYLINDER_START);
        rigging.anchor(dice, blade, index, force, travels);
    }
}

fn choose_masses(dice: &mut Dice, blade: &Blade, rigging: &mut Rigging, amplitudes: &[f64]) {
    let [shortest, longest] = MASS_STROKE_BOUNDS_M;
    let stroke = (blade.length * dice.uniform(MASS_STROKE)).clamp(shortest, longest);
    for _ in 0..MASS_ITERATIONS {
        let beam = rigging.beam(blade);
        for (index, swing) in swings(&beam, rigging, amplitudes).iter().enumerate() {
            let (omega_squared, span) =
                (swing.omega.powi(2), rigging.span_of(&rigging.links[index]));
            let stroke = stroke.min(MAX_MASS_SPEED_M_S / swing.omega);
            let force = swing.drive_force(blade, &beam, span, MOVING_MASS_START);
            let kg = force / (omega_squared * stroke);
            let reach = swing.amplitude(&beam, span);
            let gravity = if rigging.is_vertical(swing.axis) { GRAVITY } else { 0.0 };
            let link = &mut rigging.links[index];
            (link.kind, link.reach) = (LinkKind::MovingMass { kg }, reach);
            link.need = Need {
                force: kg * (omega_squared * reach.hypot(stroke) + gravity),
                stroke: [-stroke, stroke],
                speed: swing.omega * stroke,
            };
        }
    }
}
