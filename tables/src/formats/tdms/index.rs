//! A walk through a TDMS file's segments, which notes where each channel's values lie.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use super::metadata::{self, Data, Property, Shape};
use crate::error::Problem;
use crate::formats::bytes::Bytes;
use crate::formats::runs::Run;
use crate::reader::MOST_COLUMNS;

const LEAD_IN_BYTES: u64 = 28;
const HAS_METADATA: u32 = 1 << 1;
const NEW_OBJECT_LIST: u32 = 1 << 2;
const HAS_DATA: u32 = 1 << 3;
const INTERLEAVED: u32 = 1 << 5;
const BIG_ENDIAN: u32 = 1 << 6;

/// The file itself, a group or a channel.
#[derive(Default)]
pub(super) struct Object {
    pub(super) path: String,
    pub(super) runs: Vec<Run>,
    properties: HashMap<String, Property>,
    shape: Option<Shape>,
    listed: bool,
    has_data: bool,
}

impl Object {
    pub(super) fn number(&self, name: &str) -> Option<f64> {
        match self.properties.get(name)? {
            Property::Number(number) => Some(*number),
            _ => None,
        }
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        match self.properties.get(name)? {
            Property::Text(text) if !text.is_empty() => Some(text),
            _ => None,
        }
    }
}

pub(super) struct Index {
    pub(super) objects: Vec<Object>,
    pub(super) cut_short: bool,
}

#[derive(Default)]
struct Walk {
    objects: Vec<Object>,
    by_path: HashMap<String, usize>,
    /// The objects of the current segment, in the order of their data.
    listed: Vec<usize>,
}

impl Index {
    pub(super) fn read(file: &File) -> Result<Self, Problem> {
        let (length, mut input) = (file.metadata()?.len(), BufReader::with_capacity(1024, file));
        let (mut walk, mut at) = (Walk::default(), 0);
        while length.saturating_sub(at) >= LEAD_IN_BYTES {
            input.seek(SeekFrom::Start(at))?;
            let mut start = Bytes::new(&mut input, 8, false);
            if start.take(4, 1)? != b"TDSm" {
                return Err(Problem::Damaged("a segment does not start where it should"));
            }
            let flags = start.u32()?;
            let mut lead_in = Bytes::new(&mut input, LEAD_IN_BYTES - 8, flags & BIG_ENDIAN != 0);
            let (_version, size, metadata_size) = (lead_in.u32()?, lead_in.u64()?, lead_in.u64()?);
            let data_at = metadata_size.saturating_add(at + LEAD_IN_BYTES);
            if data_at > length {
                break;
            } else if metadata_size > size {
                return Err(Problem::Damaged("a segment is shorter than its own description"));
            } else if flags & HAS_METADATA != 0 {
                let mut bytes = Bytes::new(&mut input, metadata_size, flags & BIG_ENDIAN != 0);
                walk.describe(&mut bytes, flags & NEW_OBJECT_LIST != 0)?;
            }
            at = size.saturating_add(at + LEAD_IN_BYTES);
            if flags & HAS_DATA != 0 {
                walk.locate(data_at, at.min(length) - data_at, flags);
            }
        }
        Ok(Self { objects: walk.objects, cut_short: at != length })
    }
}

impl Walk {
    fn describe(&mut self, bytes: &mut Bytes<impl Read>, new_list: bool) -> Result<(), Problem> {
        if new_list {
            self.listed.drain(..).for_each(|place| self.objects[place].listed = false);
        }
        for _ in 0..bytes.u32()? {
            let place = self.place_of(metadata::text(bytes)?)?;
            let object = &mut self.objects[place];
            if !std::mem::replace(&mut object.listed, true) {
                self.listed.push(place);
            }
            let data = metadata::data(bytes)?;
            object.has_data = !matches!(data, Data::None);
            if let Data::New(shape) = data {
                object.shape = Some(shape);
            }
            for _ in 0..bytes.u32()? {
                let (name, value) = metadata::property(bytes)?;
                object.properties.insert(name, value);
            }
        }
        Ok(())
    }

    fn place_of(&mut self, path: String) -> Result<usize, Problem> {
        if self.objects.len() > MOST_COLUMNS {
            return Err(Problem::TooLarge { what: "channels", limit: MOST_COLUMNS as u64 });
        }
        Ok(*self.by_path.entry(path).or_insert_with_key(|path| {
            self.objects.push(Object { path: path.clone(), ..Object::default() });
            self.objects.len() - 1
        }))
    }

    /// Notes the values in `length` bytes of data: whole chunks, and perhaps the start of one more.
    fn locate(&mut self, data_at: u64, length: u64, flags: u32) {
        let shape_of = |&place: &usize| {
            let object = Some(&self.objects[place]).filter(|object| object.has_data)?;
            Some((place, object.shape.clone().filter(|shape| shape.count > 0)?))
        };
        let shapes: Vec<_> =
            self.listed.iter().filter(|_| length > 0).filter_map(shape_of).collect();
        let sum = |size: fn(&Shape) -> u64| {
            shapes.iter().map(|(_, shape)| size(shape)).fold(0, u64::saturating_add)
        };
        let row_size = sum(|shape| shape.bytes / shape.count);
        // DAQmx channels share their rows.
        let shared = shapes.first().filter(|(_, shape)| shape.card.is_some());
        let chunk_size = shared.map_or(sum(|shape| shape.bytes), |(_, shape)| shape.bytes);
        let mut before = 0_u64;
        for (place, Shape { kind, count, bytes, card }) in shapes.iter().cloned() {
            let (offset, stride) = match card {
                Some(place) => {
                    let earlier: u64 = place.widths.iter().take(place.card).sum();
                    let width = place.widths.get(place.card).copied().unwrap_or(0);
                    (earlier.saturating_mul(count).saturating_add(place.offset), width)
                }
                None if flags & INTERLEAVED != 0 => (before, row_size),
                None => (before, bytes / count),
            };
            before =
                before.saturating_add(if flags & INTERLEAVED != 0 { bytes / count } else { bytes });
            let Some(kind) = kind.filter(|_| chunk_size > 0) else { continue };
            let fitting = |room: u64| {
                let spare = room.checked_sub(offset.saturating_add(kind.size() as u64));
                spare.map_or(0, |spare| count.min(spare / stride.max(1) + 1))
            };
            let whole = if fitting(chunk_size) == count { length / chunk_size * count } else { 0 };
            let (group, count) = ((count, chunk_size), whole + fitting(length % chunk_size));
            if count > 0 {
                let (start, big_endian) = (data_at + offset, flags & BIG_ENDIAN != 0);
                self.objects[place].runs.push(Run {
                    kind,
                    big_endian,
                    start,
                    stride,
                    count,
                    group,
                });
            }
        }
    }
}
