//! `[[static_load]]`: the extreme moments that pulls aim at.

use mechanics::layout::FlapEdge;
use mechanics::units::Dimension;

use super::reader::{Named, Reader, SAME_SPAN, flap_edge, one_of, section_at};
use crate::document::{Field, Table};
use crate::factors::Stated;
use crate::loads::DesignLoads;

pub(super) struct StaticLoad {
    /// By section.
    pub(super) moments: Vec<Option<FlapEdge>>,
    /// None where the moments are targets already.
    pub(super) factors: Option<Stated>,
}

pub(super) fn read(
    reader: &Reader,
    spans: &[f64],
    design_loads: Option<&DesignLoads>,
) -> Named<StaticLoad> {
    let stated = reader.factors("static").map(|(_, stated)| stated);
    Named::read(&reader.root, "static_load", "name", |_, table| {
        let Some((key, field)) = one_of(table, &["design", "target", "direction"]) else {
            table.skip_rest();
            return StaticLoad { moments: vec![None; spans.len()], factors: stated };
        };
        if key != "target" && stated.is_none() {
            reader.ask_for_factors(field, "static");
        }
        let moments = match key {
            "direction" => from_envelope(reader, table, spans, design_loads),
            _ => from_rows(field, spans),
        };
        StaticLoad { moments, factors: stated.filter(|_| key != "target") }
    })
}

fn from_rows(field: Field, spans: &[f64]) -> Vec<Option<FlapEdge>> {
    let mut moments = vec![None; spans.len()];
    for row in field.tables() {
        let moment = flap_edge(&row, Dimension::MOMENT);
        if moment == [0.0; 2] {
            row.report("this moment is zero", "leave out a section that has no target");
        }
        let section = section_at(row.key("span"), spans);
        if section.and_then(|section| moments[section].replace(moment)).is_some() {
            row.report("this section has a moment already", "give `flap` and `edge` in one row");
        }
    }
    moments
}

fn from_envelope(
    reader: &Reader,
    table: &Table,
    spans: &[f64],
    design_loads: Option<&DesignLoads>,
) -> Vec<Option<FlapEdge>> {
    let field = table.key("direction");
    if reader.root.key("design_loads").optional().is_none() {
        let remedy = "add a [design_loads] table, or list the moments as `design`";
        field.report("there are no design loads to take this direction from", remedy);
    }
    let angle = field.quantity(Dimension::ANGLE);
    let up_to = table.key("up_to").optional().map_or(f64::INFINITY, |span| reader.span(span));
    let moment = |&span: &f64| {
        let (angle, envelope) = (angle?, design_loads?.envelope(span)?);
        let size = envelope.at(angle);
        (size > 0.0 && span < up_to + SAME_SPAN).then(|| [size * angle.cos(), size * angle.sin()])
    };
    spans.iter().map(moment).collect()
}
