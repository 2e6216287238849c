//! The frequency response of the whole loop, and its distance from instability.
//!
//! The loop is cut at the valves. With L its response there, it is stable if det(I + L) does not
//! wind round zero (Nyquist). The margin of one actuator's loop, with all others closed, is the least
//! distance of its Nyquist curve from −1, which is 1 / |Sᵢᵢ| with S = (I + L)⁻¹.

use std::f64::consts::PI;

use nalgebra::{Complex, DMatrix};

use super::plant::HeldBlade;
use super::{ForceLoopGains, ServoGains};

type Matrix = DMatrix<Complex<f64>>;

/// The frequencies that are looked at, in rad/s, and the ratio of one to the next.
const LOWEST: f64 = 1e-4;
const HIGHEST: f64 = 3000.0;
const STEP: f64 = 1.25;
/// Round each mode there are more, at these multiples of its rate of decay to either side.
const NEAR_A_MODE: [f64; 6] = [0.25, 0.75, 1.5, 3.0, 5.5, 10.0];
/// A mode with less weight than this does not matter to any loop.
const MIN_WEIGHT: f64 = 1e-5;
/// If det(I + L) turns further than this in one step, a pole lies too near the axis to tell its side.
const MAX_TURN: f64 = 0.75 * PI;

/// One actuator, as the linear model has it.
#[derive(Clone, Copy)]
pub(super) struct Cylinder {
    /// The oil's true give, and the one that the controller believes in.
    pub(super) give: f64,
    pub(super) believed_give: f64,
    pub(super) lag_s: f64,
    /// From a reading to the command that it causes, beyond the hold of one tick.
    pub(super) delay_s: f64,
    pub(super) own_servo: bool,
    pub(super) top_speed: f64,
    /// The force and the stroke against which errors are measured.
    pub(super) force_scale: f64,
    pub(super) stroke_scale: f64,
}

/// The rig at one frequency.
struct Point {
    omega: f64,
    /// Load for each metre of oil.
    stiffness: Matrix,
    /// By link: flow for the speed that is asked for.
    valves: Vec<Complex<f64>>,
}

/// One rig that the loops must cope with.
pub(super) struct Corner {
    cylinders: Vec<Cylinder>,
    points: Vec<Point>,
}

/// The outer loop, with the compliance that it turns force errors into strokes by.
pub(super) struct Outer<'a> {
    pub(super) gains: ForceLoopGains,
    pub(super) compliance: &'a DMatrix<f64>,
}

/// How a set of gains does.
#[derive(Clone, Copy)]
pub(super) struct Rating {
    /// The least distance from −1, or zero if the loop is unstable.
    pub(super) margin: f64,
    /// The frequency in rad/s at which that is least.
    pub(super) omega: f64,
    /// The variance of the errors of force and stroke that errors of flow cause, in no unit.
    pub(super) errors: f64,
}

impl Corner {
    pub(super) fn new(blade: &HeldBlade, cylinders: Vec<Cylinder>, period_s: f64) -> Self {
        let even = std::iter::successors(Some(LOWEST), |omega| Some(omega * STEP));
        let mut omegas: Vec<f64> = even.take_while(|&omega| omega < HIGHEST).collect();
        for mode in blade.modes.iter().filter(|mode| blade.weight(mode) > MIN_WEIGHT) {
            let offsets = NEAR_A_MODE.iter().flat_map(|&offset| [offset, -offset]);
            let near = offsets.map(|offset| offset * mode.decay);
            let near = near.filter(|offset| offset.abs() < (STEP - 1.0) * mode.omega);
            omegas.extend(near.map(|offset| mode.omega + offset).filter(|&omega| omega < HIGHEST));
        }
        omegas.sort_by(f64::total_cmp);
        let point = |omega: f64| {
            let half_turn = omega * period_s / 2.0;
            let valve = |cylinder: &Cylinder| {
                Complex::from_polar(
                    half_turn.sin() / half_turn,
                    -half_turn - omega * cylinder.delay_s,
                ) / Complex::new(1.0, omega * cylinder.lag_s)
            };
            let valves = cylinders.iter().map(valve).collect();
            Point { omega, stiffness: blade.stiffness(omega), valves }
        };
        Self { points: omegas.into_iter().map(point).collect(), cylinders }
    }

    /// I + L at one frequency.
    fn return_difference(
        &self,
        at: &Point,
        servos: &[ServoGains],
        outer: Option<&Outer>,
    ) -> Matrix {
        let (s, count) = (Complex::new(0.0, at.omega), servos.len());
        let mut matrix = Matrix::zeros(count, count);
        for (row, (cylinder, gains)) in self.cylinders.iter().zip(servos).enumerate() {
            let (valve, washout) = (at.valves[row], s / (s + gains.washout));
            // An actuator with its own servo is only told how far to yield, which fades by itself.
            let (on_stroke, on_load) = match cylinder.own_servo {
                true => (Complex::from(gains.stroke), valve * washout * gains.damping),
                false => {
                    let yielding = gains.stroke * cylinder.believed_give + gains.damping;
                    (
                        valve * gains.stroke,
                        valve * (washout * yielding - gains.stroke * cylinder.give),
                    )
                }
            };
            let on_load = on_load / s;
            let through_outer = outer.map(|Outer { gains: own, compliance }| {
                let filters = Complex::new(1.0, at.omega * own.filter_s).powi(3);
                let tracking = s + gains.stroke / Complex::new(1.0, at.omega * gains.lag_s);
                (valve * tracking * own.gain / (s * s * filters), compliance.row(row))
            });
            for column in 0..count {
                matrix[(row, column)] = on_load * at.stiffness[(row, column)];
                if let Some((gain, compliance)) = &through_outer {
                    let loads = at.stiffness.column(column);
                    let stroke: Complex<f64> =
                        loads.iter().zip(compliance).map(|(a, b)| a * b).sum();
                    matrix[(row, column)] += gain * stroke;
                }
            }
            matrix[(row, row)] += 1.0 + on_stroke / s;
        }
        matrix
    }

    pub(super) fn rate(&self, servos: &[ServoGains], outer: Option<&Outer>) -> Rating {
        let outer_loops = outer.map_or(0, |outer| {
            outer.compliance.diagonal().iter().filter(|&&own| own != 0.0).count()
        });
        let integrators = (servos.len() + outer_loops) as f64;
        let mut rating = Rating { margin: f64::INFINITY, omega: 0.0, errors: 0.0 };
        let (mut phase, mut last_omega) = (-integrators * PI / 2.0, 0.0);
        for point in &self.points {
            let unstable = Rating { margin: 0.0, omega: point.omega, errors: f64::INFINITY };
            let factors = self.return_difference(point, servos, outer).lu();
            let turn = (factors.determinant().arg() - phase + PI).rem_euclid(2.0 * PI) - PI;
            let Some(sensitivity) = factors.try_inverse().filter(|_| turn.abs() < MAX_TURN) else {
                return unstable;
            };
            phase += turn;
            let greatest = sensitivity.diagonal().iter().map(|own| own.norm()).fold(0.0, f64::max);
            if greatest.recip() < rating.margin {
                (rating.margin, rating.omega) = (greatest.recip(), point.omega);
            }
            if outer.is_none() {
                rating.errors += (point.omega - last_omega) * self.errors(point, &sensitivity);
            }
            last_omega = point.omega;
        }
        if phase.abs() < PI {
            rating
        } else {
            Rating { margin: 0.0, errors: f64::INFINITY, ..rating }
        }
    }

    /// The squares of the errors at one frequency, for errors of flow in proportion to top speed.
    fn errors(&self, at: &Point, sensitivity: &Matrix) -> f64 {
        let mut sum = 0.0;
        for (column, source) in self.cylinders.iter().enumerate() {
            let oil = (source.top_speed * at.valves[column].norm() / at.omega).powi(2);
            for (row, cylinder) in self.cylinders.iter().enumerate() {
                let load = at.stiffness.row(row).tr_dot(&sensitivity.column(column));
                let stroke = sensitivity[(row, column)].norm_sqr() / cylinder.stroke_scale.powi(2);
                sum += oil * (load.norm_sqr() / cylinder.force_scale.powi(2) + stroke);
            }
        }
        sum
    }
}
