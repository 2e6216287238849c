//! A simulated blade, hydraulics and field devices.
//!
//! A [`Twin`] is built from a [`description::Description`], departs from it as a seed decides, and
//! shows itself only as the raw points of a bus. It shares no model with the controller.

mod blade;
pub mod description;
pub mod devices;
mod drive;
mod fault;
mod hall;
mod hardware;
mod hydraulics;
mod piston;
mod plant;
mod sensors;
mod sheaves;
mod valve;
mod winch;

pub use blade::TrueMode;
pub use fault::{Fault, Mishap, Misreading};
pub use hall::Twin;
pub use plant::{Collapse, Truth};
pub use valve::TrueCylinder;
