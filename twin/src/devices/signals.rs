//! The raw values that pass between the twin and its devices.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use drivers::{Bus, Fieldbus, Reading, Signal};

/// Devices that have only such old values say nothing, as they would behind a slow link.
const OLDEST_VALUE: Duration = Duration::from_millis(150);

#[derive(Clone)]
pub(super) struct Signals(Arc<Mutex<Values>>);

pub(super) struct Values {
    pub inputs: Vec<Reading>,
    pub outputs: Vec<f64>,
    safe_outputs: Vec<f64>,
    pub is_silent: bool,
}

impl Signals {
    pub(super) fn new(inputs: usize, safe_outputs: &[f64]) -> Self {
        Self(Arc::new(Mutex::new(Values {
            inputs: vec![Reading::default(); inputs],
            outputs: safe_outputs
                .iter()
                .map(|&safe| if safe.is_nan() { 0.0 } else { safe })
                .collect(),
            safe_outputs: safe_outputs.to_vec(),
            is_silent: false,
        })))
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Values> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn of(&self, bus: &Fieldbus) -> Terminals {
        Terminals {
            signals: self.clone(),
            inputs: bus.inputs.clone(),
            outputs: bus.outputs.clone(),
        }
    }

    /// The twin works without the lock, so that no device waits for it.
    pub(super) fn exchange(&self, twin: &mut dyn Bus, now: Duration) {
        let (mut inputs, outputs) = {
            let values = self.lock();
            (values.inputs.clone(), values.outputs.clone())
        };
        twin.recover();
        twin.write(&outputs);
        let health = twin.read(now, &mut inputs);
        let mut values = self.lock();
        values.is_silent = health.lost || inputs.iter().all(|input| input.age > OLDEST_VALUE);
        values.inputs = inputs;
    }
}

/// The signals of one bus, numbered as it numbers them.
#[derive(Clone)]
pub(super) struct Terminals {
    signals: Signals,
    inputs: Vec<usize>,
    outputs: Vec<usize>,
}

impl Terminals {
    pub(super) fn is_silent(&self) -> bool {
        self.signals.lock().is_silent
    }

    /// Every input at one instant. None for one that its device should flag.
    pub(super) fn inputs(&self) -> Vec<Option<f64>> {
        let values = self.signals.lock();
        let raw = |reading: Reading| (reading.signal == Signal::Valid).then_some(reading.raw);
        self.inputs.iter().map(|&place| raw(values.inputs[place])).collect()
    }

    pub(super) fn output(&self, output: usize) -> f64 {
        self.signals.lock().outputs[self.outputs[output]]
    }

    /// None turns the output off.
    pub(super) fn set_output(&self, output: usize, raw: Option<f64>) {
        let (mut values, place) = (self.signals.lock(), self.outputs[output]);
        let raw = raw.unwrap_or(values.safe_outputs[place]);
        if raw.is_finite() {
            values.outputs[place] = raw;
        }
    }
}
