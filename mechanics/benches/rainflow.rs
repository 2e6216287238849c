//! Times the rainflow counter for `benches/rainflow.py`, which passes a file of raw doubles.

use std::hint::black_box;
use std::time::Instant;

use bladerig_mechanics::rainflow;

fn main() -> std::io::Result<()> {
    let Some(path) = std::env::args().skip(1).find(|argument| !argument.starts_with("--")) else {
        println!("run benches/rainflow.py, which makes the samples");
        return Ok(());
    };
    let bytes = std::fs::read(path)?;
    let samples: Vec<f64> = bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect();
    let (mut best_s, mut count) = (f64::INFINITY, 0.0);
    for _ in 0..5 {
        let start = Instant::now();
        let cycles = black_box(rainflow::count(&samples));
        best_s = best_s.min(start.elapsed().as_secs_f64());
        count = cycles.iter().map(|cycle| cycle.count).sum();
    }
    println!(r#"{{"seconds": {best_s}, "cycles": {count}}}"#);
    Ok(())
}
