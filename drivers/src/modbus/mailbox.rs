//! What the tick and the pollers share. The tick's side takes no lock.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::block::Block;
use super::{Fault, Line};
use crate::{Reading, Signal};

pub(super) struct Mailbox {
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// How many ticks there have been, and how many of them wrote outputs.
    pub ticks: AtomicU64,
    pub writes: AtomicU64,
    pub errors: AtomicU64,
    pub closing: AtomicBool,
    last_fault: Mutex<Option<Fault>>,
}

impl Mailbox {
    pub(super) fn new(line: &Line) -> Self {
        let epoch = Instant::now();
        let input = |_| Input { epoch, raw: Number::unknown(), read_at_s: Number::unknown() };
        let output = |_| Output {
            wanted: Number::unknown(),
            taken: Number::unknown(),
            lost: AtomicBool::new(false),
        };
        Self {
            inputs: line.inputs.iter().map(input).collect(),
            outputs: line.outputs.iter().map(output).collect(),
            ticks: AtomicU64::new(0),
            writes: AtomicU64::new(0),
            errors: AtomicU64::new(0),
            closing: AtomicBool::new(false),
            last_fault: Mutex::new(None),
        }
    }

    /// Takes the outcome of a read. A refusal makes its inputs invalid; silence lets them age.
    pub(super) fn store(
        &self,
        block: &Block,
        result: Result<(Vec<u16>, Instant), Fault>,
    ) -> Result<(), Fault> {
        for (place, point) in &block.points {
            let input = &self.inputs[*place];
            match &result {
                Ok((words, at)) => {
                    input.store(point.decode(&words[block.span.place_of(point)]), *at)
                }
                Err(fault) if fault.failure.is_refusal() => input.store(f64::NAN, Instant::now()),
                Err(_) => {}
            }
        }
        result.map(drop)
    }

    pub(super) fn report(&self, fault: Fault) {
        tracing::debug!("{fault}");
        *self.last_fault.lock().unwrap_or_else(PoisonError::into_inner) = Some(fault);
        self.errors.fetch_add(1, SeqCst);
    }

    pub(super) fn last_fault(&self) -> Option<String> {
        self.last_fault.lock().ok()?.as_ref().map(Fault::to_string)
    }
}

/// An `f64` that threads share. NaN means that it is not known.
pub(super) struct Number(AtomicU64);

impl Number {
    fn unknown() -> Self {
        Self(AtomicU64::new(f64::NAN.to_bits()))
    }

    pub(super) fn get(&self) -> f64 {
        f64::from_bits(self.0.load(SeqCst))
    }

    pub(super) fn set(&self, value: f64) {
        self.0.store(value.to_bits(), SeqCst);
    }
}

/// The value is stored before its time and loaded after it, so it never seems newer than it is.
pub(super) struct Input {
    epoch: Instant,
    raw: Number,
    read_at_s: Number,
}

impl Input {
    /// A value that is not finite marks the input invalid.
    fn store(&self, raw: f64, read_at: Instant) {
        self.raw.set(raw);
        self.read_at_s.set(read_at.duration_since(self.epoch).as_secs_f64());
    }

    pub(super) fn load(&self, now: Instant) -> Reading {
        let Ok(read_at) = Duration::try_from_secs_f64(self.read_at_s.get()) else {
            return Reading::default();
        };
        let raw = self.raw.get();
        let signal = if raw.is_finite() { Signal::Valid } else { Signal::Invalid };
        Reading { raw, age: now.duration_since(self.epoch + read_at), signal }
    }
}

pub(super) struct Output {
    /// What the tick wrote last, rounded to what the wire carries.
    pub wanted: Number,
    /// What the unit is known to have.
    pub taken: Number,
    /// The unit does not answer, or refuses it.
    pub lost: AtomicBool,
}
