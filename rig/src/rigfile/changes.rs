//! Writes what commissioning has found into a rig file's text, with its comments and layout kept.

use mechanics::units::{Dimension, Quantity, Unit};
use records::commissioning::Results;
use sensing::commissioning::Calibration;
use toml_edit::{DocumentMut, Item, TableLike, Value};

use super::{Drive, Rig};

/// The limits of the keys `valve_null` and `valve_overlap`.
const MAX_NULL: f64 = 0.15;
const MAX_OVERLAP: f64 = 0.2;
/// A smaller null or overlap is not worth stating.
const SLIGHT: f64 = 0.002;

/// The text with the changes. None if it is not the TOML that `rig` was read from.
pub(crate) fn apply(text: &str, rig: &Rig, results: &Results) -> Option<String> {
    let mut document: DocumentMut = text.parse().ok()?;
    let mut actuators = tables(&mut document, "actuator");
    for (index, (table, drive)) in actuators.iter_mut().zip(&rig.drives).enumerate() {
        let Drive::Valve { closed, open, .. } = *drive else { continue };
        let is_reversed = results.reversed.contains(&index);
        if is_reversed {
            let mirror = 2.0 * closed - open;
            let value =
                if mirror.fract() == 0.0 { Value::from(mirror as i64) } else { mirror.into() };
            set(*table, "valve_open", value);
        }
        let stated = rig.stated[index];
        let (null, overlap) = match results.figures.get(index).copied().flatten() {
            Some(figures) => (Some(figures.null), Some(figures.overlap)),
            None => (stated.null.filter(|_| is_reversed).map(|null| -null), None),
        };
        let found = [
            ("valve_null", null.map(|it| it.clamp(-MAX_NULL, MAX_NULL)), stated.null),
            ("valve_overlap", overlap.map(|it| it.clamp(0.0, MAX_OVERLAP)), stated.overlap),
        ];
        for (key, found, stated) in found {
            if let Some(found) =
                found.filter(|found| (found - stated.unwrap_or(0.0)).abs() > SLIGHT)
            {
                set(*table, key, format!("{:.1} %", 100.0 * found).into());
            }
        }
    }
    let mut channels = tables(&mut document, "channel");
    for (new, _) in &results.calibrations {
        calibrate(&mut channels, rig, new)?;
    }
    let changed = document.to_string().replace("\r\n", "\n");
    Some(if text.contains("\r\n") { changed.replace('\n', "\r\n") } else { changed })
}

/// Those of a list, whether it is written as `[[key]]` or inline.
fn tables<'a>(document: &'a mut DocumentMut, key: &str) -> Vec<&'a mut dyn TableLike> {
    match document.get_mut(key) {
        Some(Item::ArrayOfTables(list)) => {
            list.iter_mut().map(|it| it as &mut dyn TableLike).collect()
        }
        Some(Item::Value(Value::Array(list))) => list
            .iter_mut()
            .filter_map(Value::as_inline_table_mut)
            .map(|it| it as &mut dyn TableLike)
            .collect(),
        _ => Vec::new(),
    }
}

/// A key that is there keeps its place, its spacing and its comment.
fn set(table: &mut dyn TableLike, key: &str, mut value: Value) {
    match table.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => drop(table.insert(key, value.into())),
    }
}

fn text_of(table: &dyn TableLike, key: &str) -> Option<String> {
    table.get(key)?.as_str().map(str::to_owned)
}

/// The value of a key, which a channel may have from one that it is `like`.
fn inherited(channels: &[&mut dyn TableLike], channel: usize, key: &str) -> Option<String> {
    text_of(&**channels.get(channel)?, key).or_else(|| {
        let like = text_of(channels[channel], "like");
        let earlier = channels[..channel].iter().position(|it| text_of(*it, "name") == like)?;
        inherited(channels, earlier, key)
    })
}

fn calibrate(channels: &mut [&mut dyn TableLike], rig: &Rig, new: &Calibration) -> Option<()> {
    let old = rig.facility.channels.get(new.channel)?;
    let gain = inherited(channels, new.channel, "gain")?;
    let at_sensor = |value: f64| value / rig.facility.to_hook(new.channel);
    for (key, value, was) in [("gain", new.gain, old.gain), ("offset", new.offset, old.offset)] {
        if value == was {
            continue;
        }
        let before = inherited(channels, new.channel, key);
        let written = in_unit_of(before.as_ref().unwrap_or(&gain), at_sensor(value), old.dimension);
        // Those that are `like` it have not been calibrated, and keep what they had.
        let before = before.unwrap_or_else(|| in_unit_of(&gain, 0.0, old.dimension));
        for other in channels.iter_mut().skip(new.channel + 1) {
            if text_of(*other, "like").as_ref() == Some(&old.name) && !other.contains_key(key) {
                set(*other, key, before.as_str().into());
            }
        }
        set(channels[new.channel], key, written.into());
    }
    Some(())
}

/// `value` to six figures, in the unit that `example` is written in.
fn in_unit_of(example: &str, value: f64, dimension: Dimension) -> String {
    let write = |symbol: &str| {
        let factor = if symbol.is_empty() { 1.0 } else { Unit::parse(symbol).ok()?.factor };
        let rounded: f64 = format!("{:.5e}", value / factor).parse().ok()?;
        let text = format!("{rounded} {symbol}").trim_end().to_owned();
        let read = Quantity::parse_as(&text, dimension).ok()?;
        ((read - value).abs() <= 1e-5 * value.abs()).then_some(text)
    };
    let number =
        example.char_indices().rfind(|&(at, _)| example[..at].trim().parse::<f64>().is_ok());
    let symbol = number.map_or("", |(at, _)| example[at..].trim());
    write(symbol).unwrap_or_else(|| format!("{value:e} {}", dimension.symbol().unwrap_or(symbol)))
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use profiles::document::Document;

    use super::*;

    fn read(text: &str) -> Rig {
        let document = Document::parse(Path::new("rig.toml"), text).unwrap();
        let rig = Rig::read(&document.root());
        assert_eq!(document.problems(), []);
        rig.unwrap()
    }

    #[test]
    fn a_change_touches_only_its_own_lines_and_spares_the_channels_that_are_like_it() {
        let unix = include_str!("../../../tests/faults/rig.toml").replacen(
            "gain = \"1 kN\"",
            "gain   = \"1 kN\"  # from the certificate",
            1,
        );
        for text in [unix.clone(), unix.replace('\n', "\r\n")] {
            let (rig, mut results) = (read(&text), Results::default());
            assert_eq!(apply(&text, &rig, &results).unwrap(), text);
            let new =
                Calibration { channel: 0, gain: 1250.0, offset: -300.0, points: 2, residual: 0.0 };
            results.calibrations.push((new, Vec::new()));
            results.reversed.push(1);
            let changed = apply(&text, &rig, &results).unwrap();
            assert!(changed.contains("gain   = \"1.25 kN\"  # from the certificate"), "{changed}");
            let kept = |line: &&str| changed.split_inclusive('\n').any(|new| new == *line);
            assert_eq!(text.split_inclusive('\n').filter(|line| !kept(line)).count(), 1);

            let (mut expected, anew) = (rig.facility.clone(), read(&changed));
            (expected.channels[0].gain, expected.channels[0].offset) = (1250.0, -300.0);
            assert_eq!(anew.facility, expected);
            let open =
                |drive: &Drive| if let Drive::Valve { open, .. } = drive { *open } else { 0.0 };
            assert_eq!(Vec::from_iter(anew.drives.iter().map(open)), [1e4, -1e4, 1e4]);
        }
    }
}
