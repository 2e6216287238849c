//! Binary values, read without trusting any length that the file gives.

use std::io::Read;

use crate::error::Problem;

/// A stretch of a file, which is read from its start to its end.
pub(super) struct Bytes<R> {
    input: R,
    left: u64,
    big_endian: bool,
}

impl<R: Read> Bytes<R> {
    pub(super) fn new(input: R, length: u64, big_endian: bool) -> Self {
        Self { input, left: length, big_endian }
    }

    pub(super) fn left(&self) -> u64 {
        self.left
    }

    /// Fails unless this many items of this size are left.
    pub(super) fn expect(&self, count: u64, size: u64) -> Result<usize, Problem> {
        let length = count.checked_mul(size).filter(|&length| length <= self.left);
        length.map(|length| length as usize).ok_or(Problem::Damaged("it ends too soon"))
    }

    pub(super) fn take(&mut self, count: u64, size: u64) -> Result<Vec<u8>, Problem> {
        let mut bytes = vec![0; self.expect(count, size)?];
        self.input.read_exact(&mut bytes)?;
        self.left -= bytes.len() as u64;
        Ok(bytes)
    }

    /// The next value's bytes, the least significant first.
    fn value<const N: usize>(&mut self) -> Result<[u8; N], Problem> {
        let mut bytes = [0; N];
        self.left -= self.expect(1, N as u64)? as u64;
        self.input.read_exact(&mut bytes)?;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub(super) fn u16(&mut self) -> Result<u16, Problem> {
        self.value().map(u16::from_le_bytes)
    }

    pub(super) fn u32(&mut self) -> Result<u32, Problem> {
        self.value().map(u32::from_le_bytes)
    }

    pub(super) fn u64(&mut self) -> Result<u64, Problem> {
        self.value().map(u64::from_le_bytes)
    }

    pub(super) fn numbers(&mut self, kind: Binary, count: u64) -> Result<Vec<f64>, Problem> {
        let (bytes, mut values) = (self.take(count, kind.size() as u64)?, Vec::new());
        kind.decode(&bytes, kind.size(), self.big_endian, &mut values);
        Ok(values)
    }

    pub(super) fn number(&mut self, kind: Binary) -> Result<f64, Problem> {
        Ok(self.numbers(kind, 1)?[0])
    }
}

/// How one number is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binary {
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
    /// LabVIEW's time: seconds since 1904 began, with 64 binary places.
    Since1904,
}

impl Binary {
    pub(super) fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
            Self::Since1904 => 16,
        }
    }

    /// Adds the number at the start of each `stride` bytes to `values`.
    pub(super) fn decode(
        self,
        bytes: &[u8],
        stride: usize,
        big_endian: bool,
        values: &mut Vec<f64>,
    ) {
        const FROM_1904_TO_1970_S: i128 = 2_082_844_800;
        let stored = Stored { bytes, stride, big_endian };
        match self {
            Self::I8 => stored.decode(values, |bytes| i8::from_le_bytes(bytes).into()),
            Self::I16 => stored.decode(values, |bytes| i16::from_le_bytes(bytes).into()),
            Self::I32 => stored.decode(values, |bytes| i32::from_le_bytes(bytes).into()),
            Self::I64 => stored.decode(values, |bytes| i64::from_le_bytes(bytes) as f64),
            Self::U8 => stored.decode(values, |bytes| u8::from_le_bytes(bytes).into()),
            Self::U16 => stored.decode(values, |bytes| u16::from_le_bytes(bytes).into()),
            Self::U32 => stored.decode(values, |bytes| u32::from_le_bytes(bytes).into()),
            Self::U64 => stored.decode(values, |bytes| u64::from_le_bytes(bytes) as f64),
            Self::F32 => stored.decode(values, |bytes| f32::from_le_bytes(bytes).into()),
            Self::F64 => stored.decode(values, f64::from_le_bytes),
            Self::Since1904 => stored.decode(values, |bytes| {
                let ticks = i128::from_le_bytes(bytes).saturating_sub(FROM_1904_TO_1970_S << 64);
                ticks as f64 / 2_f64.powi(64)
            }),
        }
    }
}

struct Stored<'a> {
    bytes: &'a [u8],
    stride: usize,
    big_endian: bool,
}

impl Stored<'_> {
    fn decode<const N: usize>(&self, values: &mut Vec<f64>, number: impl Fn([u8; N]) -> f64) {
        if self.stride == N && !self.big_endian {
            // The usual case, in a form that compiles to vector instructions.
            return values.extend(self.bytes.as_chunks().0.iter().copied().map(number));
        }
        let items = self.bytes.chunks(self.stride).filter_map(|item| item.first_chunk().copied());
        values.extend(items.map(|mut bytes: [u8; N]| {
            if self.big_endian {
                bytes.reverse();
            }
            number(bytes)
        }));
    }
}
