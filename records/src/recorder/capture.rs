//! Keeps every channel at full rate for some seconds before and after each trip.

use std::collections::VecDeque;

use arrow_array::RecordBatch;

use super::journal::{Journal, RECORDER};
use crate::entry::Fact;
use crate::error::Result;
use crate::store::stream::Stream;
use crate::store::{self, TRIPS};

/// At least this much is kept on each side of a trip, if the run lasts that long.
pub const CAPTURE_S: f64 = 5.0;

#[derive(Default)]
pub(super) struct Capture {
    /// The latest batches, each with the time of its last row.
    past: VecDeque<(f64, RecordBatch)>,
    open: Option<Open>,
}

struct Open {
    trip: u64,
    until_s: f64,
    stream: Stream,
}

impl Capture {
    /// Starts a file for the trip that was just logged, or makes the open one run on for it.
    pub(super) fn trip(&mut self, journal: &Journal, trip: u64) -> Result<()> {
        let until_s = journal.time_ns as f64 / 1e9 + CAPTURE_S;
        if let Some(open) = &mut self.open {
            open.until_s = until_s;
            return Ok(());
        }
        let stream =
            Stream::create(&journal.folder, store::numbered(TRIPS, trip), &journal.schema)?;
        let open = self.open.insert(Open { trip, until_s, stream });
        self.past.iter().try_for_each(|(_, batch)| open.stream.append(batch))?;
        open.stream.sync().map(drop)
    }

    pub(super) fn take(
        &mut self,
        journal: &mut Journal,
        batch: &RecordBatch,
        last_s: f64,
    ) -> Result<()> {
        while self
            .past
            .front()
            .is_some_and(|(time_s, _)| *time_s < last_s - CAPTURE_S - super::BATCH_S)
        {
            self.past.pop_front();
        }
        self.past.push_back((last_s, batch.clone()));
        let Some(open) = &mut self.open else { return Ok(()) };
        open.stream.append(batch)?;
        if last_s >= open.until_s { self.close(journal) } else { Ok(()) }
    }

    pub(super) fn close(&mut self, journal: &mut Journal) -> Result<()> {
        let Some(open) = &mut self.open else { return Ok(()) };
        let fact = Fact::Capture { trip: open.trip, file: open.stream.sync()? };
        self.open = None;
        journal.add(RECORDER, &fact)
    }
}
