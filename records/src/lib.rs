//! Logbook and samples; the judge, verify and export.
//!
//! A [`Recorder`] writes a record and judges it as it goes. A [`Record`] reads one, and [`verify`]
//! judges it again from its samples. `docs/record-format.md` describes the files.

pub mod amendments;
mod background;
mod calendar;
pub mod commissioning;
mod entry;
mod error;
mod event;
mod export;
mod judge;
mod mirror;
pub mod numbers;
pub mod overview;
mod reassess;
mod record;
mod recorder;
mod replay;
#[doc(hidden)]
pub mod sample;
mod samples;
mod signals;
mod store;
mod summary_text;
mod tabulate;
#[cfg(test)]
mod tests;
mod verify;
mod wording;

pub use calendar::dated;
pub use entry::{Amendment, Compacted, Entry, Fact, Filed, Segment};
pub use error::{At, Error};
pub use event::{Event, Finding, Outcome, SetAside, Trip, TripAction};
pub use export::{BadBound, Bound, Export, ExportError, Exported, Format, Table};
pub use judge::evaluation::{compare, permanent_damage};
pub use judge::{
    Assessment, Comparison, Coverage, GroupResult, PastTrip, PointDamage, Properties, Quantity,
    Reading, SectionDamage, SectionResult, StiffnessCheck, Summary, TestKind, TestResult,
    TrueResult, TrueSection, Ultimate,
};
pub use reassess::{MoreCycles, ReassessError, Reassessment, StaticMargin, reassess};
pub use record::{Record, Selection};
pub use recorder::{
    CAPTURE_S, ClockAnswer, ClockDoubt, Opened, Options, Recorder, Storage, StorageState,
    WRONG_CLOCK, estimate_bytes,
};
pub use samples::Samples;
pub use sensing::{Frame, Quality, Resume, Stage};
pub use signals::Signal;
pub use store::{belongs_to_record, is_record, sha256};
pub use tabulate::{CyclePeaks, RainflowBin, Statistics};
pub use verify::{Mismatch, Verification, glance, verify};
pub use wording::{figure, one_line};
