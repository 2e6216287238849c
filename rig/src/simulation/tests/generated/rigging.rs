//! Saddles, sections and links, and where the links are anchored.

use std::fmt::Write;
use std::ops::Range;

use profiles::plan::Axis;

use super::beam::{Beam, Lump, moment, scaled};
use super::blade::Blade;
use super::dice::Dice;

/// Places, as fractions of the blade's length.
const ONLY_SADDLE: Range<f64> = 0.55..0.8;
const FIRST_SADDLE: Range<f64> = 0.25..0.42;
const LAST_SADDLE: Range<f64> = 0.72..0.9;
/// A saddle's mass over the square of the chord, in kg/m².
const SADDLE_MASS: Range<f64> = 40.0..100.0;
/// Where links attach, as a fraction of the chord from the elastic axis.
const MAX_OFFSET: f64 = 0.1;
/// A saddle disturbs this many chords to each side, with a little to spare.
const DISTURBED_CHORDS: f64 = 0.8;
/// What hangs on the blade with a link, as a fraction of its saddle's mass.
const LINK_MASS: f64 = 0.15;

/// A link's length is its saddle's travel times this, plus the clearance.
const CABLE_LENGTH: Range<f64> = 1.5..3.0;
const ROD_LENGTH: Range<f64> = 2.5..6.0;
const CLEARANCE_M: f64 = 1.5;
const CLEARANCE_PER_LENGTH: f64 = 0.04;
/// Under the greatest force: a cable's strain, and how far a rod and its joints give in m.
const CABLE_STRAIN: Range<f64> = 0.002..0.008;
const ROD_GIVE_M: Range<f64> = 0.001..0.008;
/// A bent blade's point moves towards the root by about this times deflection² over span.
const SHORTENING: f64 = 0.7;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum LinkKind {
    Cable,
    Rod,
    MovingMass { kg: f64 },
}

/// What a test is estimated to ask of an actuator, in SI.
#[derive(Clone, Copy, Default)]
pub(super) struct Need {
    pub(super) force: f64,
    /// The least and the greatest.
    pub(super) stroke: [f64; 2],
    pub(super) speed: f64,
}

impl Need {
    pub(super) fn times(self, factor: f64) -> Self {
        Self { force: factor * self.force, stroke: self.stroke.map(|end| factor * end), ..self }
    }
}

/// How a link's saddle moves on one axis: between two deflections in m, and at most this fast.
#[derive(Clone, Copy, Default)]
pub(super) struct Travel {
    pub(super) range: [f64; 2],
    pub(super) speed: f64,
}

impl Travel {
    pub(super) fn reach(self) -> f64 {
        self.range[0].abs().max(self.range[1].abs())
    }

    /// With a movement of this size and speed, in either direction, on top.
    pub(super) fn widened(self, reach: f64, speed: f64) -> Self {
        Self { range: [self.range[0] - reach, self.range[1] + reach], speed: self.speed + speed }
    }
}

pub(super) struct Saddle {
    pub(super) span: f64,
    pub(super) mass: f64,
    pub(super) tuning_mass: f64,
    offset: f64,
}

impl Saddle {
    pub(super) fn draw(dice: &mut Dice, blade: &Blade, fraction: f64) -> Self {
        let span = centimetres(fraction * blade.length);
        let chord = blade.at(span).chord;
        let offset = if dice.chance(0.25) { dice.uniform(-MAX_OFFSET..MAX_OFFSET) } else { 0.0 };
        let mass = dice.uniform(SADDLE_MASS) * chord * chord;
        Self { span, mass, tuning_mass: 0.0, offset: offset * chord }
    }

    /// About evenly along the outer two thirds.
    pub(super) fn draw_row(dice: &mut Dice, blade: &Blade, count: usize) -> Vec<Self> {
        let [only, first, last] =
            [ONLY_SADDLE, FIRST_SADDLE, LAST_SADDLE].map(|place| dice.uniform(place));
        let fraction = |index: usize| match count {
            1 => only,
            _ => first + (last - first) * index as f64 / (count - 1) as f64,
        };
        (0..count).map(|index| Self::draw(dice, blade, fraction(index))).collect()
    }
}

/// Link `i` belongs to the actuator `a{i}`.
pub(super) struct Link {
    pub(super) kind: LinkKind,
    pub(super) axis: Axis,
    /// Each of its saddles, with the fraction of the force that it gets.
    pub(super) saddles: Vec<(usize, f64)>,
    pub(super) need: Need,
    /// The furthest that its saddles move, in m.
    pub(super) reach: f64,
    /// Along, side and down.
    anchor: [f64; 3],
    stiffness: f64,
}

impl Link {
    /// One that is not sized yet.
    pub(super) fn new(kind: LinkKind, axis: Axis, saddles: Vec<(usize, f64)>) -> Self {
        let need = Need::default();
        Self { kind, axis, saddles, need, reach: 0.0, anchor: [0.0; 3], stiffness: 0.0 }
    }
}

pub(super) struct Rigging {
    pitch_deg: f64,
    /// 1 where tension bends the blade towards flap or edge, and −1 where away.
    pub(super) sense: f64,
    pub(super) saddles: Vec<Saddle>,
    pub(super) links: Vec<Link>,
    /// Its `element` tables.
    pub(super) elements: String,
}

impl Rigging {
    /// Pitches the blade so that links on `axes` pull down or to a side.
    pub(super) fn draw(dice: &mut Dice, axes: &[Axis], saddles: Vec<Saddle>) -> Self {
        let (pitch_deg, sense) = dice.weighted(match axes {
            [Axis::Flap] => &[((0.0, 1.0), 4), ((180.0, -1.0), 2), ((90.0, 1.0), 1)],
            [Axis::Edge] => &[((90.0, 1.0), 3), ((270.0, -1.0), 2), ((0.0, 1.0), 2)],
            _ => &[((0.0, 1.0), 3), ((90.0, 1.0), 1)],
        });
        Self { pitch_deg, sense, saddles, links: Vec::new(), elements: String::new() }
    }

    /// Where an axis points: side and down.
    fn direction(&self, axis: Axis) -> [f64; 2] {
        let (sin, cos) = self.pitch_deg.to_radians().sin_cos();
        match axis {
            Axis::Flap => [-sin, cos],
            Axis::Edge => [cos, sin],
        }
    }

    pub(super) fn is_vertical(&self, axis: Axis) -> bool {
        self.direction(axis)[1].abs() > 0.5
    }

    /// The blade with all that rides on it.
    pub(super) fn beam(&self, blade: &Blade) -> Beam {
        let saddle = |it: &Saddle| Lump { span: it.span, size: it.mass + it.tuning_mass };
        let link = |link: &Link| {
            let moving = if let LinkKind::MovingMass { kg } = link.kind { kg } else { 0.0 };
            Lump { span: self.span_of(link), size: moving + self.mass_of(link) }
        };
        let masses = self.saddles.iter().map(saddle).chain(self.links.iter().map(link));
        Beam::new(blade, &masses.collect::<Vec<_>>())
    }

    /// The mean of a quantity over a link's saddles.
    pub(super) fn mean_at(&self, link: &Link, at_span: impl Fn(f64) -> f64) -> f64 {
        link.saddles.iter().map(|&(saddle, share)| share * at_span(self.saddles[saddle].span)).sum()
    }

    pub(super) fn span_of(&self, link: &Link) -> f64 {
        self.mean_at(link, |span| span)
    }

    fn mass_of(&self, link: &Link) -> f64 {
        link.saddles.iter().map(|&(saddle, _)| LINK_MASS * self.saddles[saddle].mass).sum()
    }

    /// The moment of the blade's weight, by axis.
    pub(super) fn tare(&self, blade: &Blade, span: f64) -> [f64; 2] {
        let level = moment(&self.beam(blade).weights(), span) * blade.tilt_deg.to_radians().cos();
        Axis::BOTH.map(|axis| level * self.direction(axis)[1])
    }

    /// By saddle: each takes the part of a design load that is nearest, and the root moment is kept.
    pub(super) fn design_forces(&self, blade: &Blade, axis: Axis) -> Vec<Lump> {
        let spans: Vec<_> = self.saddles.iter().map(|saddle| saddle.span).collect();
        let bounds: Vec<_> = self.gaps().chain([blade.length]).collect();
        let force = |(&span, ends): (&f64, &[f64])| Lump { span, size: ends[1] - ends[0] };
        let forces: Vec<_> = spans.iter().zip(bounds.windows(2)).map(force).collect();
        scaled(&forces, blade.design_moment(axis, 0.0) / moment(&forces, 0.0))
    }

    /// The middle of the gap inboard of each saddle.
    fn gaps(&self) -> impl Iterator<Item = f64> {
        let spans = self.saddles.iter().map(|saddle| saddle.span);
        spans.clone().zip([0.0].into_iter().chain(spans)).map(|(a, b)| centimetres((a + b) / 2.0))
    }

    /// The root, and one section inboard of each saddle.
    pub(super) fn inboard_sections(&self) -> Vec<f64> {
        [0.0].into_iter().chain(self.gaps()).collect()
    }

    /// A third of the way from the last saddle to the tip.
    pub(super) fn outboard_section(&self, blade: &Blade) -> f64 {
        let last = self.saddles.last().map_or(0.0, |saddle| saddle.span);
        centimetres(last + (blade.length - last) / 3.0)
    }

    pub(super) fn disturbs(&self, blade: &Blade, span: f64) -> bool {
        let is_near =
            |it: &Saddle| (it.span - span).abs() < DISTURBED_CHORDS * blade.at(it.span).chord;
        self.saddles.iter().any(is_near)
    }

    /// Anchors a cable or rod, and works out its need from how its saddle moves along and across it.
    pub(super) fn anchor(
        &mut self,
        dice: &mut Dice,
        blade: &Blade,
        index: usize,
        force: f64,
        [along, across]: [Travel; 2],
    ) {
        let link = &self.links[index];
        let reach = along.reach().max(across.reach());
        let is_cable = link.kind == LinkKind::Cable;
        let length = reach * dice.uniform(if is_cable { CABLE_LENGTH } else { ROD_LENGTH })
            + CLEARANCE_M
            + CLEARANCE_PER_LENGTH * blade.length;
        let give = match is_cable {
            true => length * dice.log_uniform(CABLE_STRAIN),
            false => dice.log_uniform(ROD_GIVE_M),
        };
        let [from_root, side, down] = self.position(blade, link);
        let [to_side, to_down] = self.direction(link.axis).map(|part| self.sense * part * length);
        // The anchor is put in line with where the saddle will be under load.
        let shortening = SHORTENING * along.range[1].powi(2) / from_root;
        let anchor = [from_root - shortening, side + to_side, down + to_down];

        let stretch = 1.0 + give / along.reach();
        // A link that is swung aside has further to reach.
        let slant = across.reach() / length;
        let need = Need {
            force,
            stroke: [
                stretch * along.range[0] - slant * across.reach() / 2.0,
                stretch * along.range[1],
            ],
            speed: stretch * along.speed + slant * across.speed / 2.0,
        };
        let link = &mut self.links[index];
        (link.need, link.reach, link.anchor, link.stiffness) = (need, reach, anchor, force / give);
    }

    /// A point `length` from a link's saddles, which they move away from: along, side and down.
    pub(super) fn behind(&self, blade: &Blade, link: &Link, length: f64) -> [f64; 3] {
        let [along, side, down] = self.position(blade, link);
        let [to_side, to_down] = self.direction(link.axis).map(|part| self.sense * part * length);
        [along, side - to_side, down - to_down]
    }

    /// Where a link's saddles are under the tare: along, side and down.
    fn position(&self, blade: &Blade, link: &Link) -> [f64; 3] {
        let (beam, span) = (self.beam(blade), self.span_of(link));
        let vertical = if self.is_vertical(Axis::Flap) { Axis::Flap } else { Axis::Edge };
        let sag = self.mean_at(link, |span| beam.deflection(vertical, &beam.weights(), span));
        let prebend = self.mean_at(link, |span| blade.at(span).prebend);
        let [side, down] = self.direction(Axis::Flap).map(|part| part * prebend);
        let (sin, cos) = blade.tilt_deg.to_radians().sin_cos();
        [span * cos + (sag + down) * sin, side, (sag + down) * cos - span * sin]
    }

    /// Its `saddle` and `rigging` tables.
    pub(super) fn text(&self) -> String {
        if self.saddles.is_empty() {
            return String::new();
        }
        let (mut text, mut names, mut tuning) = (String::new(), Vec::new(), Vec::new());
        for (index, Saddle { span, mass, tuning_mass, offset }) in self.saddles.iter().enumerate() {
            let _ = write!(
                text,
                "\n[[saddle]]\nname = \"s{index}\"\nspan = \"{span} m\"\nmass = \"{mass:.1} kg\"\n\
                 offset = {{ flap = \"0 m\", edge = \"{offset:.3} m\" }}\n"
            );
            let is_linked = |link: &Link| link.saddles.iter().any(|&(saddle, _)| saddle == index);
            if !self.links.iter().any(is_linked) {
                names.push(format!("s{index}"));
                tuning.push(format!("s{index} = \"{tuning_mass:.1} kg\""));
            }
        }
        let _ =
            write!(text, "\n[[rigging]]\nname = \"main\"\npitch = \"{} deg\"\n", self.pitch_deg);
        if !names.is_empty() {
            let _ =
                write!(text, "saddles = {names:?}\ntuning_masses = {{ {} }}\n", tuning.join(", "));
        }
        text.extend(self.links.iter().enumerate().map(|(index, link)| self.link_text(index, link)));
        text + &self.elements
    }

    fn link_text(&self, index: usize, link: &Link) -> String {
        let share = |(saddle, share): &(usize, f64)| format!("s{saddle} = {share}");
        let saddles = match &link.saddles[..] {
            [(saddle, _)] => format!("saddle = \"s{saddle}\""),
            tree => {
                format!(
                    "whiffle_tree = {{ {} }}",
                    Vec::from_iter(tree.iter().map(share)).join(", ")
                )
            }
        };
        let [along, side, down] = link.anchor;
        let anchored = |kind: &str| {
            format!(
                "kind = \"{kind}\"\nstiffness = \"{:.0} N/m\"\nanchor = {{ along = \"{along:.2} m\", \
                 side = \"{side:.2} m\", down = \"{down:.2} m\" }}",
                link.stiffness
            )
        };
        let kind = match link.kind {
            LinkKind::Cable => anchored("cable"),
            LinkKind::Rod => anchored("rod"),
            LinkKind::MovingMass { kg } => format!(
                "kind = \"moving-mass\"\nmoving_mass = \"{kg:.1} kg\"\ndirection = \"{}\"",
                link.axis.name()
            ),
        };
        let mass = self.mass_of(link);
        format!(
            "\n[[rigging.link]]\nactuator = \"a{index}\"\n{saddles}\n{kind}\nmass = \"{mass:.1} kg\"\n"
        )
    }
}

pub(super) fn centimetres(metres: f64) -> f64 {
    (100.0 * metres).round() / 100.0
}
