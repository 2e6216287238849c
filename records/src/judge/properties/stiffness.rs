//! Stiffness along the span from a pull (10.4.3).

use mechanics::identify::{Level, Movement, StiffnessFit};
use profiles::plan::{Axis, Plan, Test};
use serde::{Deserialize, Serialize};

use super::{Evidence, Found, Table, against_design, amount, departure, or_dash, per_cent};
use crate::judge::Reading;
use sensing::Stage;

/// A stiffness that has fallen by this share since the first test gets a remark.
const NOTABLE_LOSS: f64 = 0.02;
/// A stretch's departure counts if it is this many standard errors.
const CERTAIN: f64 = 3.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Stiffness {
    /// The way in which the blade was mostly pulled.
    direction: Axis,
    /// The one share of the blade table's stiffness that fits best.
    share: f64,
    /// That share over the one in the first test in this direction.
    share_of_first: Option<f64>,
    stretches: Vec<Stretch>,
    /// The root mean square of the movement that is left unexplained.
    residual_m: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Stretch {
    span_m: [f64; 2],
    /// Half way along the stretch.
    #[serde(rename = "stiffness_Nm2")]
    stiffness_nm2: f64,
    /// Of the blade table's stiffness.
    share: f64,
    /// The standard error of that share.
    error: Option<f64>,
}

impl Stiffness {
    pub(super) fn of(
        plan: &Plan,
        test: &Test,
        evidence: &Evidence,
        remarks: &mut Vec<String>,
    ) -> Option<Self> {
        let layout = &test.rigging.layout;
        let loaded = |reading: &&Reading| matches!(reading.stage, Stage::Level | Stage::Hold);
        let readings: Vec<&Reading> = evidence.readings.iter().filter(loaded).collect();
        let (channels, sensors): (Vec<usize>, Vec<Movement>) =
            sensors(plan, test, &readings).into_iter().unzip();
        let mut levels: Vec<Level> =
            readings.iter().filter_map(|reading| level(plan, test, &channels, reading)).collect();
        if levels.len() == 1 {
            // Sensors are zeroed under the tare.
            let forces = vec![0.0; layout.links.len()];
            levels.insert(0, Level { forces, movements: vec![0.0; sensors.len()] });
        }
        let fit = StiffnessFit::of(layout, &sensors, &levels)?;
        let path = &test.rigging.path;
        let pulled = *path.last()?.moments.first()? - *path.first()?.moments.first()?;
        let direction = Axis::nearest([pulled.flap, pulled.edge]);
        let stretches = fit.stretches.iter().map(|stretch| {
            let middle = layout.blade.at(stretch.spans[0].midpoint(stretch.spans[1]));
            Stretch {
                span_m: stretch.spans,
                stiffness_nm2: stretch.share * direction.of(middle.stiffness),
                share: stretch.share,
                error: stretch.error,
            }
        });
        let mut found = Self {
            direction,
            share: fit.overall,
            share_of_first: None,
            stretches: stretches.collect(),
            residual_m: fit.residual,
        };
        found.compare(plan, evidence, remarks);
        if matches!(sensors.first(), Some(Movement::Stroke(_))) {
            remarks.push("With no deflection sensor, this rests on the strokes, and so on the stated stiffness of the links.".to_owned());
        }
        Some(found)
    }

    fn compare(&mut self, plan: &Plan, evidence: &Evidence, remarks: &mut Vec<String>) {
        let what = format!("The {} stiffness", self.direction.name());
        remarks.extend(against_design(plan, &what, self.share));
        for stretch in &self.stretches {
            let own = (stretch.share - self.share).abs() > CERTAIN * stretch.error.unwrap_or(0.0);
            let what = format!("{what} from {}", stretch.name());
            remarks.extend(
                against_design(plan, &what, stretch.share)
                    .filter(|_| own && self.stretches.len() > 1),
            );
        }
        let first = evidence.found_before().find_map(|(test, found)| match found {
            Found::Stiffness(first) if first.direction == self.direction => {
                Some((test, self.share / first.share))
            }
            _ => None,
        });
        self.share_of_first = first.map(|(_, share)| share);
        if let Some((test, share)) = first.filter(|(_, share)| 1.0 - share > NOTABLE_LOSS) {
            remarks.push(format!("{what} has fallen by {} since {test}.", per_cent(1.0 - share)));
        }
    }

    /// The share of the table's stiffness that fits best, with what it is of.
    pub(super) fn overall(&self) -> (String, f64) {
        (format!("the whole blade in {}", self.direction.name()), self.share)
    }

    pub(super) fn table(&self) -> Table {
        let row = |stretch: &Stretch| {
            vec![
                stretch.name(),
                amount(stretch.stiffness_nm2 / 1e6, "MN·m²"),
                amount(stretch.stiffness_nm2 / stretch.share / 1e6, "MN·m²"),
                departure(stretch.share),
                or_dash(stretch.error.map(per_cent)),
                or_dash(None),
            ]
        };
        let whole = vec![
            format!("whole blade, {}", self.direction.name()),
            or_dash(None),
            or_dash(None),
            departure(self.share),
            or_dash(None),
            or_dash(self.share_of_first.map(departure)),
        ];
        let heads = ["stretch", "measured", "design", "departure", "standard error", "since first"];
        (heads.to_vec(), self.stretches.iter().map(row).chain([whole]).collect())
    }
}

impl Stretch {
    fn name(&self) -> String {
        format!("{:.1} to {:.1} m", self.span_m[0], self.span_m[1])
    }
}

/// The deflection sensors that were good at every level or, if there are none, the strokes.
fn sensors(plan: &Plan, test: &Test, readings: &[&Reading]) -> Vec<(usize, Movement)> {
    let good = |(channel, _): &(usize, Movement)| {
        let value = |reading: &&Reading| reading.values[*channel];
        let moved =
            readings.len() == 1 || readings.first().map(value) != readings.last().map(value);
        moved && readings.iter().all(|reading| value(reading).is_some())
    };
    let rigging = &test.rigging;
    let deflections = rigging.deflections.iter();
    let deflections = deflections.map(|at| (at.channel, Movement::Deflection(at.span, at.sight)));
    let deflections: Vec<_> = deflections.filter(good).collect();
    if !deflections.is_empty() {
        return deflections;
    }
    let links = rigging.layout.links.iter().zip(&rigging.actuators).enumerate();
    links
        .filter(|(_, (link, _))| link.coupling.is_anchored())
        .map(|(link, (_, &actuator))| {
            (plan.facility.actuators[actuator].stroke, Movement::Stroke(link))
        })
        .filter(good)
        .collect()
}

fn level(plan: &Plan, test: &Test, channels: &[usize], reading: &Reading) -> Option<Level> {
    let force = |&actuator: &usize| {
        let actuator = &plan.facility.actuators[actuator];
        reading.values[actuator.force].or_else(|| reading.values[actuator.force_b?])
    };
    Some(Level {
        forces: test.rigging.actuators.iter().map(force).collect::<Option<_>>()?,
        movements: channels
            .iter()
            .map(|&channel| reading.values[channel])
            .collect::<Option<_>>()?,
    })
}
