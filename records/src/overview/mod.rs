//! What a report draws of the tables, added up segment by segment in bounded memory.
//!
//! A run stores it every few segments, so that a quick report reads no more of a test of months
//! than of one of hours.

mod cycling;
mod trace;

use std::collections::BTreeMap;
use std::path::Path;

use profiles::plan::Plan;
use serde::{Deserialize, Serialize};

pub use cycling::{Cycling, Swing};
pub use trace::Trace;

use crate::entry::{Filed, Segment};
use crate::error::{Error, Result};
use crate::judge::TestResult;
use crate::store::{self, OVERVIEW};
use crate::tabulate::Statistics;

/// Points to a line. A report has some hundreds of lines.
pub const POINTS: usize = 700;

/// What the plots of a report need, up to some segment.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Overview {
    /// The entry that brought in the plan by which it was drawn.
    plan: u64,
    /// The last segment that is in it.
    pub(crate) segment: u64,
    /// By test.
    pub cyclings: BTreeMap<usize, Cycling>,
    /// The least and greatest value, by test and climate channel.
    pub climate: BTreeMap<usize, BTreeMap<usize, [f64; 2]>>,
}

impl Overview {
    /// A stored one if it is of the plan in entry `plan` and has today's keys, else an empty one.
    pub(crate) fn resume(stored: Option<&[u8]>, plan: u64) -> Self {
        let stored = stored.and_then(|bytes| serde_json::from_slice::<Self>(bytes).ok());
        stored.filter(|stored| stored.plan == plan).unwrap_or(Self { plan, ..Self::default() })
    }

    /// Adds a segment, unless it is in already. `tests` are as they stood after it, or later.
    pub(crate) fn add(
        &mut self,
        folder: &Path,
        plan: &Plan,
        tests: &[TestResult],
        segment: &Segment,
    ) -> Result<()> {
        if segment.number <= self.segment {
            return Ok(());
        }
        for peaks in segment.peaks(folder, &Cycling::signals(plan))? {
            if let Some(result) = tests.get(peaks.test) {
                self.cycling(plan, peaks.test).take(&peaks, result);
            }
        }
        for bin in segment.bins(folder)? {
            bin.add_to(&mut self.cycling(plan, bin.test).bins);
        }
        let climate = &plan.climate;
        let channels =
            [&climate.ambient[..], &climate.surface, &climate.inside, &climate.humidity].concat();
        for Statistics { test, signal, min, max, .. } in segment.statistics(folder)? {
            if let Some(test) = test.filter(|_| channels.contains(&signal)) {
                let [least, greatest] =
                    self.climate.entry(test).or_default().entry(signal).or_insert([min, max]);
                (*least, *greatest) = (least.min(min), greatest.max(max));
            }
        }
        self.segment = segment.number;
        Ok(())
    }

    fn cycling(&mut self, plan: &Plan, test: usize) -> &mut Cycling {
        self.cyclings.entry(test).or_insert_with(|| Cycling::new(plan))
    }

    pub(crate) fn write(&self, folder: &Path) -> Result<Filed> {
        let json = serde_json::to_vec(self);
        let json = json.map_err(|cause| Error::Unstorable { what: "overview", cause })?;
        store::write(folder, format!("{OVERVIEW}/{:06}.json", self.segment), &json)
    }
}
