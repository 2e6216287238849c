//! The keys of a fatigue test.

use mechanics::units::Dimension;

use super::reader::{MAX_CYCLES, Reader, by_name, one_of, share};
use super::resonance::{self, Follows};
use super::riggings::Setup;
use super::schedule::{duration, forces, margin, most_over_test};
use super::sections::point_at;
use super::{REFUSED, signals};
use crate::document::{Field, Table};
use crate::plan::Axis;
use crate::programme::Signal;

const USUAL_TRIM_LIMIT: f64 = 0.05;
/// A test that ends on a count aims this much higher, since nothing makes up for a shortfall.
const MARGIN_ON_A_COUNT: f64 = 0.01;
/// The highest share of a reference load. At a slope of 10 it does a thousand times the damage.
const MAX_LEVEL: f64 = 2.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Word {
    Forced,
    Variable,
    Resonant,
}

pub(crate) struct CyclingRequest {
    pub(crate) method: Method,
    /// One or both, flap first.
    pub(crate) axes: Vec<AxisRequest>,
    /// Cycles of the first axis, or passes of a signal, that the load is sized for.
    pub(crate) count: u64,
    /// The same before `shorten_by`, and no more than the count of a reference load.
    full_count: u64,
    /// What sets the load in place of `count`, if the test may run past its target.
    pub(crate) reference: Option<Reference>,
    pub(crate) until_damage: bool,
    /// The share of the target damage to add. Without it, all that earlier tests have left.
    pub(crate) share: Option<f64>,
    pub(crate) margin: f64,
    pub(crate) most_over_test: Option<f64>,
    /// The points round each section that it must test, where the campaign lists them.
    pub(crate) points: Option<Vec<usize>>,
    pub(crate) up_to: f64,
    pub(crate) ramp_s: Option<f64>,
    pub(crate) trim_limit: f64,
    pub(crate) check_every: Option<u64>,
    pub(crate) inspect_every: Option<u64>,
    pub(crate) cooling: Option<[f64; 2]>,
}

/// The load that would do the target damage in some count, and the share of it that a test has.
#[derive(Clone, Copy)]
pub(crate) struct Reference {
    /// That count, as `shorten_by` leaves it.
    pub(crate) cycles: f64,
    /// The index of the test's highest block, and that block's share.
    pub(crate) block: usize,
    pub(crate) level: f64,
}

pub(crate) enum Method {
    Forced(Vec<BlockRequest>),
    Variable(Signal),
    /// With the most tuning mass that the planner may add, by saddle.
    Resonant(Vec<f64>),
}

/// How one axis is loaded. Each method has only some of these keys.
pub(crate) struct AxisRequest {
    pub(crate) axis: Axis,
    pub(crate) frequency_hz: f64,
    /// R: the valley of each force over its peak.
    pub(crate) ratio: f64,
    /// By link, where the campaign states them.
    pub(crate) peak_forces: Option<Vec<f64>>,
    /// By link.
    pub(crate) phases: Vec<f64>,
    /// The links that drive a resonance.
    pub(crate) exciters: Vec<usize>,
    /// What keeps this axis of a resonant test off its natural frequency.
    pub(crate) follows: Option<Follows>,
}

pub(crate) struct BlockRequest {
    /// None where it is the only block.
    pub(crate) cycles: Option<u64>,
    /// Its peak forces as a share of the test's.
    pub(crate) level: f64,
    pub(crate) ratio: Option<f64>,
    /// Of the first axis. The second keeps its ratio to it.
    pub(crate) frequency_hz: Option<f64>,
}

impl CyclingRequest {
    /// The cycles that γef counts on `axis`.
    pub(super) fn full_length_cycles(&self, axis: Axis) -> f64 {
        let Some(request) = self.axes.iter().find(|request| request.axis == axis) else {
            return 0.0;
        };
        self.full_count as f64
            * match &self.method {
                Method::Forced(_) => request.frequency_hz / self.axes[0].frequency_hz,
                Method::Variable(signal) => signal.waves_per_pass(),
                Method::Resonant(_) => 1.0,
            }
    }
}

pub(super) fn read(reader: &Reader, table: &Table, word: Word, setup: &Setup) -> CyclingRequest {
    let count = |field: Field| field.whole(1..=MAX_CYCLES);
    let reference_cycles = table.key("reference_cycles").maybe(count);
    let max_level = if reference_cycles.is_some() { MAX_LEVEL } else { 1.0 };
    let (mut method, full_count) = match word {
        Word::Forced => blocks(reader, table, max_level),
        Word::Variable => (Method::Variable(signals::read(table)), count(table.key("passes"))),
        Word::Resonant => {
            (Method::Resonant(resonance::tuning_limits(table, setup)), count(table.key("cycles")))
        }
    };
    let axes = axes(table, word, setup);
    let reference = reference(
        table,
        reference_cycles.map(|cycles| cycles as f64 / reader.shorten_by),
        &mut method,
        &axes,
    );
    let damage_share = table.key("share").maybe(|field| share(field, 1.0));
    let damage_share = damage_share.or(reference.map(|_| 1.0));
    let until = table.key("until");
    let until_damage = until.maybe(|until| until.choice(&[("damage", true), ("count", false)]));
    if until_damage == Some(true) && damage_share.is_some() {
        until.report(
            "a test of a `share` of the damage, or with `reference_cycles`, ends on its count",
            "remove one of the two keys",
        );
    }
    let until_damage = until_damage.unwrap_or(damage_share.is_none());
    let every = |key| table.key(key).maybe(count).map(|cycles| reader.shortened(cycles));
    let trim = |field: Field| {
        field.quantity_where(
            Dimension::RATIO,
            |limit| (0.0..=0.2).contains(&limit),
            "from 0 % to 20 %",
        )
    };
    CyclingRequest {
        method,
        axes,
        count: reader.shortened(full_count.unwrap_or(1)),
        full_count: full_count.unwrap_or(1).min(reference_cycles.unwrap_or(u64::MAX)),
        reference,
        until_damage,
        share: damage_share,
        margin: margin(table).unwrap_or(if until_damage || reference.is_some() {
            0.0
        } else {
            MARGIN_ON_A_COUNT
        }),
        most_over_test: most_over_test(table),
        points: table.key("angles").maybe(|list| list.each(point_at)),
        up_to: table.key("up_to").optional().map_or(f64::INFINITY, |span| reader.span(span)),
        ramp_s: duration(table, "ramp"),
        trim_limit: table.key("trim_limit").maybe(trim).unwrap_or(USUAL_TRIM_LIMIT),
        check_every: every("check_every"),
        inspect_every: every("inspect_every"),
        cooling: table.key("cooling").maybe(|field| cooling(reader, field)),
    }
}

/// The reference load of so many `cycles`. The levels of any blocks become shares of the highest.
fn reference(
    table: &Table,
    cycles: Option<f64>,
    method: &mut Method,
    axes: &[AxisRequest],
) -> Option<Reference> {
    let field = table.key("level");
    let Some(cycles) = cycles else {
        let remedy = "add `reference_cycles`: the count in which 100 % would do the target damage";
        return field.maybe(|field| field.refuse("a level needs a load to be a share of", remedy));
    };
    if axes.iter().any(|axis| axis.peak_forces.is_some()) {
        table
            .key("reference_cycles")
            .report("`peak_forces` set the load already", "keep one of the two");
    }
    let level = field.maybe(|field| share(field, MAX_LEVEL)).unwrap_or(1.0);
    let Method::Forced(blocks) = method else { return Some(Reference { cycles, block: 0, level }) };
    let levels = blocks.iter().map(|block| block.level).enumerate();
    let (block, highest) = levels.max_by(|a, b| a.1.total_cmp(&b.1))?;
    blocks.iter_mut().for_each(|block| block.level /= highest);
    if level * highest > MAX_LEVEL {
        field.report("with its blocks' levels this passes 200 %", "give only the blocks a `level`");
    }
    Some(Reference { cycles, block, level: level * highest })
}

fn axes(table: &Table, word: Word, setup: &Setup) -> Vec<AxisRequest> {
    let given = |axis: Axis| Some((axis, table.key(axis.name()).maybe(Field::table)?));
    let axes: Vec<_> = Axis::BOTH.into_iter().filter_map(given).collect();
    if word == Word::Variable && axes.len() == 2 {
        table.report("a variable load has one signal, and so one axis", "keep `flap` or `edge`");
    } else if Axis::BOTH.iter().all(|axis| table.key(axis.name()).optional().is_none()) {
        let example = match word {
            Word::Forced => "{ frequency = \"1 Hz\", ratio = 0.1 }",
            Word::Variable => "{ ratio = 0.1 }",
            Word::Resonant => "{ actuator = \"…\" }",
        };
        table.report("neither `flap` nor `edge` is given", format!("add `flap = {example}`"));
    }
    let requests: Vec<_> =
        axes.iter().map(|(axis, table)| axis_request(*axis, table, word, setup)).collect();
    if !requests.is_empty() && requests.iter().all(|request| request.follows.is_some()) {
        table.report(
            "no axis is at resonance",
            "give `lock` or `frequency` to one of two axes only",
        );
    }
    requests
}

fn axis_request(axis: Axis, table: &Table, word: Word, setup: &Setup) -> AxisRequest {
    let or_zero =
        |values: Vec<Option<f64>>| values.iter().map(|value| value.unwrap_or(0.0)).collect();
    let mut request = AxisRequest {
        axis,
        frequency_hz: 0.0,
        ratio: -1.0,
        peak_forces: None,
        phases: vec![0.0; setup.links.len()],
        exciters: Vec::new(),
        follows: None,
    };
    if word == Word::Resonant {
        request.exciters = resonance::exciters(table.key("actuator"), setup).unwrap_or_default();
        request.follows = resonance::follows(table);
        return request;
    }
    request.ratio = ratio(table.key("ratio")).unwrap_or(REFUSED);
    request.peak_forces =
        table.key("peak_forces").optional().map(|field| or_zero(forces(field, setup)));
    if word == Word::Forced {
        request.frequency_hz = frequency(table.key("frequency")).unwrap_or(REFUSED);
        if let Some(field) = table.key("phases").optional() {
            if request.peak_forces.is_none() {
                field.report(
                    "the planner solves only forces that are in phase",
                    "add `peak_forces`",
                );
            }
            let angle = |phase: Field| phase.quantity(Dimension::ANGLE);
            request.phases =
                or_zero(by_name(field, "actuator of this rigging", &setup.actuator_names, angle));
        }
    }
    request
}

pub(super) fn frequency(field: Field) -> Option<f64> {
    field.quantity_where(Dimension::FREQUENCY, |hertz| hertz >= 1e-3, "0.001 Hz or more")
}

fn ratio(field: Field) -> Option<f64> {
    let rule = "from -1 to 0.95: the valley of a force over its peak";
    field.quantity_where(Dimension::RATIO, |ratio| (-1.0..=0.95).contains(&ratio), rule)
}

/// The blocks of a forced test, and its cycles in all before `shorten_by`.
fn blocks(reader: &Reader, table: &Table, max_level: f64) -> (Method, Option<u64>) {
    let block = |block: &Table| BlockRequest {
        cycles: block.key("cycles").whole(1..=MAX_CYCLES),
        level: share(block.key("level"), max_level).unwrap_or(REFUSED),
        ratio: block.key("ratio").maybe(ratio),
        frequency_hz: block.key("frequency").maybe(frequency),
    };
    let mut blocks: Vec<_> = table.key("blocks").tables().iter().map(block).collect();
    if blocks.is_empty() {
        blocks.push(BlockRequest { cycles: None, level: 1.0, ratio: None, frequency_hz: None });
        return (Method::Forced(blocks), table.key("cycles").whole(1..=MAX_CYCLES));
    }
    let round = blocks.iter().filter_map(|block| block.cycles).sum::<u64>().max(1);
    let cycles = one_of(table, &["repeats", "cycles"]).and_then(|(key, field)| match key {
        "repeats" => field.whole(1..=(MAX_CYCLES / round).max(1)).map(|repeats| repeats * round),
        _ => field.whole(1..=MAX_CYCLES),
    });
    for block in &mut blocks {
        block.cycles = block.cycles.map(|cycles| reader.shortened(cycles));
    }
    (Method::Forced(blocks), cycles)
}

fn cooling(reader: &Reader, field: Field) -> Option<[f64; 2]> {
    let table = field.table()?;
    let [pause, resume] =
        ["pause_at", "resume_at"].map(|key| table.key(key).quantity(Dimension::TEMPERATURE));
    let climate = reader.root.key("climate").maybe(Field::table);
    let read = |key| climate.is_some_and(|climate| climate.key(key).optional().is_some());
    if !read("surface") && !read("inside") {
        field.report(
            "nothing reads the laminate's temperature",
            "name `surface` or `inside` in [climate]",
        );
    }
    if resume? >= pause? {
        return field.refuse(
            "cycling would resume before the blade had cooled",
            "set `resume_at` below `pause_at`",
        );
    }
    Some([pause?, resume?])
}
