//! The phase between the flap and the edge moment of a locked test.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use profiles::plan::Plan;
use profiles::programme::Lock;
use serde::{Deserialize, Serialize};

use crate::samples::Samples;

const WINDOW_CYCLES: f64 = 10.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Phase {
    /// The least and the greatest of all windows, in degrees.
    pub(super) range: Option<[f64; 2]>,
    open: Option<Window>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Window {
    /// The count of cycles at its start, and at its last row.
    cycles: [f64; 2],
    /// By axis: the sums of the moment times the cosine and the sine of its angle.
    sums: [[f64; 2]; 2],
}

impl Phase {
    /// The blade starts again at any angle, so a window ends with the cycling.
    pub(super) fn interrupt(&mut self) {
        self.open = None;
    }

    /// Takes rows at full amplitude.
    pub(super) fn take(&mut self, plan: &Plan, lock: Lock, samples: &Samples, rows: Range<usize>) {
        let [flap, edge, _] = samples.moments(plan, lock.section);
        let orders = [1.0, f64::from(lock.edge_cycles)];
        for row in rows {
            let (cycles, moments) = (samples.cycles[row], [flap[row], edge[row]]);
            if moments.iter().any(|moment| moment.is_nan()) {
                self.interrupt();
                continue;
            }
            let window =
                self.open.get_or_insert(Window { cycles: [cycles; 2], sums: [[0.0; 2]; 2] });
            // A row counts for the angle that it covers, so that the mean moment drops out.
            let end = (cycles - window.cycles[0]).min(WINDOW_CYCLES);
            let start = std::mem::replace(&mut window.cycles[1], cycles) - window.cycles[0];
            for ((sums, moment), order) in window.sums.iter_mut().zip(moments).zip(orders) {
                let (sine, cosine) = (TAU * order * (start + end) / 2.0).sin_cos();
                *sums = [
                    sums[0] + moment * cosine * (end - start),
                    sums[1] + moment * sine * (end - start),
                ];
            }
            if end >= WINDOW_CYCLES {
                let [flap, edge] = window.sums.map(|[cosine, sine]| sine.atan2(cosine));
                let error = (edge - orders[1] * flap - lock.phase + PI).rem_euclid(TAU) - PI;
                // Rounded, as another computer's sine may differ in its last digit.
                let phase = (100.0 * (lock.phase + error).to_degrees()).round() / 100.0;
                let [least, most] = self.range.unwrap_or([phase; 2]);
                (self.range, self.open) = (Some([least.min(phase), most.max(phase)]), None);
            }
        }
    }
}
