//! The keys `shunt` and `shunt_value` of the rig file's channels.

use control::Shunt;
use profiles::document::Table;

use super::channels::{Channels, by_file};
use super::outputs::Outputs;

pub(super) fn read(root: &Table, channels: &Channels, outputs: &mut Outputs) -> Vec<Shunt> {
    let mut shunts: Vec<Shunt> = Vec::new();
    for (channel, table) in by_file(root).iter().flatten().enumerate() {
        let (point, value) = (table.key("shunt"), table.key("shunt_value"));
        let Some(own) = channels.get(channel) else { continue };
        if point.optional().or(value.optional()).is_none() {
            continue;
        }
        let value = value.quantity_where(own.dimension, |value| value != 0.0, "other than zero");
        let output = if point.is_text() {
            let names =
                shunts.iter().filter_map(|it| Some(channels.get(it.channel)?.name.as_str()));
            point.reference("earlier channel with a shunt", names).map(|it| shunts[it].output)
        } else {
            outputs.add(point).map(|(output, _)| output)
        };
        shunts.extend(output.zip(value).map(|(output, value)| Shunt { channel, output, value }));
    }
    shunts
}
