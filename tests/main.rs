//! End-to-end scenarios that run the binary.

mod analyse;
mod blade;
mod buses;
mod kinds;
mod operating;
mod plan;
mod report;
mod run;
mod support;
mod tutorial;
mod operating;
mod record;
mod report;
mod run;
mod support;
mod support;
