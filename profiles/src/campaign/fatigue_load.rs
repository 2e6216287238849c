//! `[fatigue_load]`: the target of each damage point.

use mechanics::damage::Curve;
use mechanics::units::Dimension;

use super::REFUSED;
use super::reader::{MAX_CYCLES, Reader, SAME_SPAN, factor, one_of, section_at};
use super::schedule::{Kind, Request};
use super::sections::{Outline, POINTS, point_at};
use crate::document::{Field, Table};
use crate::factors::{Formulation, product};
use crate::loads::DesignLoads;
use crate::particulars::Factor;
use crate::plan::{Axis, DamagePoint, EquivalentLoad, Section, Standard};

/// By section and point, without factors.
type Loads = Vec<[Option<EquivalentLoad>; POINTS]>;

/// The sections with their damage points, and the factors in their targets.
pub(super) fn read(
    reader: &Reader,
    outlines: Vec<Outline>,
    tests: &[Request],
    design_loads: Option<&DesignLoads>,
) -> (Vec<Section>, Vec<Factor>) {
    let factors = factors(reader, tests);
    let Some(table) = reader.root.key("fatigue_load").maybe(Field::table) else {
        return (outlines.into_iter().map(|outline| outline.section).collect(), Vec::new());
    };
    if reader.root.key("material").optional().is_none() {
        let remedy = "add a [[material]] with its `name` and `slope`";
        table.report("fatigue damage needs the slope of an S-N curve", remedy);
    }
    let (loads, factored) = match one_of(&table, &["design", "target", "from_design_loads"]) {
        Some(("from_design_loads", field)) => {
            (lifetime(reader, field, &outlines, design_loads), Some(field))
        }
        Some((key, field)) => {
            (from_rows(&table, field, &outlines), (key == "design").then_some(field))
        }
        None => {
            table.skip_rest();
            (vec![[None; POINTS]; outlines.len()], None)
        }
    };
    if let (Some(field), None) = (factored, &factors) {
        reader.ask_for_factors(field, "fatigue");
    }
    let factors = factored.and(factors).unwrap_or_default();
    let angles = table.key("required_angles").maybe(|list| list.each(point_at));
    let up_to =
        table.key("required_up_to").optional().map_or(f64::INFINITY, |span| reader.span(span));

    let section = |(Outline { mut section, points }, loads): (Outline, [Option<_>; POINTS])| {
        let aim = |(index, point): (usize, DamagePoint)| {
            let target = loads[index].map(|load: EquivalentLoad| EquivalentLoad {
                range: load.range * product(&factors),
                mean: load.mean,
                cycles: load.cycles / reader.shorten_by,
            });
            let listed = angles.as_ref().is_none_or(|angles| angles.contains(&index));
            let required = target.is_some() && listed && section.span < up_to + SAME_SPAN;
            DamagePoint { target, required, ..point }
        };
        if loads.iter().any(Option::is_some) {
            section.points = points.into_iter().enumerate().map(aim).collect();
        }
        check_means(&table, &section);
        section
    };
    (outlines.into_iter().zip(loads).map(section).collect(), factors)
}

fn factors(reader: &Reader, tests: &[Request]) -> Option<Vec<Factor>> {
    let (table, stated) = reader.factors("fatigue")?;
    let formulation = table.key("formulation").maybe(|field| {
        if !field.is_text() {
            return factor(field).map(Formulation::Stated);
        }
        field.choice(&[
            ("interpolated", Formulation::Interpolated),
            ("safe-side", Formulation::SafeSide),
        ])
    });
    let count = |field: Field| field.whole(1..=MAX_CYCLES).map(|cycles| cycles as f64);
    let service_cycles = match reader.standard {
        Some(Standard::Wind) => None,
        Some(Standard::Marine) => count(table.key("service_cycles")),
        None => table.key("service_cycles").maybe(count),
    };
    // The axis with fewer cycles has the higher factor, which then serves for both.
    let on_axis = |axis| -> f64 {
        // Cycles that run on past the target must not lower the factor of those that reach it.
        let [to_target, on_reference] = [false, true].map(|has_reference| {
            tests.iter().map(move |test| match &test.kind {
                Kind::Cycling(own) if own.reference.is_some() == has_reference => {
                    own.full_length_cycles(axis)
                }
                _ => 0.0,
            })
        });
        let sum: f64 = to_target.sum();
        if sum > 0.0 { sum } else { on_reference.fold(0.0, f64::max) }
    };
    let test_cycles = Axis::BOTH.map(on_axis).into_iter().filter(|&sum| sum > 0.0).reduce(f64::min);
    let formulation = formulation.unwrap_or(Formulation::Interpolated);
    let formulation = formulation.factor(test_cycles.unwrap_or(1e6), service_cycles);
    Some(stated.for_fatigue(reader.standard.unwrap_or(Standard::Wind), formulation))
}

fn lifetime(
    reader: &Reader,
    field: Field,
    outlines: &[Outline],
    design_loads: Option<&DesignLoads>,
) -> Loads {
    if field.flag() == Some(false) || reader.root.key("design_loads").optional().is_none() {
        let remedy = "set it to true and add a [design_loads] table, or list the loads as `design`";
        field.report("there are no design loads to take the fatigue load from", remedy);
    }
    let load = |outline: &Outline, index: usize| {
        let (span, point) = (outline.section.span, outline.points.get(index)?);
        let curve = Curve { slope: point.slope, strength: point.strength };
        let load = design_loads?.equivalent(span, point.weights, curve).unwrap_or_else(|error| {
            let message = format!("at {span} m: {error}");
            field.refuse(
                message,
                "check the material's `slope` and `strength` against the design loads",
            )
        });
        load.filter(|load| load.range > 0.0)
    };
    outlines.iter().map(|outline| std::array::from_fn(|index| load(outline, index))).collect()
}

fn from_rows(table: &Table, rows: Field, outlines: &[Outline]) -> Loads {
    let cycles = table.key("cycles").whole(1..=MAX_CYCLES).map_or(REFUSED, |count| count as f64);
    let between = table
        .key("between_axes")
        .maybe(|field| field.choice(&[("none", false), ("ellipse", true)]));
    let spans: Vec<_> = outlines.iter().map(|outline| outline.section.span).collect();
    let mut loads: Loads = vec![[None; POINTS]; spans.len()];
    for row in rows.tables() {
        let given = row_loads(&row, cycles);
        let Some(section) = section_at(row.key("span"), &spans) else { continue };
        for (point, load) in given {
            // The opposite point feels the same cycles with the other sign.
            loads[section][(point + POINTS / 2) % POINTS] =
                Some(EquivalentLoad { mean: -load.mean, ..load });
            if loads[section][point].replace(load).is_some() {
                row.report(
                    "this direction has a load already",
                    "give each once; opposite points share one",
                );
            }
        }
    }
    if between == Some(true) {
        loads
            .iter_mut()
            .zip(outlines)
            .for_each(|(loads, outline)| fill_ellipse(loads, &outline.points));
    }
    loads
}

/// The loads of one row, each with its point.
fn row_loads(row: &Table, cycles: f64) -> Vec<(usize, EquivalentLoad)> {
    let load = |[range, amplitude, mean]: [&'static str; 3]| {
        let size = |field: Field| field.positive(Dimension::MOMENT).unwrap_or(REFUSED);
        let mean = row.key(mean).maybe(|mean| mean.quantity(Dimension::MOMENT));
        if mean.is_none() && [range, amplitude].iter().all(|key| row.key(key).optional().is_none())
        {
            return None;
        }
        let range = match one_of(row, &[range, amplitude]) {
            Some((key, field)) if key == range => size(field),
            Some((_, field)) => 2.0 * size(field),
            None => REFUSED,
        };
        Some(EquivalentLoad { range, mean: mean.unwrap_or(0.0), cycles })
    };
    let flap = load(["flap_range", "flap_amplitude", "flap_mean"]).map(|load| (0, load));
    let edge = load(["edge_range", "edge_amplitude", "edge_mean"]).map(|load| (POINTS / 4, load));
    for axis in ["flap", "edge"] {
        let remedy = format!(
            "write `{axis}_range` for peak to valley, or `{axis}_amplitude` for half of that"
        );
        if let Some(field) = row.key(axis).optional() {
            field.report("a fatigue load must say whether it is a range or an amplitude", remedy);
            return Vec::new();
        }
    }
    let angle = row.key("angle");
    let oblique = load(["range", "amplitude", "mean"]);
    if oblique.is_none() && (angle.optional().is_some() || flap.or(edge).is_none()) {
        row.report(
            "this row has no fatigue load",
            "give `flap_range` or `flap_amplitude`, the same for edge, or an `angle` with its `range`",
        );
    }
    let oblique = oblique.and_then(|load| Some((point_at(angle)?, load)));
    [flap, edge, oblique].into_iter().flatten().collect()
}

/// Gives the points between the axes the load of flap and edge moments that are uncorrelated.
fn fill_ellipse(loads: &mut [Option<EquivalentLoad>; POINTS], points: &[DamagePoint]) {
    let (Some(flap), Some(edge)) = (loads[0], loads[POINTS / 4]) else { return };
    for (load, DamagePoint { weights: [cos, sin], .. }) in loads.iter_mut().zip(points) {
        load.get_or_insert(EquivalentLoad {
            range: (cos * flap.range).hypot(sin * edge.range),
            mean: cos * flap.mean + sin * edge.mean,
            cycles: flap.cycles,
        });
    }
}

fn check_means(table: &Table, section: &Section) {
    let too_high = |point: &DamagePoint| {
        point.target.zip(point.strength).is_some_and(|(load, strength)| load.mean.abs() >= strength)
    };
    if section.points.iter().any(too_high) {
        table.report(
            format!("at {} m the mean load is above the material's strength", section.span),
            "check the mean, the material's `strength` and the section's strains",
        );
    }
}
