//! Times the rainflow counter for `benches/rainflow.py`, which passes a file of raw doubles.

use std::hint::black_box;
use std::time::Instant;

use bladerig_mechanics::rainflow::{self, Counter};

fn main() -> std::io::Result<()> {
    let Some(path) = std::env::args().skip(1).find(|argument| !argument.starts_with("--")) else {
        println!("run benches/rainflow.py, which makes the samples");
        return Ok(());
    };
    let bytes = std::fs::read(path)?;
    let samples: Vec<f64> = bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect();
    let streamed_s = best_of_five(|| {
        Counter::default().extend_in_batches(&samples, |cycles| _ = black_box(cycles))
    });
    let kept_s = best_of_five(|| rainflow::count(&samples));
    let cycles: f64 = rainflow::count(&samples).iter().map(|cycle| cycle.count).sum();
    println!(r#"{{"streamed_s": {streamed_s}, "kept_s": {kept_s}, "cycles": {cycles}}}"#);
    Ok(())
}

fn best_of_five<T>(work: impl Fn() -> T) -> f64 {
    let time = |_| {
        let start = Instant::now();
        let _result = black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..5).map(time).fold(f64::INFINITY, f64::min)
}
