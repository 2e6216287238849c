//! End-to-end scenarios that run the binary.

mod analyse;
mod blade;
mod buses;
mod support;
mod report;
