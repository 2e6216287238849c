//! The blade, its design values, and what the report says about the set-up.

use mechanics::beam::Beam;
use mechanics::layout::Blade;
use mechanics::units::Dimension;

use super::reader::{Reader, share};
use crate::blade::{BladeError, BladeFile, Options};
use crate::document::{Field, Table};
use crate::particulars::{Climate, Design, Particulars, Placement};
use crate::plan::Axis;
use crate::plan::MODES;

const USUAL_TOLERANCE: f64 = 0.05;
/// Well above the drag of any plate.
const MAX_DRAG: f64 = 10.0;

pub(super) fn blade(root: &Table) -> Option<BladeFile> {
    let table = root.key("blade").table()?;
    let positive = |key, dimension| table.key(key).maybe(|field| field.positive(dimension));
    let options = Options {
        length: positive("length", Dimension::LENGTH),
        aerodyn: table.key("aerodyn").maybe(Field::file),
        edge_to_flap: positive("edge_to_flap", Dimension::RATIO),
        chord: positive("chord", Dimension::LENGTH),
        reading: table.reading_options(),
    };
    let [both, flap, edge] = ["damping", "flap_damping", "edge_damping"]
        .map(|key| table.key(key).maybe(|damping| share(damping, 0.2)));
    let drag = table.key("drag_coefficient").maybe(|drag| {
        drag.quantity_where(
            Dimension::RATIO,
            |drag| (0.0..=MAX_DRAG).contains(&drag),
            "from 0 to 10",
        )
    });
    let file = table.key("file");
    let remedy =
        "mend the blade file, or give what it lacks here: `length`, `chord` or `edge_to_flap`";
    let mut read = match crate::blade::read(&file.file()?, &options) {
        Ok(read) => read,
        Err(BladeError::Table(error)) => return file.refuse_file(&error, remedy),
        Err(error) => return file.refuse(error.to_string(), remedy),
    };
    file.account_for(read.account.clone());
    read.aerodyn.iter().for_each(|account| table.key("aerodyn").account_for(account.clone()));
    let [own_flap, own_edge] = read.blade.dampings();
    let damping = flap.or(both).unwrap_or(own_flap);
    let edge_damping = Some(edge.or(both).unwrap_or(own_edge)).filter(|&edge| edge != damping);
    read.blade = Blade { damping, edge_damping, drag, ..read.blade };
    Some(read)
}

/// `[design]`, filled up from the model of the bare blade, with any `cut` that it has at the start.
pub(super) fn design(reader: &Reader, cut: Option<f64>) -> Option<Design> {
    let table = reader.root.key("design").maybe(Field::table);
    let key = |key| table.and_then(|table| table.key(key).optional());
    let mass = key("mass").and_then(|mass| mass.positive(Dimension::MASS));
    let centre_of_gravity = key("centre_of_gravity").map(|centre| reader.span(centre));
    let tolerance = key("tolerance").and_then(|tolerance| share(tolerance, 1.0));
    let stated = ["flap_frequencies", "edge_frequencies"]
        .map(|name| key(name)?.each(|frequency| frequency.positive(Dimension::FREQUENCY)));

    let whole = reader.blade?;
    let cut = cut.and_then(|span| whole.cut(span));
    let blade = cut.as_ref().unwrap_or(whole);
    let modes = match Beam::clamped(blade) {
        Ok(beam) => beam.modes(MODES),
        Err(error) => {
            let remedy = "check the units of the blade's mass and stiffness";
            return reader.root.key("blade").refuse(error.to_string(), remedy);
        }
    };
    let mut frequencies = Vec::new();
    for (axis, stated) in Axis::BOTH.into_iter().zip(stated) {
        let stated = stated.unwrap_or_default();
        let modelled = modes.iter().filter(|mode| Axis::of_mode(mode) == axis).skip(stated.len());
        let all = stated.into_iter().chain(modelled.map(|mode| mode.frequency_hz));
        frequencies.extend(all.map(|frequency_hz| (axis, frequency_hz)));
    }
    frequencies.sort_by(|a, b| a.1.total_cmp(&b.1));
    Some(Design {
        mass: mass.unwrap_or(blade.mass()),
        centre_of_gravity: centre_of_gravity.unwrap_or(blade.centre_of_gravity()),
        frequencies,
        tolerance: tolerance.unwrap_or(USUAL_TOLERANCE),
    })
}

pub(super) fn particulars(root: &Table) -> Particulars {
    let [report, blade] = ["report", "blade"].map(|key| root.key(key).maybe(Field::table));
    let text = |table: Option<Table>, key| table?.key(key).maybe(Field::string);
    let references = report.and_then(|report| report.key("references").optional());
    Particulars {
        client: text(report, "client"),
        laboratory: text(report, "laboratory"),
        location: text(report, "location"),
        engineer: text(report, "engineer"),
        purpose: text(report, "purpose"),
        procedure: text(report, "procedure"),
        blade_type: text(blade, "type"),
        blade_maker: text(blade, "maker"),
        blade_serial: text(blade, "serial"),
        blade_description: text(blade, "description"),
        blade_history: text(blade, "history"),
        references: references.and_then(|list| list.each(Field::string)).unwrap_or_default(),
    }
}

pub(super) fn placement(root: &Table) -> Placement {
    let table = root.key("uncertainty").maybe(Field::table);
    let of = |key, dimension| table?.key(key).maybe(|field| field.non_negative(dimension));
    Placement {
        saddle: of("saddle", Dimension::LENGTH),
        anchor: of("anchor", Dimension::LENGTH),
        section: of("section", Dimension::LENGTH),
        deflection: of("deflection", Dimension::LENGTH),
        gauge_angle: of("gauge_angle", Dimension::ANGLE),
        tare: of("tare", Dimension::RATIO),
    }
}

pub(super) fn climate(reader: &Reader) -> Climate {
    let table = reader.root.key("climate").maybe(Field::table);
    let channels = |key, dimension| {
        let list = table.and_then(|table| table.key(key).optional());
        list.and_then(|list| list.each(|name| reader.channel(name, dimension))).unwrap_or_default()
    };
    Climate {
        ambient: channels("ambient", Dimension::TEMPERATURE),
        surface: channels("surface", Dimension::TEMPERATURE),
        inside: channels("inside", Dimension::TEMPERATURE),
        humidity: channels("humidity", Dimension::RATIO),
    }
}
