//! `analyse calibration`: a pair of blade bridges against known moments (IEC TS 62600-3 8.5.2).

use mechanics::identify::{BridgePair, Calibration};
use mechanics::layout::FlapEdge;
use miette::{IntoDiagnostic, Result, WrapErr, ensure};

use super::findings::{Findings, Sheet, row, with_unit};
use super::input::{self, Request};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The column or formula of the flap bridge's reading.
    #[arg(long, value_name = "NAME", default_value = "#1", allow_hyphen_values = true)]
    flap_bridge: String,
    /// That of the edge bridge's reading.
    #[arg(long, value_name = "NAME", default_value = "#2", allow_hyphen_values = true)]
    edge_bridge: String,
    /// That of the known flap moment.
    #[arg(long, value_name = "NAME", default_value = "#3", allow_hyphen_values = true)]
    flap_moment: String,
    /// That of the known edge moment.
    #[arg(long, value_name = "NAME", default_value = "#4", allow_hyphen_values = true)]
    edge_moment: String,
    #[command(flatten)]
    input: input::Arguments,
}

pub(super) fn run(arguments: Arguments) -> Result<Findings> {
    let Arguments { flap_bridge, edge_bridge, flap_moment, edge_moment, input } = arguments;
    let channels = vec![flap_bridge, edge_bridge, flap_moment, edge_moment];
    let by_place = channels == ["#1", "#2", "#3", "#4"];
    let inputs = input.open(Request { channels, ..Request::default() })?;
    let mut rows: Vec<[f64; 4]> = Vec::new();
    inputs.in_turn(|batch| {
        let row = |row| std::array::from_fn(|column| batch.channels[column][row]);
        rows.extend((0..batch.channels[0].len()).map(row));
    })?;
    let read = rows.len();
    rows.retain(|row| row.iter().all(|value| value.is_finite()));
    ensure!(rows.len() >= 3, "a calibration needs three rows or more with all four values");
    let fit = |bridge: usize| {
        let pull = rows.iter().map(|row| ([row[2], row[3]], row[bridge])).collect();
        Calibration::of(&[pull]).into_diagnostic().wrap_err("cannot fit the bridges")
    };
    let bridges = [fit(0)?, fit(1)?];

    let mut findings = inputs.findings();
    let roles = ["flap_bridge", "edge_bridge", "flap_moment", "edge_moment"];
    for (role, column) in roles.into_iter().zip(inputs.channels()) {
        findings.fact(role, with_unit(&column.name, &column.unit));
    }
    findings.fact("rows", rows.len());
    if by_place && inputs.channels().iter().any(|column| !column.name.starts_with("column ")) {
        let taken =
            "columns were taken by their place: flap bridge, edge bridge, flap moment, edge moment";
        findings.notes.push(taken.to_owned());
    }
    findings.notes.extend(
        (read > rows.len())
            .then(|| format!("{} rows lack a value, and were left out", read - rows.len())),
    );
    let heads = [
        "name",
        "per_flap_moment",
        "per_edge_moment",
        "cross_talk",
        "offset",
        "r_squared",
        "residual",
    ];
    let mut sheet = Sheet::new("bridges", heads);
    for (own, (bridge, column)) in bridges.iter().zip(inputs.channels()).enumerate() {
        let Calibration { sensitivity, offset, fit, .. } = bridge;
        let cross_talk =
            bridge.only_direction.is_none().then(|| sensitivity[1 - own] / sensitivity[own]);
        sheet.rows.push(row![
            column.name,
            sensitivity[0],
            sensitivity[1],
            cross_talk,
            offset,
            fit.r_squared,
            fit.residual
        ]);
    }
    findings.sheets.push(sheet);
    match BridgePair::of(bridges.each_ref()) {
        Ok(pair) => findings.sheets.push(matrix(pair.matrix)),
        Err(_) => {
            let why = "there is no matrix: it needs moments in two directions, and bridges that tell them apart";
            findings.notes.push(why.to_owned());
            findings.failed = true;
        }
    }
    Ok(findings)
}

fn matrix(rows: [FlapEdge; 2]) -> Sheet {
    let mut sheet = Sheet::new("matrix", ["moment", "per_flap_bridge", "per_edge_bridge"]);
    let named = ["flap", "edge"].into_iter().zip(rows);
    sheet.rows.extend(named.map(|(moment, [flap, edge])| row![moment, flap, edge]));
    sheet
}
