//! A simulated blade, hydraulics and field devices.
