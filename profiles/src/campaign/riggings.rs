//! The stand, the saddles, and the ways in which the blade is rigged.

use std::f64::consts::FRAC_PI_4;

use mechanics::layout::{Branch, Coupling, FlapEdge, Lab, Link, Saddle, Stand};
use mechanics::units::Dimension;

use super::REFUSED;
use super::elements::{self, Tunable};
use super::reader::{Named, Reader, by_name, flap_edge, one_of, share};
use crate::document::{Field, Table};

/// A saddle disturbs this many chords to each side (9.2).
const DISTURBED_CHORDS: f64 = 0.75;
/// A moving mass rides on its cylinder, which is taken as rigid. In N/m.
const RIGID: f64 = 1e9;

/// One way to rig the blade, as the campaign states it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Setup {
    pub(crate) name: String,
    pub(crate) stand: Stand,
    /// The span at which the blade has been cut by then.
    pub(crate) cut: Option<f64>,
    /// The saddles that are on the blade.
    pub(crate) saddles: Vec<Fitted>,
    pub(crate) links: Vec<Link>,
    pub(crate) elements: Vec<Tunable>,
    /// The facility's actuator, by link.
    pub(crate) actuators: Vec<usize>,
    /// Its name, by link.
    pub(crate) actuator_names: Vec<String>,
}

/// A saddle on the blade.
#[derive(Clone, Debug)]
pub(crate) struct Fitted {
    pub(crate) name: String,
    /// Without its tuning mass.
    pub(crate) saddle: Saddle,
    pub(crate) tuning_mass: f64,
    pub(crate) slip_force: Option<f64>,
    pub(crate) disturbed: [f64; 2],
}

pub(super) struct Riggings {
    /// The blade alone on its stand.
    pub(super) bare: Setup,
    pub(super) named: Named<Setup>,
}

pub(super) fn read(reader: &Reader) -> Riggings {
    let stand = reader.root.key("stand").maybe(Field::table).map_or_else(Stand::default, |table| {
        let stiffness =
            table.key("stiffness").maybe(|field| field.positive(Dimension::TURNING_STIFFNESS));
        turned(&table, &Stand { stiffness, ..Stand::default() })
    });
    let saddles =
        Named::read(&reader.root, "saddle", "name", |name, table| saddle(reader, name, table));
    let bare = Setup { name: "bare blade".to_owned(), stand, ..Setup::default() };
    let mut earlier: Vec<Setup> = Vec::new();
    let named = Named::read(&reader.root, "rigging", "name", |name, table| {
        let names = earlier.iter().map(|setup| setup.name.as_str());
        let like = table.key("like").maybe(|like| like.reference("earlier rigging", names));
        let like = like.map_or(&bare, |index| &earlier[index]).clone();
        let start = Setup { name: name.to_owned(), stand: turned(table, &like.stand), ..like };
        let setup = rigging(reader, table, &saddles, start);
        earlier.push(setup.clone());
        setup
    });
    Riggings { bare, named }
}

/// `stand` with the table's `tilt` and `pitch`.
fn turned(table: &Table, stand: &Stand) -> Stand {
    let tilt = table.key("tilt").maybe(|tilt| {
        tilt.quantity_where(
            Dimension::ANGLE,
            |tilt| tilt.abs() <= FRAC_PI_4,
            "within 45 deg of level",
        )
    });
    let pitch = table.key("pitch").maybe(|pitch| pitch.quantity(Dimension::ANGLE));
    Stand { tilt: tilt.unwrap_or(stand.tilt), pitch: pitch.unwrap_or(stand.pitch), ..*stand }
}

fn saddle(reader: &Reader, name: &str, table: &Table) -> Fitted {
    let span = reader.span(table.key("span"));
    if span == 0.0 {
        table.key("span").report("a saddle at the root bends nothing", "move it outwards");
    }
    let mass = table.key("mass").non_negative(Dimension::MASS).unwrap_or(REFUSED);
    let offset = table.key("offset").maybe(Field::table);
    let offset = offset.map_or([0.0; 2], |offset| flap_edge(&offset, Dimension::LENGTH));
    let chord = reader.blade.filter(|_| span.is_finite()).and_then(|blade| {
        blade.at(span).chord.or_else(|| {
            reader.root.key("blade").refuse(
                "the chord is not known, and so neither is the stretch that a saddle disturbs",
                "add a chord column to the blade file, or `chord` or `aerodyn` to [blade]",
            )
        })
    });
    let reach = DISTURBED_CHORDS * chord.unwrap_or(REFUSED);
    Fitted {
        name: name.to_owned(),
        saddle: Saddle { span, mass, offset },
        tuning_mass: 0.0,
        slip_force: table.key("slip_force").maybe(|force| force.positive(Dimension::FORCE)),
        disturbed: [span - reach, span + reach],
    }
}

fn rigging(reader: &Reader, table: &Table, saddles: &Named<Fitted>, mut setup: Setup) -> Setup {
    for table in table.key("link").tables() {
        let field = table.key("actuator");
        let name = field.string().unwrap_or_default();
        if !name.is_empty() && setup.actuator_names.contains(&name) {
            field.report(
                "this actuator has a link already",
                "for two saddles, use a `whiffle_tree`",
            );
        }
        let actuator = reader.facility.filter(|_| field.is_text()).and_then(|facility| {
            field.reference("actuator", facility.actuators.iter().map(|each| each.name.as_str()))
        });
        setup.actuators.push(actuator.unwrap_or_default());
        setup.actuator_names.push(name);
        let mut link = link(&table, saddles, &mut setup);
        let reeving = reader.facility.zip(actuator).and_then(|(rig, at)| rig.actuators[at].reeving);
        link.mass +=
            hanging_rope(&table, &link, &setup) * f64::from(reeving.map_or(1, |it| it.parts));
        setup.links.push(link);
    }
    for table in table.key("element").tables() {
        let saddle = saddles.index(table.key("saddle")).map(|at| setup.fit(&saddles.items[at]));
        setup.elements.extend(elements::read(&table, saddle));
    }
    let unlinked = table.key("saddles").maybe(|list| list.each(|name| saddles.index(name)));
    for index in unlinked.unwrap_or_default() {
        setup.fit(&saddles.items[index]);
    }
    if let Some(field) = table.key("tuning_masses").optional() {
        let masses =
            by_name(field, "saddle", &saddles.names, |mass| mass.non_negative(Dimension::MASS));
        for (saddle, mass) in saddles.items.iter().zip(masses) {
            if let Some(mass) = mass {
                let index = setup.fit(saddle);
                setup.saddles[index].tuning_mass = mass;
            }
        }
    }
    setup
}

impl Setup {
    /// Puts a saddle on the blade unless it is there already, and gives its index.
    fn fit(&mut self, saddle: &Fitted) -> usize {
        self.saddles.iter().position(|fitted| fitted.name == saddle.name).unwrap_or_else(|| {
            self.saddles.push(saddle.clone());
            self.saddles.len() - 1
        })
    }

    pub(crate) fn saddle_names(&self) -> Vec<String> {
        self.saddles.iter().map(|fitted| fitted.name.clone()).collect()
    }

    /// The same saddles, with no link and no element.
    pub(super) fn unlinked(&self) -> Self {
        Self {
            links: vec![],
            elements: vec![],
            actuators: vec![],
            actuator_names: vec![],
            ..self.clone()
        }
    }
}

#[derive(Clone, Copy)]
enum LinkKind {
    Cable,
    Rod,
    MovingMass,
}

fn link(table: &Table, saddles: &Named<Fitted>, setup: &mut Setup) -> Link {
    let kinds =
        [("cable", LinkKind::Cable), ("rod", LinkKind::Rod), ("moving-mass", LinkKind::MovingMass)];
    let branches = branches(table, saddles, setup);
    let mass = table.key("mass").maybe(|mass| mass.non_negative(Dimension::MASS)).unwrap_or(0.0);
    let stiffness = || table.key("stiffness").positive(Dimension::STIFFNESS).unwrap_or(REFUSED);
    let (coupling, stiffness) = match table.key("kind").choice(&kinds) {
        Some(LinkKind::Cable) => (Coupling::Cable { anchor: anchor(table) }, stiffness()),
        Some(LinkKind::Rod) => (Coupling::Rod { anchor: anchor(table) }, stiffness()),
        Some(LinkKind::MovingMass) => (moving_mass(table), RIGID),
        None => {
            table.skip_rest();
            (Coupling::Rod { anchor: [REFUSED; 3] }, REFUSED)
        }
    };
    Link { coupling, branches, stiffness, mass }
}

/// The mass in kg that one part of a cable hangs on the blade. The anchor carries the other half.
fn hanging_rope(table: &Table, link: &Link, setup: &Setup) -> f64 {
    let Coupling::Cable { anchor: [along, side, down] } = link.coupling else { return 0.0 };
    let per_metre = table.key("rope").maybe(|rope| rope.positive(Dimension::MASS_PER_LENGTH));
    let Some(per_metre) = per_metre else { return 0.0 };
    let spans = link.branches.iter().map(|to| to.share * setup.saddles[to.saddle].saddle.span);
    let (span, (rise, run)) = (spans.sum::<f64>(), setup.stand.tilt.sin_cos());
    let length = (along - span * run).hypot(side).hypot(down + span * rise);
    // To the kilogram, as people will read it.
    (per_metre * length / 2.0).round()
}

/// The fixed end of a link or of a draw-wire.
pub(super) fn anchor(of: &Table) -> Lab {
    let Some(table) = of.key("anchor").table() else {
        return [REFUSED; 3];
    };
    let length = |field: Field| {
        field.quantity_where(Dimension::LENGTH, |part| part.abs() <= 1e3, "within 1 km of the root")
    };
    let side = table.key("side").maybe(length).or(Some(0.0));
    [length(table.key("along")), side, length(table.key("down"))]
        .map(|part| part.unwrap_or(REFUSED))
}

fn moving_mass(table: &Table) -> Coupling {
    const DIRECTIONS: [(&str, FlapEdge); 2] = [("flap", [1.0, 0.0]), ("edge", [0.0, 1.0])];
    Coupling::MovingMass {
        mass: table.key("moving_mass").positive(Dimension::MASS).unwrap_or(REFUSED),
        direction: table.key("direction").choice(&DIRECTIONS).unwrap_or([REFUSED; 2]),
    }
}

fn branches(table: &Table, saddles: &Named<Fitted>, setup: &mut Setup) -> Vec<Branch> {
    let shares: Vec<(usize, f64)> = match one_of(table, &["saddle", "whiffle_tree"]) {
        Some(("saddle", field)) => {
            saddles.index(field).map(|index| (index, 1.0)).into_iter().collect()
        }
        Some((_, field)) => {
            let shares = by_name(field, "saddle", &saddles.names, |field| share(field, 1.0));
            let sum: f64 = shares.iter().flatten().sum();
            if (sum - 1.0).abs() > 2e-3 {
                let message = format!("these shares add up to {:.1} %", 100.0 * sum);
                field.report(message, "give each saddle's share of the force, 100 % in all");
            }
            shares
                .iter()
                .enumerate()
                .filter_map(|(index, &share)| Some((index, share? / sum)))
                .collect()
        }
        None => Vec::new(),
    };
    let branch = |(index, share)| Branch { saddle: setup.fit(&saddles.items[index]), share };
    shares.into_iter().map(branch).collect()
}
