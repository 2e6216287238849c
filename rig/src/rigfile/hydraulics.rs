//! The rig file's `[hydraulics]` table: the supply, and the inputs that guard it. A rig with no oil
//! has `[drives]` in its place, with only those inputs.

use control::LowPressure;
use mechanics::units::Dimension;
use profiles::document::Table;
use sensing::{Hydraulics, SupplyPressure};

use super::channels::{Channels, Kind};
use super::outputs::Outputs;

pub(super) fn read(
    root: &Table,
    channels: &Channels,
    outputs: &mut Outputs,
    has_cylinders: bool,
) -> Option<(Hydraulics, Option<LowPressure>)> {
    let (hydraulics, drives) = (root.key("hydraulics"), root.key("drives"));
    if !has_cylinders && hydraulics.optional().is_none() {
        return Some((chain(&drives.table()?, channels, outputs)?, None));
    }
    if drives.optional().is_some() {
        drives.table().inspect(Table::skip_rest);
        drives.report(
            "`[drives]` is for a rig with no hydraulics",
            "put its keys into `[hydraulics]`, whose `enable` enables the drives too",
        );
    }
    with_oil(&hydraulics.table()?, channels, outputs)
}

/// What every rig has.
fn chain(table: &Table, channels: &Channels, outputs: &mut Outputs) -> Option<Hydraulics> {
    let mut output = |point| outputs.add(point).map(|(index, _)| index);
    let switch = |field| channels.find(field, &[Kind::Switch]);
    let counter = |field| channels.find(field, &[Kind::Counter]);
    let enable = output(table.key("enable"));
    let estop = switch(table.key("estop"));
    Some(Hydraulics {
        heartbeat: table.key("heartbeat").maybe(output),
        guards: table.key("guards").maybe(|list| list.each(switch)).unwrap_or_default(),
        watchdog: table.key("watchdog").maybe(switch),
        scan_counters: table
            .key("scan_counters")
            .maybe(|list| list.each(counter))
            .unwrap_or_default(),
        enable: enable?,
        estop: estop?,
        pump: None,
        pressure: None,
        flow: None,
        oil_temperature: None,
        oil_level: None,
    })
}

fn with_oil(
    table: &Table,
    channels: &Channels,
    outputs: &mut Outputs,
) -> Option<(Hydraulics, Option<LowPressure>)> {
    let pump = table.key("pump").maybe(|point| outputs.add(point)).map(|(index, _)| index);
    let chain = chain(table, channels, outputs);
    let (high, low) = (table.key("high_pressure"), table.key("low_pressure"));
    let has_both = high.optional().or(low.optional()).is_some();
    let high = has_both.then(|| outputs.add(high)).flatten().map(|(index, _)| index);

    let level = |field| channels.find(field, &[Kind::Switch, Kind::Measures(Dimension::RATIO)]);
    let temperature = |field| channels.find(field, &[Kind::Measures(Dimension::TEMPERATURE)]);
    let pressure = channels.find(table.key("pressure"), &[Kind::Measures(Dimension::PRESSURE)]);
    let working_pressure = table.key("working_pressure").positive(Dimension::PRESSURE);
    let low_pressure = has_both.then(|| {
        let is_low =
            |low: f64| working_pressure.is_none_or(|it| (0.05..=0.8).contains(&(low / it)));
        let low = low.quantity_where(
            Dimension::PRESSURE,
            is_low,
            "from 5 % to 80 % of `working_pressure`",
        );
        Some(LowPressure { high: high?, share: low? / working_pressure? })
    });
    let hydraulics = Hydraulics {
        pump,
        flow: table.key("flow").maybe(|flow| flow.positive(Dimension::FLOW)),
        oil_temperature: table.key("oil_temperature").maybe(temperature),
        oil_level: table.key("oil_level").maybe(level),
        pressure: Some(SupplyPressure { channel: pressure?, working: working_pressure? }),
        ..chain?
    };
    Some((hydraulics, low_pressure.flatten()))
}
