//! What to do: the campaign file, load factors, the planner, setpoints.

pub mod blade;
pub mod document;
pub mod facility;
mod loads;
pub mod particulars;
pub mod plan;
pub mod programme;
mod signal;
