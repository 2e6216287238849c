//! End-to-end scenarios that run the binary.

mod analyse;
mod blade;
mod buses;
mod kinds;
mod operating;
mod operating;
mod plan;
mod record;
mod report;
mod report;
mod run;
mod run;
mod support;
mod support;
mod support;
mod tutorial;
