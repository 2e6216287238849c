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

/// Holds the strokes against each valve and against the pump, and gives the mean flow of oil.
pub(super) fn check_speeds(job: &Job, shaped: &Shaped, demand: &mut Demand) -> Option<Option<f64>> {
    let mut flows = vec![Some(0.0); shaped.motions.len()];
    let mut too_fast = false;
    for link in job.links() {
        let actuator = job.actuator(link);
        let mut needed: f64 = 0.0;
        for (motion, flow) in shaped.motions.iter().zip(&mut flows) {
            let (strokes, forces) = (
                motion.series(|state| state.strokes[link]),
                motion.series(|state| state.forces[link]),
            );
            let mut speeds = 0.0;
            for (pair, force) in strokes.windows(2).zip(forces) {
                let speed = (pair[1] - pair[0]) / motion.step_s;
                needed = needed
                    .max(speed.abs() / actuator.speed_against(force * speed.signum()).max(1e-9));
                demand.peak_speeds[link] = demand.peak_speeds[link].max(speed.abs());
                speeds += speed.abs();
            }
            *flow = flow
                .zip(actuator.piston_area)
                .map(|(flow, area)| flow + area * speeds / (strokes.len() - 1) as f64);
        }
        if needed > USABLE_SPEED {
            too_fast = true;
            job.report(
                format!(
                    "it needs {:.0} % of the speed of {:?}, and may use {:.0} %",
                    100.0 * needed,
                    actuator.name,
                    100.0 * USABLE_SPEED
                ),
                format!(
                    "bring frequency or amplitude down to {:.0} %, or move the link inwards",
                    (100.0 * USABLE_SPEED / needed).floor()
                ),
            );
        }
    }
    let flow = flows.into_iter().try_fold(0.0, |most: f64, flow| Some(most.max(flow?)));
    if let Some((flow, supply)) =
        flow.zip(job.campaign.facility.supply_flow).filter(|(flow, supply)| flow > supply)
    {
        return job.refuse(
            format!(
                "it needs {:.0} L/min of oil, and the pump gives {:.0} L/min",
                flow * 6e4,
                supply * 6e4
            ),
            "lower the frequency, allow more cycles, or move the links inwards",
        );
    }
    (!too_fast).then_some(flow)
}
