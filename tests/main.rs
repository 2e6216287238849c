//! End-to-end scenarios that run the binary.

mod analyse;
mod blade;
mod buses;
mod report;
mod run;
mod operating;
mod kinds;
mod plan;
mod support;
mod report;
mod support;
