//! Each instrument, where it is, and what makes it traceable.

use profiles::facility::{Channel, Instrument};
use profiles::plan::{Gauge, GaugePlace};

use crate::input::ReportInput;
use crate::page::{Cell, Chapter, Place, row};
use crate::words::{NONE, plain, stated_uncertainty, unit};
use records::Event;

pub(super) fn chapter(input: &ReportInput) -> Chapter {
    let mut chapter = Chapter::new(Place::Instruments, "Instruments");
    let facility = &input.plan.facility;
    let instruments = || {
        let channels = facility.channels.iter().enumerate();
        channels.filter_map(|(index, channel)| Some((index, channel, channel.instrument.as_ref()?)))
    };
    chapter.text(format!(
        "All channels share one time base, at {} Hz. The record keeps their raw values, and applies \
         the calibrations and zeros below when it is read.",
        plain(facility.rate_hz)
    ));
    let traced = instruments().map(|(_, channel, instrument)| {
        row![
            &channel.name,
            Cell::stated(instrument.make.as_ref()),
            &instrument.serial,
            Cell::stated(instrument.position.as_ref()),
            Cell::stated(instrument.certificate.as_ref()),
            Cell::number(instrument.calibrated.to_string()),
            Cell::number(instrument.due.to_string()),
        ]
    });
    let heads =
        ["Channel", "Make", "Serial", "Position", "Calibration record", "Calibrated", "Due"];
    chapter.table("Instruments and their calibration.", heads, traced);

    let zeros = input.evidence.and_then(|evidence| {
        evidence.events().rev().find_map(|(_, event)| match event {
            Event::Zeroed { zeros } => Some(zeros),
            _ => None,
        })
    });
    let scaled = instruments().map(|(index, channel, instrument)| {
        scale_row(channel, instrument, zeros.and_then(|zeros| zeros.get(index)).copied())
    });
    let heads = [
        "Channel",
        "Unit",
        "Gain",
        "Offset",
        "Last zero",
        "Step",
        "Rate, Hz",
        "Filter",
        "Uncertainty",
    ];
    let caption = "Scaling, resolution, anti-alias filter and standard uncertainty (k = 1).";
    chapter.table(caption, heads, scaled);

    let gauges = input.plan.sections.iter().flat_map(|section| {
        section
            .gauges
            .iter()
            .map(|gauge| gauge_row(&facility.channels[gauge.channel], section.span, gauge))
    });
    let heads = ["Gauge", "Span, m", "Place", "Flap, µε/(kN·m)", "Edge, µε/(kN·m)", "Source"];
    let caption =
        "Strain gauges as the campaign states them. A calibration test gives its own figures.";
    chapter.table(caption, heads, gauges);
    chapter
}

fn scale_row(channel: &Channel, instrument: &Instrument, zero: Option<f64>) -> Vec<Cell> {
    let (size, symbol) = unit(channel.dimension);
    let stated = |value: Option<f64>| Cell::number(value.map(|value| plain(value / size)));
    let cutoff = instrument.cutoff_hz.map(|hz| format!("{} Hz", plain(hz)));
    let filter: Vec<_> = instrument.filter.iter().cloned().chain(cutoff).collect();
    row![
        &channel.name,
        Cell::number(symbol.to_owned()),
        stated(Some(channel.gain)),
        stated(Some(channel.offset)),
        Cell::figure(zero.filter(|_| channel.zeroed), size),
        stated(channel.resolution),
        Cell::number(plain(channel.rate_hz)),
        if filter.is_empty() { NONE.to_owned() } else { filter.join(", ") },
        Cell::number(stated_uncertainty(channel)),
    ]
}

fn gauge_row(channel: &Channel, span: f64, gauge: &Gauge) -> Vec<Cell> {
    let place = gauge.place.map_or(NONE, |place| match place {
        GaugePlace::PressureCap => "pressure side cap",
        GaugePlace::SuctionCap => "suction side cap",
        GaugePlace::LeadingEdge => "leading edge",
        GaugePlace::TrailingEdge => "trailing edge",
        GaugePlace::Web => "web",
        GaugePlace::Bolt => "root bolt",
    });
    let [flap, edge] = gauge.sensitivity.map(|sensitivity| Cell::number(plain(sensitivity * 1e9)));
    let source = if gauge.calibrated { "calibration" } else { "estimate" };
    row![&channel.name, Cell::number(plain(span)), place, flap, edge, source]
}
