//! What to do: the campaign file, load factors, the planner, setpoints.

pub mod blade;
pub mod budgets;
pub mod campaign;
mod clauses;
mod commissioning;
pub mod criteria;
pub mod document;
pub mod facility;
mod factors;
pub mod full_load;
mod loads;
pub mod order;
pub mod particulars;
pub mod plan;
mod planner;
pub mod programme;
#[doc(hidden)]
pub mod sample;
mod signal;
pub mod targets;
