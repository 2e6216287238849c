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
pub mod gauge_group;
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

pub use planner::plan as plan_campaign;
