//! The tick's side of a Modbus line.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::mailbox::Mailbox;
use super::poller::Poller;
use super::{Line, Point};
use crate::{Bus, Error, Health, Reading};

pub(crate) struct Client {
    name: String,
    outputs: Vec<Point>,
    mailbox: Arc<Mailbox>,
    pollers: Vec<JoinHandle<()>>,
    wrote_since_read: bool,
}

impl Client {
    /// Reads every input once, and writes nothing.
    pub(crate) fn connect(name: &str, line: &Line) -> Result<Self, Error> {
        let mut client = Self {
            name: name.to_owned(),
            outputs: line.outputs.clone(),
            mailbox: Arc::new(Mailbox::new(line)),
            pollers: Vec::new(),
            wrote_since_read: true,
        };
        let no_thread = |source| Error::System { bus: name.to_owned(), source };
        for units in line.queues() {
            let mut poller =
                Poller::new(line, &units, client.mailbox.clone()).map_err(no_thread)?;
            poller.check().map_err(|fault| Error::Modbus { bus: name.to_owned(), fault })?;
            let thread = std::thread::Builder::new().name("modbus".to_owned());
            client.pollers.push(thread.spawn(|| poller.run()).map_err(no_thread)?);
        }
        Ok(client)
    }

    fn start_cycle(&self) {
        self.mailbox.ticks.fetch_add(1, SeqCst);
        self.pollers.iter().for_each(|poller| poller.thread().unpark());
    }
}

impl Bus for Client {
    fn read(&mut self, _: Duration, inputs: &mut [Reading]) -> Health {
        let now = Instant::now();
        for (reading, input) in inputs.iter_mut().zip(&self.mailbox.inputs) {
            *reading = input.load(now);
        }
        // A caller that only watches has no write to start the cycle.
        if !std::mem::take(&mut self.wrote_since_read) {
            self.start_cycle();
        }
        let outputs = &self.mailbox.outputs;
        Health {
            starting: false,
            lost: outputs.iter().any(|output| output.lost.load(SeqCst))
                || self.pollers.iter().any(JoinHandle::is_finished),
            delivered: outputs.iter().all(|output| output.taken.get() == output.wanted.get()),
            errors: self.mailbox.errors.load(SeqCst),
        }
    }

    fn write(&mut self, outputs: &[f64]) {
        for ((output, point), &value) in self.mailbox.outputs.iter().zip(&self.outputs).zip(outputs)
        {
            output.wanted.set(point.value.decode(point.value.encode(value)));
        }
        self.mailbox.writes.fetch_add(1, SeqCst);
        self.wrote_since_read = true;
        self.start_cycle();
    }

    fn last_fault(&self) -> Option<String> {
        Some(format!("bus {:?}: {}", self.name, self.mailbox.last_fault()?))
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.mailbox.closing.store(true, SeqCst);
        self.start_cycle();
        for poller in self.pollers.drain(..) {
            let _ = poller.join();
        }
    }
}
