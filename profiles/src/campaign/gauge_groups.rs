//! A section's `rosettes` and `bolts`.

use mechanics::units::Dimension;

use super::reader::{Named, Reader};
use crate::document::{Field, Table};
use crate::gauge_group::GaugeGroup;
use crate::plan::Gauge;

pub(super) fn read(reader: &Reader, section: &Table, gauges: &[Gauge]) -> Vec<GaugeGroup> {
    let of_kind = |key: &'static str| {
        let read = |name: &str, table: &Table| group(reader, (name, table), gauges, key == "bolts");
        Named::read(section, key, "name", read).items
    };
    ["rosettes", "bolts"].into_iter().flat_map(of_kind).flatten().collect()
}

fn group(
    reader: &Reader,
    (name, table): (&str, &Table),
    gauges: &[Gauge],
    is_bolt: bool,
) -> Option<GaugeGroup> {
    let mut taken = Vec::new();
    let channels = table.key("gauges").each(|field: Field| {
        let channel = reader.any_channel(field)?;
        let is_free =
            gauges.iter().any(|gauge| gauge.channel == channel) && !taken.contains(&channel);
        if reader.facility.is_some() && !is_free {
            return field.refuse(
                "this is not one of the section's gauges, or is named twice",
                "list it once here, and in the section's `gauges`",
            );
        }
        taken.push(channel);
        Some(channel)
    });
    let field = table.key("angles");
    let angles = match field.optional() {
        None if is_bolt && channels.as_ref().is_some_and(|it| it.len() == 1) => Some(vec![0.0]),
        _ => field.each(|angle| angle.quantity(Dimension::ANGLE)),
    };
    let bolt = is_bolt.then(|| {
        let diameter = table.key("diameter").positive(Dimension::LENGTH);
        diameter.zip(table.key("modulus").positive(Dimension::PRESSURE)).map(<[f64; 2]>::from)
    });
    let (channels, angles, bolt) =
        (channels?, angles?, bolt.map_or(Some(None), |it| it.map(Some))?);
    if channels.len() != angles.len() {
        return field.refuse("there are not as many angles as gauges", "give each gauge its angle");
    }
    let group = GaugeGroup {
        name: name.to_owned(),
        gauges: channels.into_iter().zip(angles).collect(),
        bolt,
    };
    let remedy = match is_bolt {
        true => "a bolt needs one gauge in its bore, two opposite ones, or three or more round it",
        false => "a rosette needs three different directions, such as 0, 45 and 90 deg",
    };
    match group.figures(|_| Some(0.0)) {
        Some(_) => Some(group),
        None => field.refuse("gauges at these angles cannot tell the strains apart", remedy),
    }
}
