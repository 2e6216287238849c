//! What to do: the campaign file, load factors, the planner, setpoints.

pub mod document;
pub mod facility;
pub mod plan;
pub mod programme;
