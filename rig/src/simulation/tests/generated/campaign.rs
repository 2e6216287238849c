//! From a seed to the files of a campaign.

use std::fmt::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use profiles::plan::Axis;

use super::beam::{Beam, moment};
use super::blade::{Blade, TIDAL, WIND};
use super::design::{Design, SLOPE, draw_axis};
use super::dice::Dice;
use super::pulls::Links;
use super::resonant::Exciter;
use super::rig::{self, Duty, Sensor};
use super::rigging::{LinkKind, Need};
use super::setups::{SetUps, Variant};
use super::{forced, properties, pulls, resonant, signal};

const CAMPAIGN_FILE: &str = "campaign.toml";
const TIDAL_LENGTH_M: Range<f64> = 5.0..14.0;
const WIND_LENGTH_M: Range<f64> = 8.0..140.0;
/// The modes of a shorter blade are too fast for hydraulics.
const RESONANT_LENGTH_M: Range<f64> = 15.0..140.0;
/// At the design load and the tare together, in µε.
const DESIGN_STRAIN: Range<f64> = 2000.0..4500.0;
const MAX_DEFLECTION_SENSORS: usize = 3;
/// A rig has an actuator even where the campaign uses none.
const IDLE_ACTUATOR: Need = Need { force: 50e3, stroke: [0.0, 0.5], speed: 0.05 };

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Weight,
    Frequency,
    Stiffness,
    Calibration,
    StaticCables,
    StaticRods,
    StaticWhiffleTrees,
    ForcedRods,
    ForcedCables,
    ForcedBlocks,
    ForcedTwoAxes,
    History,
    Wavelets,
    ResonantCylinder,
    ResonantTwoCylinders,
    ResonantMass,
    ResonantTwoMasses,
}

/// Seeds take these in turn, so that a short run has every kind. The commonest come twice.
const KINDS: [Kind; 20] = [
    Kind::StaticCables,
    Kind::ForcedRods,
    Kind::ResonantCylinder,
    Kind::History,
    Kind::StaticWhiffleTrees,
    Kind::ForcedTwoAxes,
    Kind::ResonantMass,
    Kind::Stiffness,
    Kind::ForcedCables,
    Kind::ResonantTwoCylinders,
    Kind::StaticRods,
    Kind::Wavelets,
    Kind::Calibration,
    Kind::ForcedBlocks,
    Kind::ResonantTwoMasses,
    Kind::Frequency,
    Kind::Weight,
    Kind::StaticCables,
    Kind::ForcedRods,
    Kind::ResonantCylinder,
];

impl Kind {
    fn is_resonant(self) -> bool {
        use Kind::{ResonantCylinder, ResonantMass, ResonantTwoCylinders, ResonantTwoMasses};
        matches!(self, ResonantCylinder | ResonantTwoCylinders | ResonantMass | ResonantTwoMasses)
    }

    /// Whether it is fatigue under force control.
    fn is_forced(self) -> bool {
        use Kind::{ForcedBlocks, ForcedCables, ForcedRods, ForcedTwoAxes, History, Wavelets};
        matches!(
            self,
            ForcedRods | ForcedCables | ForcedBlocks | ForcedTwoAxes | History | Wavelets
        )
    }

    fn draw_blade(self, dice: &mut Dice) -> Blade {
        // Large blades are seldom forced, as their cycles would be very slow.
        let (family, length) = match self {
            _ if self.is_resonant() => (&WIND, dice.uniform(RESONANT_LENGTH_M)),
            _ if self.is_forced() && dice.chance(0.55) => (&TIDAL, dice.uniform(TIDAL_LENGTH_M)),
            _ if self.is_forced() => (&WIND, dice.log_uniform(WIND_LENGTH_M)),
            _ if dice.chance(0.25) => (&TIDAL, dice.uniform(TIDAL_LENGTH_M)),
            _ => (&WIND, dice.uniform(WIND_LENGTH_M)),
        };
        Blade::draw(dice, family, (10.0 * length).round() / 10.0)
    }

    fn draw_design(self, dice: &mut Dice, blade: &Blade, variant: Variant) -> Design {
        let (one, both) = (&[draw_axis(dice)], &Axis::BOTH);
        match self {
            Self::Weight => properties::weight(dice, blade),
            Self::Frequency => properties::frequency(dice, blade),
            Self::Stiffness => pulls::light_pull(dice, blade, "stiffness"),
            Self::Calibration => pulls::light_pull(dice, blade, "calibration"),
            Self::StaticCables => pulls::static_test(dice, blade, Links::Cables),
            Self::StaticRods => pulls::static_test(dice, blade, Links::Rods),
            Self::StaticWhiffleTrees => pulls::static_test(dice, blade, Links::WhiffleTrees),
            Self::ForcedRods => forced::one_axis(dice, blade, LinkKind::Rod),
            Self::ForcedCables => forced::one_axis(dice, blade, LinkKind::Cable),
            Self::ForcedBlocks => forced::blocks(dice, blade),
            Self::ForcedTwoAxes => forced::two_axes(dice, blade),
            Self::History => forced::variable(dice, blade, signal::history),
            Self::Wavelets => forced::variable(dice, blade, signal::wavelets),
            Self::ResonantCylinder => resonant::test(dice, blade, Exciter::Cylinder, one, variant),
            Self::ResonantTwoCylinders => {
                resonant::test(dice, blade, Exciter::Cylinder, both, variant)
            }
            Self::ResonantMass => resonant::test(dice, blade, Exciter::MovingMass, one, variant),
            Self::ResonantTwoMasses => {
                resonant::test(dice, blade, Exciter::MovingMass, both, variant)
            }
        }
    }
}

pub(super) struct Campaign {
    pub(super) kind: Kind,
    pub(super) length: f64,
    pub(super) rate_hz: f64,
    pub(super) actuators: usize,
    pub(super) set_ups: SetUps,
    /// Each name with its text.
    files: Vec<(&'static str, String)>,
}

impl Campaign {
    pub(super) fn generate(seed: u64) -> Self {
        let (dice, kind) = (&mut Dice::new(seed), KINDS[seed as usize % KINDS.len()]);
        let blade = kind.draw_blade(dice);
        let design = kind.draw_design(dice, &blade, Variant::draw(seed, kind));
        let opening = Opening::draw(dice, kind, &blade, &design);
        let set_ups = SetUps::draw(seed, kind, &design.rigging);
        let to_failure =
            set_ups.failure_limit.map(|it| format!("to_failure = {{ limit = {it} }}\n"));

        let mut sensors = Vec::new();
        let text = [
            head(seed, &blade),
            sections(dice, &blade, &design, opening.has_calibrated_gauges, &mut sensors),
            deflections(dice, kind, (&blade, &design), set_ups, &mut sensors),
            design.rigging.text(),
            design.loads,
            opening.test,
            design.test,
            to_failure.unwrap_or_default(),
        ];
        let cell = |(index, &reading)| Sensor { name: format!("cell-{index}"), unit: "N", reading };
        sensors.extend(design.cell_forces.iter().enumerate().map(cell));
        let limit = set_ups.failure_limit.unwrap_or(1.0);
        let mut needs: Vec<_> =
            design.rigging.links.iter().map(|link| link.need.times(limit)).collect();
        if needs.is_empty() {
            needs.push(IDLE_ACTUATOR);
        }
        let duty = Duty {
            needs: &needs,
            sensors: &sensors,
            set_ups,
            driven_hz: design.frequency_hz,
            sampled_hz: design.frequency_hz.max(opening.frequency_hz),
            when_disabled: if kind.is_resonant() {
                &["bypass"]
            } else {
                &["lock", "bypass", "bleed"]
            },
        };
        let rig = rig::draw(dice, &duty);
        let mut files = design.files;
        files.extend([
            (CAMPAIGN_FILE, text.concat()),
            ("rig.toml", rig.text),
            ("blade.csv", blade.table()),
        ]);
        Self {
            kind,
            length: blade.length,
            rate_hz: rig.rate_hz,
            actuators: needs.len(),
            set_ups,
            files,
        }
    }

    /// Returns the path of the campaign file.
    pub(super) fn write(&self, folder: &Path) -> PathBuf {
        std::fs::create_dir_all(folder).unwrap();
        for (name, text) in &self.files {
            std::fs::write(folder.join(name), text).unwrap();
        }
        folder.join(CAMPAIGN_FILE)
    }
}

/// What comes before the main test.
#[derive(Default)]
struct Opening {
    /// Mostly there is none.
    test: String,
    /// The highest frequency that it measures.
    frequency_hz: f64,
    has_calibrated_gauges: bool,
}

impl Opening {
    fn draw(dice: &mut Dice, kind: Kind, blade: &Blade, design: &Design) -> Self {
        let can_calibrate = matches!(kind, Kind::ForcedRods | Kind::ResonantCylinder)
            && design.rigging.elements.is_empty();
        if can_calibrate && dice.chance(0.15) {
            return Self { test: pulls::calibration_on(dice, &design.rigging), ..Self::default() };
        }
        let has_calibrated_gauges = match kind {
            Kind::Calibration => false,
            _ if kind.is_resonant() => true,
            _ => dice.chance(if kind.is_forced() { 0.85 } else { 0.5 }),
        };
        let (test, frequency_hz) = match !design.rigging.links.is_empty() && dice.chance(0.04) {
            true => properties::frequency_test(dice, blade),
            false => Default::default(),
        };
        Self { test, frequency_hz, has_calibrated_gauges }
    }
}

fn head(seed: u64, blade: &Blade) -> String {
    let stand = blade.stand_stiffness.map(|it| format!("stiffness = \"{it:.3e} N·m/rad\"\n"));
    format!(
        "name = \"Generated campaign {seed}\"\nrig = \"rig.toml\"\nstandard = \"{}\"\n\n\
         [blade]\nfile = \"blade.csv\"\ndamping = \"{:.2} %\"\n\n\
         [stand]\ntilt = \"{:.1} deg\"\n{}\n\
         [[material]]\nname = \"laminate\"\nslope = {SLOPE}\n",
        blade.family.standard,
        100.0 * blade.damping,
        blade.tilt_deg,
        stand.unwrap_or_default()
    )
}

/// The `section` tables, with a gauge on each axis, which join `sensors`.
fn sections(
    dice: &mut Dice,
    blade: &Blade,
    design: &Design,
    calibrated: bool,
    sensors: &mut Vec<Sensor>,
) -> String {
    let (mut text, weights) = (String::new(), Beam::new(blade, &[]).weights());
    for (index, &span) in design.sections.iter().enumerate() {
        let _ = write!(text, "\n[[section]]\nspan = \"{span} m\"\ngauges = [\n");
        for axis in Axis::BOTH {
            let reading = dice.uniform(DESIGN_STRAIN);
            let slope = 1e3 * reading / (blade.design_moment(axis, span) + moment(&weights, span));
            let (key, name) = (axis.name(), format!("{}-{index}", axis.name()));
            let _ = writeln!(
                text,
                "    {{ channel = \"{name}\", {key} = \"{slope:.3e} µε/(kN·m)\", \
                 calibrated = {calibrated} }},"
            );
            sensors.push(Sensor { name, unit: "µε", reading });
        }
        text += "]\n";
    }
    text
}

/// The `deflection` tables, whose sensors join `sensors`. They follow the outermost links.
fn deflections(
    dice: &mut Dice,
    kind: Kind,
    (blade, design): (&Blade, &Design),
    set_ups: SetUps,
    sensors: &mut Vec<Sensor>,
) -> String {
    let (mut text, rigging) = (String::new(), &design.rigging);
    let count = dice.count(usize::from(kind == Kind::Stiffness)..=MAX_DEFLECTION_SENSORS);
    for (index, link) in rigging.links.iter().rev().take(count).enumerate() {
        let (name, span) = (format!("deflection-{index}"), rigging.span_of(link));
        let direction = if rigging.is_vertical(link.axis) { "down" } else { "side" };
        let wire = set_ups.wire_length.map(|times| times * (link.reach + 1.0));
        let sight = match wire.map(|length| rigging.behind(blade, link, length)) {
            Some([along, side, down]) => format!(
                "anchor = {{ along = \"{along:.2} m\", side = \"{side:.2} m\", down = \"{down:.2} m\" }}"
            ),
            None => format!("direction = \"{direction}\""),
        };
        let _ = write!(
            text,
            "\n[[deflection]]\nchannel = \"{name}\"\nspan = \"{span:.2} m\"\n{sight}\n"
        );
        sensors.push(Sensor { name, unit: "m", reading: link.reach + wire.unwrap_or(0.0) });
    }
    text
}
