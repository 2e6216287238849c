//! End-to-end scenarios that run the binary.

mod analyse;
mod blade;
mod buses;
mod files;
mod gauge_groups;
mod kinds;
mod operating;
mod plan;
mod record;
mod released;
mod report;
mod resonance;
mod run;
mod safety;
mod support;
mod to_failure;
mod tutorial;
mod winches;
