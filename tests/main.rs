//! End-to-end scenarios that run the binary.

mod blade;
mod support;
mod report;
