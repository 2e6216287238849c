//! The knock of a rod whose force passes through zero.
//!
//! While the rod crosses its play, the blade is left behind by that distance. This rings the modes
//! of the held blade. It matters only where a section carries little else. Beyond the last link,
//! nothing holds or damps the blade, so there the ringing lasts until the load's peak.

use std::f64::consts::TAU;

use mechanics::beam::Mode;
use mechanics::layout::Moment;
use nalgebra::{DMatrix, DVector};

use super::limits::Demand;
use super::rigged::RiggedTest;

/// The play of worn joints, in m.
const PLAY: f64 = 1.5e-3;
/// The free modes from which the held ones are made up, beyond two for each link.
const MODES: usize = 6;
/// A knock gets a warning if it gives this many times a section's own peak.
const NOTABLE: f64 = 1.1;

/// Raises the peak moments to what the knocks of a test under force control could give.
pub(super) fn include(rigged: &RiggedTest, demand: &mut Demand, warnings: &mut Vec<String>) {
    let reverses = |&link: &usize| {
        let [least, most] = demand.force_range[link];
        least < 0.0 && most > 0.0
    };
    let speeds: Vec<_> =
        rigged.links().filter(reverses).map(|link| (link, demand.peak_speeds[link])).collect();
    if speeds.is_empty() {
        return;
    }
    let branches = rigged.setup.links.iter().flat_map(|link| &link.branches);
    let last_link =
        branches.map(|to| rigged.setup.saddles[to.saddle].saddle.span).fold(0.0, f64::max);
    let mut rung = Vec::new();
    for (section, ringing) in ringing(rigged, &speeds).into_iter().enumerate() {
        let (tare, peak) = (rigged.beam.tare().moments[section], &mut demand.peak_moments[section]);
        let knocked =
            ringing + if rigged.span(section) > last_link { *peak } else { tare.bending() };
        if knocked > NOTABLE * *peak {
            rung.push(format!("{:.1} kN·m at {} m", knocked / 1e3, rigged.span(section)));
        }
        *peak = peak.max(knocked);
    }
    if !rung.is_empty() {
        warnings.push(rigged.about(&format!(
            "a rod's force passes through zero, so {} mm of play could ring the blade to {}",
            1e3 * PLAY,
            rung.join(", ")
        )));
    }
}

/// The amplitude of the ringing by section, when each of these links crosses its play at its speed.
fn ringing(rigged: &RiggedTest, speeds: &[(usize, f64)]) -> Vec<f64> {
    let free = rigged.beam.modes(MODES + 2 * rigged.links().len());
    let by_mode =
        |of: &dyn Fn(&Mode) -> f64| DVector::from_iterator(free.len(), free.iter().map(of));
    let at_link = |link: usize| by_mode(&|mode| mode.at_links[link]);
    let pull = |link: usize| at_link(link) * rigged.setup.links[link].stiffness;
    let own = DMatrix::from_diagonal(&by_mode(&|mode| (TAU * mode.frequency_hz).powi(2)));
    let held = rigged.links().fold(own, |sum, link| sum + pull(link) * at_link(link).transpose());
    let held = held.symmetric_eigen();

    let mut squares = vec![0.0; rigged.campaign.sections.len()];
    for (&stiffness, mix) in held.eigenvalues.iter().zip(held.eigenvectors.column_iter()) {
        // A mode that is quick against the crossing feels only its two ends.
        let of_link = |&(link, speed): &(usize, f64)| {
            mix.dot(&pull(link)) / stiffness * PLAY.min(2.0 * speed / stiffness.sqrt())
        };
        let amount = speeds.iter().map(of_link).fold(0.0, f64::hypot);
        for (section, square) in squares.iter_mut().enumerate() {
            let parts = free.iter().zip(mix).map(|(mode, &part)| mode.moments[section] * part);
            let moment = parts.fold(Moment::default(), |sum, part| sum + part);
            *square += (amount * moment.bending()).powi(2);
        }
    }
    squares.into_iter().map(f64::sqrt).collect()
}
