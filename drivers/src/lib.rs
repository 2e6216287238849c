//! Raw points in and out over Modbus and EtherCAT, behind one trait.

mod bus;

pub use bus::{Bus, Health, Reading, Signal};
