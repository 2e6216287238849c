//! Gauges that are read together: a rosette, or those on one bolt (10.2.3).

use mechanics::gauges::{Bolt, Rosette};
use serde::{Deserialize, Serialize};

/// Some of a section's gauges.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GaugeGroup {
    /// Its name in the campaign.
    pub name: String,
    /// Each gauge's channel and angle.
    pub gauges: Vec<(usize, f64)>,
    /// The diameter in m and the modulus in Pa of a bolt. None for a rosette.
    pub bolt: Option<[f64; 2]>,
}

/// What a group gives.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "each variant has its type's meaning")]
pub enum GroupFigures {
    Rosette(Rosette),
    Bolt(Bolt),
}

impl GaugeGroup {
    /// From the strain of each channel. None if a gauge has none.
    pub fn figures(&self, strain: impl Fn(usize) -> Option<f64>) -> Option<GroupFigures> {
        let read = self.gauges.iter().map(|&(channel, angle)| Some([angle, strain(channel)?]));
        let read: Vec<_> = read.collect::<Option<_>>()?;
        match self.bolt {
            Some([diameter, modulus]) => Bolt::of(&read, diameter, modulus).map(GroupFigures::Bolt),
            None => Rosette::of(&read).map(GroupFigures::Rosette),
        }
    }
}

impl GroupFigures {
    /// Each with its name and unit, in that unit.
    pub fn named(&self) -> Vec<(&'static str, f64, &'static str)> {
        match *self {
            Self::Rosette(Rosette { principal, angle_rad, shear, max_shear }) => vec![
                ("greater principal strain", 1e6 * principal[0], "µε"),
                ("smaller principal strain", 1e6 * principal[1], "µε"),
                ("direction of the greater", angle_rad.to_degrees(), "°"),
                ("shear strain", 1e6 * shear, "µε"),
                ("greatest shear strain", 1e6 * max_shear, "µε"),
            ],
            Self::Bolt(Bolt { tension, bending, angle_rad }) => {
                let bending = bending.map(|moment| ("bending", moment, "N·m"));
                let side = angle_rad.map(|angle| ("stretched side", angle.to_degrees(), "°"));
                [("tension", tension / 1e3, "kN")].into_iter().chain(bending).chain(side).collect()
            }
        }
    }
}
