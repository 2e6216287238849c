//! Sections with their gauges and materials, and deflection sensors.

use std::f64::consts::TAU;

use mechanics::damage::STEEPEST_SLOPE;
use mechanics::layout::{FlapEdge, Lab, Sight};
use mechanics::units::Dimension;

use super::REFUSED;
use super::reader::{Named, Reader, SAME_SPAN, flap_edge, one_of};
use super::riggings::anchor;
use crate::document::{Field, Table};
use crate::plan::{Axis, DamagePoint, Deflection, Gauge, GaugePlace, Section};

/// One every 15° (D.1).
pub(super) const POINTS: usize = 24;

/// A section, and its damage points before they have targets.
pub(super) struct Outline {
    pub(super) section: Section,
    /// Empty if the campaign has no material.
    pub(super) points: Vec<DamagePoint>,
}

#[derive(Clone, Copy)]
struct Material {
    slope: f64,
    /// As a strain.
    strength: Option<f64>,
}

pub(super) fn read(reader: &Reader) -> Vec<Outline> {
    let materials = Named::read(&reader.root, "material", "name", |_, table| {
        let allowed = |slope| (1.0..=STEEPEST_SLOPE).contains(&slope);
        let rule = format!("from 1 to {STEEPEST_SLOPE}");
        let slope = table.key("slope").quantity_where(Dimension::RATIO, allowed, &rule);
        let strength = table.key("strength").maybe(|field| field.positive(Dimension::STRAIN));
        Material { slope: slope.unwrap_or(REFUSED), strength }
    });
    let mut outlines: Vec<Outline> = Vec::new();
    let mut channels = Vec::new();
    for table in reader.root.key("section").tables() {
        let span = reader.span(table.key("span"));
        if outlines.last().is_some_and(|last| span < last.section.span + SAME_SPAN) {
            table.key("span").report("this section is out of order", "list them from root to tip");
        }
        let gauges = table.key("gauges").tables();
        let gauges: Vec<_> =
            gauges.iter().filter_map(|table| gauge(reader, table, &mut channels)).collect();
        let points = points(&table, &gauges, &materials);
        let groups = super::gauge_groups::read(reader, &table, &gauges);
        outlines.push(Outline {
            section: Section { span, gauges, groups, points: Vec::new() },
            points,
        });
    }
    if outlines.is_empty() {
        let remedy = "add a [[section]] for each place where loads are judged";
        reader.root.key("section").report("the campaign has no section", remedy);
    }
    outlines
}

fn gauge(reader: &Reader, table: &Table, taken: &mut Vec<usize>) -> Option<Gauge> {
    let sensitivity = flap_edge(table, Dimension::STRAIN_PER_MOMENT);
    if sensitivity == [0.0; 2] {
        table.report("this gauge feels no moment", "give the strain that the design predicts");
    }
    let calibrated = table.key("calibrated").maybe(Field::flag).unwrap_or(false);
    let place = table.key("place").maybe(|place| {
        place.choice(&[
            ("pressure-cap", GaugePlace::PressureCap),
            ("suction-cap", GaugePlace::SuctionCap),
            ("leading-edge", GaugePlace::LeadingEdge),
            ("trailing-edge", GaugePlace::TrailingEdge),
            ("web", GaugePlace::Web),
            ("bolt", GaugePlace::Bolt),
        ])
    });
    let channel = sole_channel(reader, table, Dimension::STRAIN, taken)?;
    Some(Gauge { channel, sensitivity, calibrated, place })
}

/// A table's `channel`, which no other sensor may have.
fn sole_channel(
    reader: &Reader,
    table: &Table,
    dimension: Dimension,
    taken: &mut Vec<usize>,
) -> Option<usize> {
    let field = table.key("channel");
    let channel = reader.channel(field, dimension)?;
    if reader.facility.is_some() && taken.contains(&channel) {
        return field.refuse("this channel is in use already", "give each sensor its own");
    }
    taken.push(channel);
    Some(channel)
}

/// The index of the point at an angle.
pub(super) fn point_at(field: Field) -> Option<usize> {
    let steps = field.quantity(Dimension::ANGLE)? / TAU * POINTS as f64;
    if (steps - steps.round()).abs() > 1e-3 {
        return field.refuse("there is no damage point at this angle", "use a multiple of 15 deg");
    }
    Some(steps.round().rem_euclid(POINTS as f64) as usize)
}

fn points(table: &Table, gauges: &[Gauge], materials: &Named<Material>) -> Vec<DamagePoint> {
    let stated = table.key("strain_per_moment").maybe(Field::table);
    let strain_per_moment = match stated {
        Some(stated) => flap_edge(&stated, Dimension::STRAIN_PER_MOMENT),
        None => Axis::BOTH.map(|axis| {
            let along = gauges.iter().filter(|gauge| Axis::nearest(gauge.sensitivity) == axis);
            along.map(|gauge| axis.of(gauge.sensitivity).abs()).fold(0.0, f64::max)
        }),
    };
    let chosen = materials_round(table, materials);
    if materials.items.is_empty() {
        return Vec::new();
    }
    let has_strength = chosen.iter().any(|&index| materials.items[index].strength.is_some());
    if has_strength && strain_per_moment.contains(&0.0) {
        table.report(
            "a material's `strength` needs this section's strain in both directions",
            "add `strain_per_moment = { flap = …, edge = … }`, or gauges on a cap and an edge",
        );
    }
    let point = |(index, material): (usize, usize)| {
        let angle = TAU * index as f64 / POINTS as f64;
        // Rounding makes the four principal points exact.
        let weights = [angle.cos(), angle.sin()].map(|weight| (weight * 1e12).round() / 1e12);
        let Material { slope, strength } = materials.items[material];
        DamagePoint {
            angle,
            weights,
            material: materials.names[material].clone(),
            slope,
            strength: strength.map(|strain| strain * moment_per_strain(weights, strain_per_moment)),
            target: None,
            required: false,
            guard_band: 0.0,
        }
    };
    chosen.into_iter().enumerate().map(point).collect()
}

/// On an elliptical outline, at the place whose strain follows the moment along `weights`.
fn moment_per_strain(weights: FlapEdge, strain_per_moment: FlapEdge) -> f64 {
    (weights[0] / strain_per_moment[0]).hypot(weights[1] / strain_per_moment[1])
}

/// The material of each point: the campaign's first, but for the section's `materials`.
fn materials_round(table: &Table, materials: &Named<Material>) -> [usize; POINTS] {
    let mut chosen = [0; POINTS];
    for arc in table.key("materials").tables() {
        let material = materials.index(arc.key("name"));
        let (from, to) = match (arc.key("from").optional(), arc.key("to").optional()) {
            (None, None) => (Some(0), Some(POINTS - 1)),
            _ => (point_at(arc.key("from")), point_at(arc.key("to"))),
        };
        if let (Some(material), Some(from), Some(to)) = (material, from, to) {
            for step in 0..=(to + POINTS - from) % POINTS {
                chosen[(from + step) % POINTS] = material;
            }
        }
    }
    chosen
}

pub(super) fn deflections(reader: &Reader) -> Vec<Deflection> {
    const DIRECTIONS: [(&str, Lab); 5] = [
        ("down", [0.0, 0.0, 1.0]),
        ("up", [0.0, 0.0, -1.0]),
        ("side", [0.0, 1.0, 0.0]),
        ("-side", [0.0, -1.0, 0.0]),
        ("along", [1.0, 0.0, 0.0]),
    ];
    let mut channels = Vec::new();
    let sensor = |table: &Table| {
        let span = reader.span(table.key("span"));
        let sight = one_of(table, &["direction", "anchor"]).and_then(|(key, field)| match key {
            "direction" => field.choice(&DIRECTIONS).map(Sight::Along),
            _ => Some(Sight::Wire(anchor(table))),
        });
        let channel = sole_channel(reader, table, Dimension::LENGTH, &mut channels);
        let (channel, sight) = channel.zip(sight)?;
        if sight.anchor().is_some()
            && reader.facility.is_some_and(|rig| !rig.channels[channel].zeroed)
        {
            table.key("channel").report(
                "a draw-wire counts from its length under the tare, and this channel is not zeroed",
                "take `zeroed = false` off the channel",
            );
        }
        Some(Deflection { channel, span, sight })
    };
    reader.root.key("deflection").tables().iter().filter_map(sensor).collect()
}
