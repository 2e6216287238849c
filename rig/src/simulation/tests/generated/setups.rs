//! What a hall may have besides plain cylinders, and sensors that read along a line.

use std::ops::Range;

use super::campaign::Kind;
use super::dice::Dice;
use super::rigging::{LinkKind, Rigging};

/// Of each, in a campaign that can have it.
const CHANCE: f64 = 0.35;
/// The time that a drive takes to its top speed, and a brake to close.
const RUN_UP_S: Range<f64> = 0.2..1.5;
const BRAKE_S: Range<f64> = 0.05..0.3;
/// That of a sheave on roller bearings.
const SHEAVE_LOSS: Range<f64> = 0.005..0.015;
/// A draw-wire's length under the tare, as a multiple of its point's travel and a metre.
const WIRE_LENGTH: Range<f64> = 1.0..3.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Winches {
    pub(super) run_up_s: f64,
    pub(super) brake_s: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Reeving {
    pub(super) parts: usize,
    pub(super) loss: f64,
    pub(super) has_cell_at_saddle: bool,
}

/// How a resonant test differs from one exciter on each axis, at its natural frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Variant {
    #[default]
    Plain,
    /// The planner may add this fraction of the mode's stiffness and mass at the outermost saddle.
    Elements(f64),
    TwoExciters,
    /// The eccentricity, as a multiple of the stroke that a moving mass would have.
    Rotor(f64),
    /// Edge makes so many cycles for each of flap, at this phase in degrees.
    Locked {
        edge_cycles: u32,
        phase: f64,
        has_elements: bool,
    },
    /// Flap is forced at this fraction of its natural frequency.
    ForcedFlap(f64),
}

impl Variant {
    pub(super) fn draw(seed: u64, kind: Kind) -> Self {
        let dice = &mut Dice::for_set_ups(seed);
        let elements = Self::Elements(dice.uniform(0.2..1.0));
        let (rotor, forced) =
            (Self::Rotor(dice.uniform(1.0..1.3)), Self::ForcedFlap(dice.uniform(0.4..0.8)));
        let (edge_cycles, phase) =
            (dice.pick(&[1, 1, 2]), dice.pick(&[90.0, 90.0, 72.0, -90.0, 30.0]));
        let locked = Self::Locked { edge_cycles, phase, has_elements: dice.chance(0.5) };
        let variants: &[Self] = match kind {
            Kind::ResonantCylinder => &[elements, Self::TwoExciters],
            Kind::ResonantMass => &[elements, Self::TwoExciters, rotor, rotor],
            Kind::ResonantTwoCylinders => &[locked, locked, locked, forced],
            Kind::ResonantTwoMasses => &[rotor],
            _ => &[Self::Plain],
        };
        let chance = if kind == Kind::ResonantTwoCylinders { 2.0 * CHANCE } else { CHANCE };
        if dice.chance(chance) { dice.pick(variants) } else { Self::Plain }
    }
}

/// Each applies to every actuator or sensor of the campaign.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SetUps {
    pub(super) winches: Option<Winches>,
    pub(super) reeving: Option<Reeving>,
    /// As [`WIRE_LENGTH`].
    pub(super) wire_length: Option<f64>,
    /// The limit of a test to failure, as a multiple of the full forces.
    pub(super) failure_limit: Option<f64>,
    pub(super) variant: Variant,
}

impl SetUps {
    pub(super) fn draw(seed: u64, kind: Kind, rigging: &Rigging) -> Self {
        let dice = &mut Dice::for_set_ups(seed);
        let is_static =
            matches!(kind, Kind::StaticCables | Kind::StaticRods | Kind::StaticWhiffleTrees);
        let is_pull = is_static || matches!(kind, Kind::Stiffness | Kind::Calibration);
        let has_cables = is_pull && rigging.links.iter().all(|link| link.kind == LinkKind::Cable);
        let [winches, reeving, wires, fails] =
            [has_cables, has_cables, is_pull, is_static].map(|may| dice.chance(CHANCE) && may);
        Self {
            winches: winches.then(|| Winches {
                run_up_s: dice.log_uniform(RUN_UP_S),
                brake_s: dice.uniform(BRAKE_S),
            }),
            reeving: reeving.then(|| Reeving {
                parts: dice.count(1..=4),
                loss: dice.uniform(SHEAVE_LOSS),
                has_cell_at_saddle: dice.chance(0.6),
            }),
            wire_length: wires.then(|| dice.uniform(WIRE_LENGTH)),
            failure_limit: fails.then(|| dice.pick(&[1.1, 1.2, 1.4])),
            variant: Variant::draw(seed, kind),
        }
    }

    /// Those that were drawn, each after a comma.
    pub(super) fn names(&self) -> String {
        let all = [
            (self.winches.is_some(), ", winches"),
            (self.reeving.is_some(), ", reeved"),
            (self.wire_length.is_some(), ", draw-wires"),
            (self.failure_limit.is_some(), ", to failure"),
        ];
        let names: String =
            all.into_iter().filter_map(|(is_drawn, name)| is_drawn.then_some(name)).collect();
        if self.variant == Variant::Plain {
            names
        } else {
            format!("{names}, {:.2?}", self.variant)
        }
    }
}
