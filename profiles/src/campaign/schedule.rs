//! `[[test]]`: the tests in their order, as the campaign asks for them.

use std::f64::consts::FRAC_PI_2;

use mechanics::layout::{Coupling, FlapEdge};
use mechanics::units::Dimension;

use super::REFUSED;
use super::cycling::{self, CyclingRequest};
use super::reader::{Named, Reader, by_name, factor, share};
use super::riggings::{Riggings, Setup};
use super::static_loads::StaticLoad;
use super::to_failure;
use crate::document::{Field, Table};
use crate::factors::{Stated, product};
use crate::particulars::Factor;
use crate::plan::Standard;
use crate::programme::{Listen, Subject};

const USUAL_MARGIN: f64 = 0.005;
const USUAL_LEVELS: u64 = 5;
const MAX_LEVELS: u64 = 100;
const USUAL_DWELL_S: f64 = 3.0;
/// Of its load, for a pull that only measures.
const USUAL_SHARE: f64 = 0.4;
/// No single stage of a test lasts longer than 30 days.
const LONGEST_S: f64 = 30.0 * 86_400.0;

/// One test, not yet solved.
pub(crate) struct Request<'a> {
    pub(crate) id: String,
    /// Where to report what makes it impossible.
    pub(crate) table: Table<'a>,
    pub(crate) setup: Setup,
    pub(crate) inspect_after: bool,
    pub(crate) kind: Kind,
}

pub(crate) enum Kind {
    Pull(PullRequest),
    Cycling(CyclingRequest),
    Listen(Listen),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PullKind {
    Static,
    Stiffness,
    Calibration,
}

pub(crate) struct PullRequest {
    pub(crate) kind: PullKind,
    /// By section, factors included. Empty for a pull that is given only forces.
    pub(crate) targets: Vec<Option<FlapEdge>>,
    pub(crate) factors: Vec<Factor>,
    /// How much of the way from the tare to the targets it goes.
    pub(crate) share: f64,
    pub(crate) margin: f64,
    /// Of the moment along each target.
    pub(crate) most_over_test: Option<f64>,
    /// The same for the size of the whole moment.
    pub(crate) most_whole_over_test: Option<f64>,
    /// The greatest angle between a section's moment and its target.
    pub(crate) most_off_direction: Option<f64>,
    /// By link, where the campaign states them.
    pub(crate) forces: Option<Vec<f64>>,
    pub(crate) levels: Vec<f64>,
    /// The steps of a test to failure.
    pub(crate) beyond: Vec<f64>,
    pub(crate) ramp_s: Option<f64>,
    pub(crate) dwell_s: f64,
    pub(crate) hold_s: f64,
    /// The hold at full length, where a rehearsal has a shorter one.
    pub(crate) full_hold_s: Option<f64>,
}

#[derive(Clone, Copy)]
enum Word {
    Weight,
    Frequency,
    Pull(PullKind),
    Cycling(cycling::Word),
}

const KINDS: [(&str, Word); 8] = [
    ("static", Word::Pull(PullKind::Static)),
    ("forced", Word::Cycling(cycling::Word::Forced)),
    ("variable", Word::Cycling(cycling::Word::Variable)),
    ("resonant", Word::Cycling(cycling::Word::Resonant)),
    ("weight", Word::Weight),
    ("frequency", Word::Frequency),
    ("stiffness", Word::Pull(PullKind::Stiffness)),
    ("calibration", Word::Pull(PullKind::Calibration)),
];

pub(super) fn read<'a>(
    reader: &Reader<'a, '_>,
    riggings: &Riggings,
    loads: &Named<StaticLoad>,
) -> Vec<Request<'a>> {
    let tests = Named::read(&reader.root, "test", "id", |id, &table| {
        let inspect_after = table.key("inspect_after").maybe(Field::flag);
        let word = table.key("kind").choice(&KINDS);
        let read = word.and_then(|word| {
            let setup = setup(&table, word, riggings)?;
            let kind = match word {
                Word::Weight => Kind::Listen(weight(reader, &table)),
                Word::Frequency => Kind::Listen(decay(reader, &table)),
                Word::Pull(kind) => Kind::Pull(pull(reader, &table, kind, &setup, loads)),
                Word::Cycling(word) => Kind::Cycling(cycling::read(reader, &table, word, &setup)),
            };
            Some((setup, kind))
        });
        if read.is_none() {
            table.skip_rest();
        }
        let (setup, kind) = read?;
        let strains_the_blade = matches!(word?, Word::Pull(PullKind::Static) | Word::Cycling(_));
        let inspect_after = inspect_after.unwrap_or(strains_the_blade);
        Some(Request { id: id.to_owned(), table, setup, inspect_after, kind })
    });
    if tests.items.is_empty() {
        reader.root.key("test").report("the campaign has no test", "add a [[test]] table");
    }
    let requests: Vec<_> = tests.items.into_iter().flatten().collect();
    to_failure::check_is_last(&requests);
    requests
}

fn setup(table: &Table, word: Word, riggings: &Riggings) -> Option<Setup> {
    if let Word::Weight = word {
        return Some(riggings.bare.clone());
    }
    let field = table.key("rigging");
    if let Word::Frequency = word {
        let named = field.maybe(|field| riggings.named.get(field));
        return Some(named.unwrap_or(&riggings.bare).unlinked());
    }
    let setup = riggings.named.get(field)?;
    let has = |kind: fn(&Coupling) -> bool| setup.links.iter().any(|link| kind(&link.coupling));
    let resonant = matches!(word, Word::Cycling(cycling::Word::Resonant));
    if setup.links.is_empty() {
        field.report("this rigging has no link", "add a [[rigging.link]] for each actuator");
    } else if resonant && has(Coupling::is_cable) {
        field.report("a cable cannot drive a resonance", "use a rigging of rods or moving masses");
    } else if !resonant && has(|coupling| !coupling.is_anchored()) {
        field.report("a moving mass can only drive a resonance", "use a rigging of cables or rods");
    }
    Some(setup.clone())
}

pub(super) fn duration(table: &Table, key: &'static str) -> Option<f64> {
    let allowed = |time_s| (0.5..=LONGEST_S).contains(&time_s);
    table
        .key(key)
        .maybe(|field| field.quantity_where(Dimension::TIME, allowed, "from 0.5 s to 30 d"))
}

/// How far above its target a test aims.
pub(super) fn margin(table: &Table) -> Option<f64> {
    let allowed = |margin| (0.0..=0.2).contains(&margin);
    table
        .key("margin")
        .maybe(|field| field.quantity_where(Dimension::RATIO, allowed, "from 0 % to 20 %"))
}

pub(super) fn most_over_test(table: &Table) -> Option<f64> {
    table.key("most_over_test").maybe(|field| field.positive(Dimension::RATIO))
}

/// A force for each link, by the name of its actuator.
pub(super) fn forces(field: Field, setup: &Setup) -> Vec<Option<f64>> {
    let force = |force: Field| force.quantity(Dimension::FORCE);
    let forces = by_name(field, "actuator of this rigging", &setup.actuator_names, force);
    if field.is_table() && forces.iter().flatten().all(|&force| force == 0.0) {
        field.report("these forces load nothing", "give a force for each actuator, by its name");
    }
    forces
}

fn weight(reader: &Reader, table: &Table) -> Listen {
    let cell = |cell: &Table| {
        let span = reader.span(cell.key("span"));
        Some((reader.channel(cell.key("channel"), Dimension::FORCE)?, span))
    };
    let tables = table.key("cells").tables();
    let cells: Vec<_> = tables.iter().filter_map(cell).collect();
    if tables.len() < 2
        || (cells.len() == tables.len() && cells.iter().all(|cell| cell.1 == cells[0].1))
    {
        table.key("cells").report(
            "the centre of gravity needs load cells at two spans or more",
            "list them as `cells = [{ channel = \"…\", span = \"2 m\" }, …]`",
        );
    }
    let item = |item: &Table| {
        let mass = item.key("mass").positive(Dimension::MASS);
        [mass.unwrap_or(REFUSED), reader.span(item.key("span"))]
    };
    let tackle = table.key("tackle").tables().iter().map(item).collect();
    let duration_s = duration(table, "duration").unwrap_or(5.0);
    Listen { subject: Subject::Weight { cells, tackle }, duration_s }
}

fn decay(reader: &Reader, table: &Table) -> Listen {
    let field = table.key("channels");
    let channels = field.each(|name| reader.any_channel(name));
    if channels.as_ref().is_some_and(Vec::is_empty) {
        field.report("no channel shows the motion", "name gauges or deflection sensors");
    }
    let duration_s = duration(table, "duration").unwrap_or(60.0);
    Listen { subject: Subject::Decay { channels: channels.unwrap_or_default() }, duration_s }
}

fn pull(
    reader: &Reader,
    table: &Table,
    kind: PullKind,
    setup: &Setup,
    loads: &Named<StaticLoad>,
) -> PullRequest {
    let standard = reader.standard.unwrap_or(Standard::Wind);
    let stated = table.key("forces").optional().map(|field| forces(field, setup));
    let dwell_s = duration(table, "dwell").unwrap_or(USUAL_DWELL_S);
    let mut pull = PullRequest {
        kind,
        targets: Vec::new(),
        factors: Vec::new(),
        share: 1.0,
        margin: 0.0,
        most_over_test: None,
        most_whole_over_test: None,
        most_off_direction: None,
        forces: stated.map(|forces| forces.iter().map(|force| force.unwrap_or(0.0)).collect()),
        levels: levels(table.key("levels")),
        beyond: Vec::new(),
        ramp_s: duration(table, "ramp"),
        dwell_s,
        hold_s: dwell_s,
        full_hold_s: None,
    };
    let mut blade_to_blade = None;
    if kind == PullKind::Static {
        pull.hold_s = duration(table, "hold").unwrap_or(standard.least_hold_s());
        let shortened = duration(table, "shortened_hold").filter(|_| reader.shorten_by > 1.0);
        if let Some(shortened_s) = shortened.filter(|&shortened_s| shortened_s < pull.hold_s) {
            pull.full_hold_s = Some(std::mem::replace(&mut pull.hold_s, shortened_s));
        }
        pull.margin = margin(table).unwrap_or(USUAL_MARGIN);
        pull.most_over_test = most_over_test(table);
        pull.beyond = table.key("to_failure").maybe(to_failure::steps).unwrap_or_default();
        pull.most_whole_over_test =
            table.key("most_whole_over_test").maybe(|field| field.positive(Dimension::RATIO));
        pull.most_off_direction = table.key("most_off_direction").maybe(|field| {
            let is_acute = |angle| angle > 0.0 && angle < FRAC_PI_2;
            field.quantity_where(Dimension::ANGLE, is_acute, "between 0 deg and 90 deg")
        });
        if pull.forces.is_some() && has_no_load(table.key("load"), loads) {
            return pull;
        }
        blade_to_blade = table.key("blade_to_blade").maybe(factor);
    } else if pull.forces.is_none() {
        pull.share = table.key("share").maybe(|field| share(field, 1.0)).unwrap_or(USUAL_SHARE);
    } else {
        return pull;
    }
    let Some(load) = loads.get(table.key("load")) else { return pull };
    match load.factors {
        Some(stated) => {
            let blade_to_blade = blade_to_blade.or(stated.blade_to_blade);
            pull.factors = Stated { blade_to_blade, ..stated }.for_static(standard);
        }
        None if blade_to_blade.is_some() => table.key("blade_to_blade").report(
            "no factor applies to a `target` load",
            "remove this key, or give the load as `design`",
        ),
        None => {}
    }
    let scale = product(&pull.factors);
    pull.targets =
        load.moments.iter().map(|&moment| Some(moment?.map(|part| part * scale))).collect();
    pull
}

/// Whether a test says that it has no load, or leaves it out where none is implied.
fn has_no_load(field: Field, loads: &Named<StaticLoad>) -> bool {
    const NONE: &str = "none";
    match field.optional() {
        Some(field) if loads.names.iter().all(|name| name != NONE) => {
            field.is_text() && field.text() == Some(NONE)
        }
        Some(_) => false,
        // With several loads, a missing key is more likely a slip.
        None => loads.items.is_empty(),
    }
}

/// A count of even steps, or their list.
fn levels(field: Field) -> Vec<f64> {
    if !field.is_list() {
        let count = field.maybe(|count| count.whole(1..=MAX_LEVELS)).unwrap_or(USUAL_LEVELS);
        return (1..=count).map(|level| level as f64 / count as f64).collect();
    }
    let Some(levels) = field.each(|level| share(level, 1.0)) else { return Vec::new() };
    if levels.last() != Some(&1.0) || !levels.is_sorted_by(|low, high| low < high) {
        field.report(
            "levels must rise, and end at 100 %",
            "write them like [\"40 %\", \"70 %\", \"100 %\"]",
        );
    }
    levels
}
