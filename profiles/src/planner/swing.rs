//! What the cycles of a fatigue test ask of the sample rate, the actuators and the pump.

use mechanics::layout::FlapEdge;

use super::job::Job;
use super::limits::{Demand, USABLE_SPEED, widen};
use super::motion::Motion;
use super::pull;
use super::sizing::Shaped;

/// Samples in each cycle below which peaks are missed by over 0.05 %, and by over 5 %.
const ADVISED_SAMPLES: f64 = 100.0;
const LEAST_SAMPLES: f64 = 10.0;
/// The share of the pump's flow that steady cycling may use. Starting takes more.
const USABLE_FLOW: f64 = 0.8;
/// In one m³/s.
const LITRES_A_MINUTE: f64 = 6e4;

pub(super) fn check_rate(job: &Job, shaped: &Shaped, warnings: &mut Vec<String>) -> Option<()> {
    let samples = job.campaign.facility.rate_hz / shaped.frequencies_hz[1];
    let finding = format!("each cycle has only {samples:.0} samples");
    if samples < LEAST_SAMPLES {
        return job.refuse(finding, "lower the frequency, or raise the rig file's `rate`");
    }
    if samples < ADVISED_SAMPLES {
        let missed = 100.0 * (1.0 - (std::f64::consts::PI / samples).cos());
        warnings.push(job.about(&format!(
            "{finding}, not {ADVISED_SAMPLES}, so a peak may read {missed:.2} % low"
        )));
    }
    Some(())
}

/// Widens `demand` by the motions, and gives the greatest range of moment by section.
pub(super) fn include_motions(
    job: &Job,
    shaped: &Shaped,
    demand: &mut Demand,
) -> Option<Vec<FlapEdge>> {
    let mut valleys = vec![f64::INFINITY; job.setup.links.len()];
    let mut ranges = vec![[[f64::INFINITY, f64::NEG_INFINITY]; 2]; job.campaign.sections.len()];
    for state in shaped.motions.iter().flat_map(Motion::states) {
        demand.include(job, &state);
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
    pull::check_tension(job, &valleys)?;
    Some(ranges.iter().map(|ranges| ranges.map(|[least, most]| most - least)).collect())
}

/// A link's speed between each sample of `motion` and the next.
fn speeds(motion: &Motion, link: usize) -> Vec<f64> {
    let strokes = motion.series(|state| state.strokes[link]);
    strokes.windows(2).map(|pair| (pair[1] - pair[0]) / motion.step_s).collect()
}

/// Adds each link's greatest speed to `demand`, and reports a valve that cannot give it.
pub(super) fn check_speeds(job: &Job, shaped: &Shaped, demand: &mut Demand) {
    for link in job.links() {
        let actuator = job.actuator(link);
        let mut needed: f64 = 0.0;
        for motion in &shaped.motions {
            let forces = motion.series(|state| state.forces[link]);
            for (speed, force) in speeds(motion, link).into_iter().zip(forces) {
                let available = actuator.speed_against(force * speed.signum());
                needed = needed.max(speed.abs() / available.max(1e-9));
                demand.peak_speeds[link] = demand.peak_speeds[link].max(speed.abs());
            }
        }
        if needed > USABLE_SPEED {
            let [usable, needed] = [USABLE_SPEED, needed].map(|share| 100.0 * share);
            let lowered = (100.0 * usable / needed).floor();
            job.report(
                format!(
                    "it needs {needed:.0} % of the speed of {:?}, and may use {usable:.0} %",
                    actuator.name
                ),
                format!(
                    "bring frequency or amplitude down to {lowered} %, or move the link inwards"
                ),
            );
        }
    }
}

/// The mean flow of the thirstiest block, if every piston's area is known. It reports a pump that
/// cannot give it.
pub(super) fn oil_flow(job: &Job, shaped: &Shaped, warnings: &mut Vec<String>) -> Option<f64> {
    let (mut mean, mut peak): (f64, f64) = (0.0, 0.0);
    for motion in &shaped.motions {
        let mut flows = vec![0.0; motion.samples.len() - 1];
        for link in job.links() {
            let area = job.actuator(link).piston_area?;
            flows
                .iter_mut()
                .zip(speeds(motion, link))
                .for_each(|(flow, speed)| *flow += area * speed.abs());
        }
        mean = mean.max(flows.iter().sum::<f64>() / flows.len() as f64);
        peak = flows.into_iter().fold(peak, f64::max);
    }
    let supply = job.campaign.facility.supply_flow.unwrap_or(f64::INFINITY);
    let against_pump = |flow: f64| {
        let [flow, supply] = [flow, supply].map(|flow| LITRES_A_MINUTE * flow);
        format!("{flow:.0} L/min of oil, and the pump gives {supply:.0} L/min")
    };
    if mean > USABLE_FLOW * supply {
        job.report(
            format!("on average it needs {}", against_pump(mean)),
            format!("keep within {:.0} % of that: lower the frequency, allow more cycles, or move the links inwards", 100.0 * USABLE_FLOW),
        );
    } else if peak > supply {
        warnings.push(job.about(&format!(
            "its peaks need {}: accumulators must give the rest",
            against_pump(peak)
        )));
    }
    Some(mean)
}
