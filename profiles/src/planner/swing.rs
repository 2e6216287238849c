//! What the cycles of a fatigue test ask of the sample rate, the actuators and the pump.

use mechanics::layout::FlapEdge;

use super::limits::{Demand, USABLE_SPEED, widen};
use super::motion::Motion;
use super::pull;
use super::rigged::RiggedTest;
use super::sizing::Shaped;
use crate::programme::Drive;

/// Samples in each cycle below which peaks are missed by over 0.05 %, and by over 5 %.
const ADVISED_SAMPLES: f64 = 100.0;
const MIN_SAMPLES: f64 = 10.0;
/// The share of the pump's flow that steady cycling may use. Starting takes more.
const USABLE_FLOW: f64 = 0.8;
/// In one m³/s.
const LITRES_A_MINUTE: f64 = 6e4;

pub(super) fn check_rate(
    rigged: &RiggedTest,
    shaped: &Shaped,
    warnings: &mut Vec<String>,
) -> Option<()> {
    let samples = rigged.campaign.facility.rate_hz / shaped.frequencies_hz[1];
    let finding = format!("each cycle has only {samples:.0} samples");
    if samples < MIN_SAMPLES {
        return rigged.refuse(finding, "lower the frequency, or raise the rig file's `rate`");
    }
    if samples < ADVISED_SAMPLES {
        let missed = 100.0 * (1.0 - (std::f64::consts::PI / samples).cos());
        warnings.push(rigged.about(&format!(
            "{finding}, not {ADVISED_SAMPLES}, so a peak may read {missed:.2} % low"
        )));
    }
    Some(())
}

/// Widens `demand` by the motions, and gives the greatest range of moment by section.
pub(super) fn include_motions(
    rigged: &RiggedTest,
    shaped: &Shaped,
    demand: &mut Demand,
) -> Option<Vec<FlapEdge>> {
    let mut valleys = vec![f64::INFINITY; rigged.setup.links.len()];
    let mut ranges = vec![[[f64::INFINITY, f64::NEG_INFINITY]; 2]; rigged.campaign.sections.len()];
    for state in shaped.motions.iter().flat_map(Motion::states) {
        demand.include(rigged, &state);
        valleys
            .iter_mut()
            .zip(&state.forces)
            .for_each(|(valley, &force)| *valley = valley.min(force));
        for (section, ranges) in ranges.iter_mut().enumerate() {
            ranges
                .iter_mut()
                .zip(state.moment(section))
                .for_each(|(range, part)| widen(range, part));
        }
    }
    for (range, &force) in demand.force_range.iter_mut().zip(&shaped.passing_forces) {
        widen(range, force);
        widen(range, -force);
    }
    pull::check_tension(rigged, &valleys)?;
    Some(ranges.iter().map(|ranges| ranges.map(|[least, most]| most - least)).collect())
}

/// A link's speed between each sample of `motion` and the next.
fn speeds(motion: &Motion, link: usize) -> Vec<f64> {
    let strokes = motion.strokes(link);
    strokes.windows(2).map(|pair| (pair[1] - pair[0]) / motion.step_s).collect()
}

/// The greatest fraction that `motion` needs of the speed that a link has against its load.
fn speed_needed(rigged: &RiggedTest, motion: &Motion, link: usize) -> f64 {
    let needed = |(speed, force): (f64, f64)| {
        speed.abs() / rigged.actuator(link).speed_against(force * speed.signum()).max(1e-9)
    };
    speeds(motion, link).into_iter().zip(motion.forces(link)).map(needed).fold(0.0, f64::max)
}

/// The fraction of its speed that a link may use.
///
/// A drag that the campaign does not state is only assumed, so it may use up the reserve. A valve
/// that then falls short only lowers the swing.
fn usable_speed(rigged: &RiggedTest, drive: &Drive, motion: &Motion, link: usize) -> f64 {
    let (Drive::Resonant(tones), None) = (drive, rigged.campaign.blade.drag) else {
        return USABLE_SPEED;
    };
    let mut without_air = motion.clone();
    for (tone, shapes) in tones.iter().zip(without_air.shapes.chunks_mut(2)) {
        shapes[1] = shapes[1].clone().times(tone.structural_damping / tone.damping);
    }
    if speed_needed(rigged, &without_air, link) <= USABLE_SPEED { 1.0 } else { USABLE_SPEED }
}

pub(super) fn speed_fits(rigged: &RiggedTest, drive: &Drive, motion: &Motion, link: usize) -> bool {
    let needed = speed_needed(rigged, motion, link);
    needed <= USABLE_SPEED || needed <= usable_speed(rigged, drive, motion, link)
}

/// Adds each link's greatest speed to `demand`, and reports a valve that cannot give it.
pub(super) fn check_speeds(
    rigged: &RiggedTest,
    shaped: &Shaped,
    demand: &mut Demand,
    warnings: &mut Vec<String>,
) {
    for link in rigged.links() {
        let actuator = rigged.actuator(link);
        let mut needed: f64 = 0.0;
        for motion in &shaped.motions {
            needed = needed.max(speed_needed(rigged, motion, link));
            for speed in speeds(motion, link) {
                demand.peak_speeds[link] = demand.peak_speeds[link].max(speed.abs());
            }
        }
        if !shaped.motions.iter().all(|motion| speed_fits(rigged, &shaped.drive, motion, link)) {
            let [usable, needed] = [USABLE_SPEED, needed].map(|share| 100.0 * share);
            let lowered = (100.0 * usable / needed).floor();
            rigged.report(
                format!(
                    "it needs {needed:.0} % of the speed of {:?}, and may use {usable:.0} %",
                    actuator.name
                ),
                format!(
                    "bring frequency or amplitude down to {lowered} %, or move the link inwards"
                ),
            );
        } else if needed > USABLE_SPEED {
            warnings.push(rigged.about(&format!(
                "with the assumed air drag it needs {:.0} % of the speed of {:?}, so the swing may \
                 fall short and the test take longer. State the blade's `drag_coefficient` if you know it",
                100.0 * needed,
                actuator.name
            )));
        }
    }
}

/// The mean flow of the thirstiest block, if every piston's area is known. It reports a pump that
/// cannot give it.
pub(super) fn oil_flow(
    rigged: &RiggedTest,
    shaped: &Shaped,
    warnings: &mut Vec<String>,
) -> Option<f64> {
    let (mut mean, mut peak): (f64, f64) = (0.0, 0.0);
    for motion in &shaped.motions {
        let mut flows = vec![0.0; motion.samples.len() - 1];
        for link in rigged.links() {
            let area = rigged.actuator(link).piston_area?;
            flows
                .iter_mut()
                .zip(speeds(motion, link))
                .for_each(|(flow, speed)| *flow += area * speed.abs());
        }
        mean = mean.max(flows.iter().sum::<f64>() / flows.len() as f64);
        peak = flows.into_iter().fold(peak, f64::max);
    }
    let supply = rigged.campaign.facility.supply_flow.unwrap_or(f64::INFINITY);
    let against_pump = |flow: f64| {
        let [flow, supply] = [flow, supply].map(|flow| LITRES_A_MINUTE * flow);
        format!("{flow:.0} L/min of oil, and the pump gives {supply:.0} L/min")
    };
    if mean > USABLE_FLOW * supply {
        rigged.report(
            format!("on average it needs {}", against_pump(mean)),
            format!("keep within {:.0} % of that: lower the frequency, allow more cycles, or move the links inwards", 100.0 * USABLE_FLOW),
        );
    } else if peak > supply {
        warnings.push(rigged.about(&format!(
            "its peaks need {}: accumulators must give the rest",
            against_pump(peak)
        )));
    }
    Some(mean)
}
