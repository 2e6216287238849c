//! What a TDMS segment says of one object: its properties, and the shape of its data.

use std::io::Read;

use crate::error::Problem;
use crate::formats::bytes::{Binary, Bytes};
use crate::text::mixed_text;

const NO_DATA: u32 = 0xffff_ffff;
const AS_BEFORE: u32 = 0;
const DAQMX_ANALOGUE: u32 = 0x1269;
const DAQMX_DIGITAL: u32 = 0x126a;
const STRING: u32 = 0x20;

pub(super) enum Property {
    Number(f64),
    Text(String),
    Other,
}

/// What an object has in each chunk of a segment's data.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    /// None for text and other values that are not read.
    pub(super) kind: Option<Binary>,
    pub(super) count: u64,
    pub(super) bytes: u64,
    pub(super) card: Option<CardPlace>,
}

/// Where a DAQmx channel lies in the rows that its cards wrote.
#[derive(Clone, Debug)]
pub(super) struct CardPlace {
    pub(super) card: usize,
    pub(super) offset: u64,
    /// The length of a row, for each card.
    pub(super) widths: Vec<u64>,
}

pub(super) enum Data {
    None,
    AsBefore,
    New(Shape),
}

pub(super) fn text(bytes: &mut Bytes<impl Read>) -> Result<String, Problem> {
    let length = bytes.u32()?;
    Ok(mixed_text(&bytes.take(length.into(), 1)?))
}

pub(super) fn data(bytes: &mut Bytes<impl Read>) -> Result<Data, Problem> {
    let form = match bytes.u32()? {
        NO_DATA => return Ok(Data::None),
        AS_BEFORE => return Ok(Data::AsBefore),
        form => form,
    };
    let (code, _dimensions, count) = (bytes.u32()?, bytes.u32()?, bytes.u64()?);
    Ok(Data::New(match form {
        DAQMX_ANALOGUE | DAQMX_DIGITAL => daqmx(bytes, form, count)?,
        _ if code == STRING => Shape { kind: None, count, bytes: bytes.u64()?, card: None },
        _ => {
            let (kind, size) = data_type(code)?;
            Shape { kind, count, bytes: count.saturating_mul(size), card: None }
        }
    }))
}

fn daqmx(bytes: &mut Bytes<impl Read>, form: u32, count: u64) -> Result<Shape, Problem> {
    use Binary::*;
    let mut scalers = Vec::new();
    for _ in 0..bytes.u32()? {
        scalers.push([bytes.u32()?, bytes.u32()?, bytes.u32()?]);
        bytes.take(if form == DAQMX_DIGITAL { 5 } else { 8 }, 1)?;
    }
    let widths: Vec<u64> =
        (0..bytes.u32()?).map(|_| bytes.u32().map(u64::from)).collect::<Result<_, _>>()?;
    let [code, card, offset] =
        *scalers.first().ok_or(Problem::Damaged("a channel has no scaler"))?;
    let (card, offset) = (card as usize, u64::from(offset));
    let within =
        |kind: &Binary| widths.get(card).is_some_and(|&width| offset + kind.size() as u64 <= width);
    let kind = [U8, I8, U16, I16, U32, I32, U64, I64, F32, F64].get(code as usize).copied();
    let kind = kind.filter(within).filter(|_| form == DAQMX_ANALOGUE && scalers.len() == 1);
    let bytes = count.saturating_mul(widths.iter().sum());
    Ok(Shape { kind, count, bytes, card: Some(CardPlace { card, offset, widths }) })
}

pub(super) fn property(bytes: &mut Bytes<impl Read>) -> Result<(String, Property), Problem> {
    let (name, code) = (text(bytes)?, bytes.u32()?);
    if code == STRING {
        return Ok((name, Property::Text(text(bytes)?)));
    }
    let value = match data_type(code)? {
        (Some(kind), _) => Property::Number(bytes.number(kind)?),
        (None, size) => bytes.take(size, 1).map(|_| Property::Other)?,
    };
    Ok((name, value))
}

/// How a type of fixed size is stored, and that size.
fn data_type(code: u32) -> Result<(Option<Binary>, u64), Problem> {
    let kind = match code {
        1 => Binary::I8,
        2 => Binary::I16,
        3 => Binary::I32,
        4 => Binary::I64,
        5 | 0x21 => Binary::U8,
        6 => Binary::U16,
        7 => Binary::U32,
        8 => Binary::U64,
        9 | 0x19 => Binary::F32,
        10 | 0x1a => Binary::F64,
        0x44 => Binary::Since1904,
        0 => return Ok((None, 0)),
        0x08_000c => return Ok((None, 8)),
        11 | 0x1b | 0x10_000d => return Ok((None, 16)),
        _ => return Err(Problem::Damaged("it names an unknown type of data")),
    };
    Ok((Some(kind), kind.size() as u64))
}
