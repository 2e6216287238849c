//! What the sections carry at a pull's full load, beyond the moment along each target.
//!
//! It needs only the plan, so a report can show it for an old one.

use mechanics::beam::Beam;
use mechanics::layout::{FlapEdge, Moment};

use crate::plan::{Section, Test};

/// A section's whole bending moment, held against its target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WholeMoment {
    /// Its size as a share of the target's.
    pub share: f64,
    /// The angle from the target to it, from flap towards edge.
    pub off_direction: f64,
}

impl WholeMoment {
    /// Of `moment`, against `target`.
    pub fn of(moment: Moment, [flap, edge]: FlapEdge) -> Self {
        let (along, across) = (moment.share_of([flap, edge]), moment.share_of([-edge, flap]));
        Self { share: along.hypot(across), off_direction: across.atan2(along) }
    }
}

impl Test {
    /// By section, the predicted moment at full load against its static target.
    pub fn whole_moments(&self) -> Vec<Option<WholeMoment>> {
        let whole = |section: usize| {
            let target = (*self.static_targets()?.get(section)?)?;
            Some(WholeMoment::of(self.rigging.path.last()?.moments[section], target))
        };
        (0..self.peak_moments.len()).map(whole).collect()
    }

    /// By section, the predicted moment at full load along its static target, as a share of it.
    pub fn shares_of_target(&self) -> Vec<Option<f64>> {
        let share = |section: usize| {
            let target = (*self.static_targets()?.get(section)?)?;
            Some(self.rigging.path.last()?.moments[section].share_of(target))
        };
        (0..self.peak_moments.len()).map(share).collect()
    }

    /// By section, the predicted shear force in N at the end of the rigging's path, tare included.
    pub fn shears(&self, sections: &[Section]) -> Option<Vec<FlapEdge>> {
        let spans: Vec<_> = sections.iter().map(|section| section.span).collect();
        let beam = Beam::new(&self.rigging.layout, &spans).ok()?;
        let full = beam.solve(&self.rigging.path.last()?.forces, None).ok()?;
        Some(spans.iter().map(|&span| beam.shear(&full, span)).collect())
    }
}
