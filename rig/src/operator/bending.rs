//! The blade's part of a status: its shape, and its moments against their targets.

use mechanics::beam::{Beam, Corrections, Solution};
use mechanics::layout::{Coupling, FlapEdge, Lab, Link, Moment};
use profiles::plan::{Plan, Test};
use profiles::programme::{Programme, Pull, Purpose};

use console::protocol::status::{BladePose, LinkRow, SectionRow};
use control::Snapshot;

const TARE_POINTS: u8 = 16;

/// Keeps the model of the present test, which gives the tare's shape and the corrections.
#[derive(Default)]
pub(super) struct Bending {
    test: Option<usize>,
    beam: Option<Beam>,
    solution: Option<Solution>,
}

impl Bending {
    pub(super) fn describe(
        &mut self,
        plan: &Plan,
        snapshot: &Snapshot,
        ranges: &[FlapEdge],
    ) -> (Vec<SectionRow>, BladePose) {
        let test = &plan.tests[snapshot.setpoints.test];
        if self.test.replace(snapshot.setpoints.test) != self.test {
            let spans: Vec<_> = plan.sections.iter().map(|section| section.span).collect();
            (self.beam, self.solution) = (Beam::new(&test.rigging.layout, &spans).ok(), None);
        }
        let force = |actuator: &usize| *snapshot.measured.forces.get(*actuator)?;
        let forces: Option<Vec<_>> = test.rigging.actuators.iter().map(force).collect();
        let corrections = forces.as_ref().and_then(|forces| self.corrections(test, forces));
        let sections = plan.sections.iter().enumerate().map(|(index, section)| {
            let whole = snapshot.measured.moments.get(index).copied().flatten();
            let [moment, target] = against_target(test, index, whole, ranges.get(index));
            let correction = corrections.as_ref().and_then(|all| all.get(index));
            SectionRow {
                span_m: section.span,
                moment,
                target,
                tare: snapshot.tare.get(index).map(Moment::bending),
                corrections: correction.map(sizes),
                disturbed: test.rigging.disturbed.get(index) == Some(&true),
            }
        });
        (sections.collect(), self.pose(plan, test, snapshot, forces.is_some()))
    }

    /// Only a pull is slow enough for statics to hold.
    fn corrections(&mut self, test: &Test, forces: &[f64]) -> Option<Vec<Corrections>> {
        let beam = self.beam.as_ref().filter(|_| matches!(test.programme, Programme::Pull(_)))?;
        self.solution = beam.solve(forces, self.solution.as_ref()).ok();
        Some(beam.corrections(self.solution.as_ref()?))
    }

    fn pose(&self, plan: &Plan, test: &Test, snapshot: &Snapshot, known: bool) -> BladePose {
        let (Some(beam), layout) = (&self.beam, &test.rigging.layout) else {
            return BladePose::default();
        };
        let length = layout.blade.length();
        let at_rest = |span: f64| beam.position(beam.tare(), span);
        let span = |link: &Link| -> f64 {
            link.branches.iter().map(|it| it.share * layout.saddles[it.saddle].span).sum()
        };
        let links = layout.links.iter().zip(&test.rigging.actuators).enumerate();
        let links = links.map(|(index, (link, actuator))| LinkRow {
            actuator: plan.facility.actuators[*actuator].name.clone(),
            span_m: span(link),
            anchor: anchor(link),
            angle: snapshot.link_angles.get(index).copied().filter(|_| known),
        });
        let known = known && snapshot.shape.as_flattened().iter().all(|it| it.is_finite());
        let tare =
            (0..=TARE_POINTS).map(|point| length * f64::from(point) / f64::from(TARE_POINTS));
        BladePose {
            shape: if known { snapshot.shape.clone() } else { Vec::new() },
            tare: tare.map(at_rest).collect(),
            links: links.collect(),
        }
    }
}

fn anchor(link: &Link) -> Option<Lab> {
    match link.coupling {
        Coupling::Cable { anchor } | Coupling::Rod { anchor } => Some(anchor),
        Coupling::MovingMass { .. } => None,
    }
}

/// What a section carries and should carry, as the test is judged.
fn against_target(
    test: &Test,
    section: usize,
    whole: Option<Moment>,
    range: Option<&FlapEdge>,
) -> [Option<f64>; 2] {
    let size = |pair: &FlapEdge| Some(pair[0].hypot(pair[1])).filter(|size| size.is_normal());
    let bending = whole.map(|moment| moment.bending());
    match &test.programme {
        Programme::Pull(Pull { purpose: Purpose::Static { targets, .. }, .. }) => {
            let Some(Some(target)) = targets.get(section) else { return [bending, None] };
            let along =
                whole.zip(size(target)).map(|(moment, size)| moment.share_of(*target) * size);
            [along, size(target)]
        }
        Programme::Pull(_) => [bending, test.peak_moments.get(section).copied()],
        Programme::Fatigue(_) => {
            let planned = test.forecast.as_ref().and_then(|forecast| forecast.ranges.get(section));
            [range.and_then(size), planned.and_then(size)]
        }
        Programme::Listen(_) => [bending, None],
    }
}

/// What each correction adds to the size of the bending moment.
fn sizes(&Corrections { uncorrected, angle, lever }: &Corrections) -> [f64; 2] {
    let angled = uncorrected + angle;
    [angled.bending() - uncorrected.bending(), (angled + lever).bending() - angled.bending()]
}
