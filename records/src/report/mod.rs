//! The test report and the test plan, each as one HTML file.

mod plot;

pub use plot::{Mark, Plot};
