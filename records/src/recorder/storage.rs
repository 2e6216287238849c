//! How much room a record needs, and whether the disk still has it.

use std::io;
use std::path::Path;

use profiles::plan::Plan;
use serde::{Deserialize, Serialize};

use super::BATCH_S;
use crate::error::{At, Error, Result};
use crate::signals::Signal;

/// What a noisy value takes after compression, in bytes: a whole number from a converter, a
/// floating-point reading, and a computed value in single precision.
const COUNT_BYTES: f64 = 3.0;
const FLOAT_BYTES: f64 = 6.0;
const COMPUTED_BYTES: f64 = 4.0;
/// Time, cycles and the other leading columns of a row.
const ROW_BYTES: f64 = 16.0;
/// What Arrow and zstd add to each column of each batch.
const COLUMN_BYTES: f64 = 72.0;
/// The plan, the logbook and its write-ahead log.
const FIXED_BYTES: f64 = 2e6;

/// Room is kept for this much recording, in which the rig unloads, and for the logbook.
const RESERVE_S: f64 = 600.0;
const RESERVE_BYTES: f64 = 8e6;
/// The warning comes when there is room for no more than this.
const NOTICE_S: f64 = 24.0 * 3600.0;

/// The state of the disk that holds the record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Storage {
    /// What the rig should make of it.
    pub state: StorageState,
    /// The room that is left.
    pub free_bytes: u64,
}

/// Whether the record can go on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StorageState {
    /// There is room for a day, or for the rest of the campaign.
    #[default]
    Fine,
    /// There is not: warn.
    Low,
    /// A write has failed, or only the reserve is left: unload.
    Failed,
}

/// About how large the record of a whole campaign will be, if nobody keeps the rig waiting.
pub fn estimate_bytes(plan: &Plan) -> u64 {
    Space::for_plan(plan, 0.0).rest as u64
}

/// What a campaign asks of the disk.
pub(super) struct Space {
    per_second: f64,
    /// For the part that is still to run.
    rest: f64,
}

impl Space {
    /// For a campaign that has run for `done_s`.
    pub(super) fn for_plan(plan: &Plan, done_s: f64) -> Self {
        let (channels, signals) = (&plan.facility.channels, Signal::count(plan) as f64);
        let raw = channels.iter().map(|channel| match channel.record_every {
            0 | 1 if channel.resolution.is_some() => COUNT_BYTES,
            0 | 1 => FLOAT_BYTES,
            every => 10.0 / f64::from(every),
        });
        let row = ROW_BYTES + raw.sum::<f64>() + COMPUTED_BYTES * (signals - channels.len() as f64);
        let per_second = row * plan.facility.rate_hz + COLUMN_BYTES * signals / BATCH_S;
        let duration_s: f64 = plan.tests.iter().map(|test| test.duration_s).sum();
        let cycles: f64 = plan.tests.iter().flat_map(|test| &test.forecast).map(|f| f.cycles).sum();
        let whole = per_second * duration_s + 2.0 * FLOAT_BYTES * signals * cycles;
        Self { per_second, rest: FIXED_BYTES + (whole - per_second * done_s).max(0.0) }
    }

    fn reserve(&self) -> f64 {
        RESERVE_BYTES + RESERVE_S * self.per_second
    }

    pub(super) fn state(&self, free_bytes: u64) -> StorageState {
        match free_bytes as f64 - self.reserve() {
            ..0.0 => StorageState::Failed,
            spare if spare < self.reserve() + self.rest.min(NOTICE_S * self.per_second) => {
                StorageState::Low
            }
            _ => StorageState::Fine,
        }
    }

    /// Refuses to begin a record that cannot be finished. A resumed one is never refused for this,
    /// since the blade may have to be unloaded.
    pub(super) fn check_room(&self, folder: &Path) -> Result<()> {
        let (needed, free) = ((self.rest + self.reserve()) as u64, free_bytes(folder)?);
        if free < needed { Err(Error::NoRoom { needed, free }) } else { Ok(()) }
    }
}

pub(super) fn free_bytes(folder: &Path) -> Result<u64> {
    let disk = nix::sys::statvfs::statvfs(folder).map_err(io::Error::from).at(folder)?;
    Ok((disk.blocks_available() as f64 * disk.fragment_size() as f64) as u64)
}
