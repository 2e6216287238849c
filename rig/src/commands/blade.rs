//! `bladerig blade`: what a blade file says of the bare blade.

use std::path::PathBuf;

use mechanics::beam::{Beam, Direction};
use mechanics::units::{Dimension, Quantity, UnitError};
use miette::IntoDiagnostic;
use profiles::blade::{self, BladeError, BladeFile, Fault, Options};
use serde::Serialize;

use super::exit::{Exit, print, print_json, tell};
use analysis::Reading;

const MODES: usize = 5;

/// An edge-to-flap ratio that puts every edge mode above those that are listed.
const RIGID_EDGE: f64 = 1e4;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A table of the blade's properties (CSV or xlsx), or an ElastoDyn, BeamDyn, HAWC2 .st or
    /// windIO file.
    file: PathBuf,
    /// The whole blade's length, such as "61.5 m". A file with shares for spans needs it.
    #[arg(long, value_parser = length)]
    length: Option<f64>,
    /// The span at which its tip is cut off, such as "105 m".
    #[arg(long, value_parser = length, value_name = "SPAN")]
    cut: Option<f64>,
    /// An AeroDyn blade file, for chord and prebend.
    #[arg(long, value_name = "FILE")]
    aerodyn: Option<PathBuf>,
    /// Edge stiffness over flap stiffness, for a table without edge stiffness.
    #[arg(long, value_name = "RATIO")]
    edge_to_flap: Option<f64>,
    #[command(flatten)]
    reading: Reading,
}

fn length(text: &str) -> Result<f64, UnitError> {
    Quantity::parse_as(text, Dimension::LENGTH)
}

#[derive(Serialize)]
struct Properties {
    length_m: f64,
    mass_kg: f64,
    centre_of_gravity_m: f64,
    modes: Vec<Mode>,
    /// Which rows of the file were read.
    source: String,
    notes: Vec<String>,
}

#[derive(Serialize)]
struct Mode {
    direction: Direction,
    frequency_hz: f64,
}

pub(super) fn run(arguments: Arguments, json: bool) -> miette::Result<Exit> {
    let properties = properties(arguments)?;
    tell(&format!("Read {}", properties.source));
    for note in &properties.notes {
        tell(&format!("note: {note}"));
    }
    if json { print_json(&properties) } else { print(&text(&properties)) }?;
    Ok(Exit::Passed)
}

fn properties(arguments: Arguments) -> miette::Result<Properties> {
    let Arguments { file, length, cut, aerodyn, edge_to_flap, reading } = arguments;
    let mut options =
        Options { length, aerodyn, edge_to_flap, chord: None, reading: reading.options() };
    let mut read = blade::read(&file, &options);
    let flap_only = matches!(read, Err(BladeError::Unfit { fault: Fault::NoEdgeStiffness, .. }));
    if flap_only {
        options.edge_to_flap = Some(RIGID_EDGE);
        read = blade::read(&file, &options);
    }
    let BladeFile { blade, account, aerodyn, .. } = read.map_err(|error| match error {
        BladeError::Unfit { fault: Fault::NoLength, .. } => {
            miette::miette!(help = "add it as in --length \"61.5 m\"", "{error}")
        }
        _ => miette::miette!("{error}"),
    })?;
    let blade = match cut {
        Some(span) => blade.cut(span).ok_or_else(|| {
            let help = format!("give a span between 0 m and {} m", blade.length());
            miette::miette!(help = help, "a cut at {span} m is not on the blade")
        })?,
        None => blade,
    };
    let mut notes = account.notes;
    notes.extend(aerodyn.into_iter().flat_map(|account| account.notes));
    let mut modes = Beam::clamped(&blade).into_diagnostic()?.modes(MODES);
    if flap_only {
        modes.retain(|mode| mode.direction == Direction::Flap);
        notes.push(
            "the table has no edge stiffness, so edge modes are unknown and the blade is taken as \
             rigid edgewise; --edge-to-flap gives an estimate"
                .to_owned(),
        );
    }
    let listed = modes
        .iter()
        .map(|mode| Mode { direction: mode.direction, frequency_hz: mode.frequency_hz });
    Ok(Properties {
        length_m: blade.length(),
        mass_kg: blade.mass(),
        centre_of_gravity_m: blade.centre_of_gravity(),
        modes: listed.collect(),
        source: account.rows,
        notes,
    })
}

fn text(properties: &Properties) -> String {
    let mut lines = vec![
        format!("Length             {:>10.3} m", properties.length_m),
        format!("Mass               {:>10.1} kg", properties.mass_kg),
        format!("Centre of gravity  {:>10.3} m from the root", properties.centre_of_gravity_m),
        "\nNatural frequencies, clamped at the root".to_owned(),
    ];
    for (index, mode) in properties.modes.iter().enumerate() {
        let same =
            properties.modes[..=index].iter().filter(|lower| lower.direction == mode.direction);
        let name = if mode.direction == Direction::Flap { "Flap" } else { "Edge" };
        lines.push(format!("{name} {:<14}{:>10.3} Hz", same.count(), mode.frequency_hz));
    }
    lines.join("\n")
}
