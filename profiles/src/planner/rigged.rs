//! One test's blade as it is rigged, ready to be solved.

use std::cell::RefCell;

use mechanics::beam::{Beam, BeamError, Mode, Solution, Tangent};
use mechanics::layout::{Coupling, Layout, Saddle};

use crate::campaign::{Campaign, Kind, Method, Request, Setup};
use crate::facility::Actuator;
use crate::plan::Axis;
use crate::plan::MODES;
use crate::plan::{self, Deflection, Pose, Rigging};

/// The steps of a rigging's path.
const PATH_STEPS: u32 = 20;

pub(super) struct RiggedTest<'a> {
    pub(super) campaign: &'a Campaign<'a>,
    pub(super) request: &'a Request<'a>,
    /// The request's, with any tuning masses that the planner has chosen.
    pub(super) setup: Setup,
    pub(super) beam: Beam,
    pub(super) modes: Vec<Mode>,
    /// What is held back from the user during an attempt.
    withheld: RefCell<Option<Vec<Obstacle>>>,
}

/// What makes a test impossible.
pub(super) struct Obstacle {
    pub(super) what: String,
    pub(super) remedy: String,
}

impl Campaign<'_> {
    pub(super) fn layout(&self, setup: &Setup) -> Layout {
        let saddles = setup.saddles.iter().map(|fitted| Saddle {
            mass: fitted.saddle.mass + fitted.tuning_mass,
            ..fitted.saddle
        });
        let cut = setup.cut.and_then(|span| self.blade.cut(span));
        Layout {
            blade: cut.unwrap_or_else(|| self.blade.clone()),
            stand: setup.stand.clone(),
            saddles: saddles.collect(),
            links: setup.links.clone(),
            elements: setup.elements.iter().map(|it| it.element).collect(),
        }
    }

    pub(super) fn beam(&self, setup: &Setup) -> Result<Beam, BeamError> {
        let spans: Vec<_> = self.sections.iter().map(|section| section.span).collect();
        Beam::new(&self.layout(setup), &spans)
    }
}

impl<'a> RiggedTest<'a> {
    pub(super) fn new(campaign: &'a Campaign, request: &'a Request, setup: Setup) -> Option<Self> {
        match campaign.beam(&setup) {
            Ok(beam) => {
                let (modes, withheld) = (beam.modes(MODES), RefCell::default());
                Some(Self { campaign, request, setup, modes, beam, withheld })
            }
            Err(error) => request.table.key("id").refuse(
                format!("the rigging {:?} cannot be modelled: {error}", setup.name),
                "check the units in the blade file, the anchors and masses, and the stand's stiffness",
            ),
        }
    }

    /// Reports what makes the test impossible.
    pub(super) fn refuse<T>(
        &self,
        obstacle: impl AsRef<str>,
        remedy: impl AsRef<str>,
    ) -> Option<T> {
        self.report(obstacle, remedy);
        None
    }

    pub(super) fn report(&self, obstacle: impl AsRef<str>, remedy: impl AsRef<str>) {
        let (what, remedy) = (obstacle.as_ref().to_owned(), remedy.as_ref().to_owned());
        match &mut *self.withheld.borrow_mut() {
            Some(withheld) => withheld.push(Obstacle { what, remedy }),
            None => self.request.table.key("id").report(self.about(&what), remedy),
        }
    }

    /// Tries something that may fail, and hands back its obstacles instead of reporting them.
    pub(super) fn attempt<T>(&self, work: impl FnOnce() -> Option<T>) -> Result<T, Vec<Obstacle>> {
        let outer = self.withheld.replace(Some(Vec::new()));
        let done = work();
        let obstacles = self.withheld.replace(outer).unwrap_or_default();
        done.filter(|_| obstacles.is_empty()).ok_or(obstacles)
    }

    /// A remark with the test's name before it.
    pub(super) fn about(&self, remark: &str) -> String {
        format!("test {:?}: {remark}", self.request.id)
    }

    pub(super) fn links(&self) -> std::ops::Range<usize> {
        0..self.setup.links.len()
    }

    pub(super) fn actuator(&self, link: usize) -> &Actuator {
        &self.campaign.facility.actuators[self.setup.actuators[link]]
    }

    pub(super) fn is_resonant(&self) -> bool {
        matches!(&self.request.kind, Kind::Cycling(it) if matches!(it.method, Method::Resonant(_)))
    }

    pub(super) fn is_cable(&self, link: usize) -> bool {
        self.setup.links[link].coupling.is_cable()
    }

    /// In kg, if the link is one.
    pub(super) fn moving_mass(&self, link: usize) -> Option<f64> {
        match self.setup.links[link].coupling {
            Coupling::MovingMass { mass, .. } => Some(mass),
            _ => None,
        }
    }

    pub(super) fn span(&self, section: usize) -> f64 {
        self.campaign.sections[section].span
    }

    /// Where a link acts: for a whiffle tree, the mean of its saddles by their shares.
    pub(super) fn link_span(&self, link: usize) -> f64 {
        let branches = self.setup.links[link].branches.iter();
        branches.map(|to| to.share * self.setup.saddles[to.saddle].saddle.span).sum()
    }

    pub(super) fn is_disturbed(&self, section: usize) -> bool {
        let within = |[from, to]: [f64; 2]| from < self.span(section) && self.span(section) < to;
        self.setup.saddles.iter().any(|fitted| within(fitted.disturbed))
    }

    /// Refuses a test of `sections` that could count at none of them (9.2).
    pub(super) fn check_undisturbed(&self, sections: impl Iterator<Item = usize>) -> Option<()> {
        let mut sections = sections.peekable();
        if sections.peek().is_some() && sections.all(|section| self.is_disturbed(section)) {
            return self.refuse(
                "saddles disturb every section that has a target, so it would test nothing",
                "move the saddles, or give a target to a section that is clear of them",
            );
        }
        Some(())
    }

    fn modelled<T>(&self, result: Result<T, BeamError>) -> Option<T> {
        let remedy = "check the units of its loads and of the blade's stiffness, and that each \
                      anchor lies beyond its saddle's travel";
        result.map_or_else(|error| self.refuse(error.to_string(), remedy), Some)
    }

    pub(super) fn solve(&self, forces: &[f64], start: Option<&Solution>) -> Option<Solution> {
        self.modelled(self.beam.solve(forces, start))
    }

    pub(super) fn tangent(&self, solution: &Solution) -> Option<Tangent> {
        self.modelled(self.beam.tangent(solution))
    }

    /// The deflection sensors that have not gone with a cut tip.
    pub(super) fn sensors(&self) -> impl Iterator<Item = &Deflection> {
        let sensors = self.campaign.deflections.iter();
        sensors.filter(|sensor| self.setup.cut.is_none_or(|cut| sensor.span <= cut))
    }

    /// By sensor.
    pub(super) fn deflections(&self, solution: &Solution) -> Vec<f64> {
        self.sensors()
            .map(|sensor| self.beam.deflection(solution, sensor.span, sensor.sight))
            .collect()
    }

    /// The blade at even shares of `forces`, from none to all.
    pub(super) fn path(&self, forces: &[f64]) -> Option<Vec<Solution>> {
        let mut path = vec![self.beam.tare().clone()];
        for step in 1..=PATH_STEPS {
            let share = f64::from(step) / f64::from(PATH_STEPS);
            let forces: Vec<_> = forces.iter().map(|force| force * share).collect();
            path.push(self.solve(&forces, path.last())?);
        }
        Some(path)
    }

    pub(super) fn rigging(&self, base_forces: &[f64]) -> Option<Rigging> {
        let pose = |solution: Solution| {
            Some(Pose {
                compliance: self.tangent(&solution)?.compliance,
                deflections: self.deflections(&solution),
                forces: solution.forces,
                strokes: solution.strokes,
                moments: solution.moments,
            })
        };
        let mode = |mode: &Mode| plan::Mode {
            frequency_hz: mode.frequency_hz,
            at_links: mode.at_links.clone(),
            axis: Axis::of_mode(mode),
            moments: mode.moments.iter().map(|moment| [moment.flap, moment.edge]).collect(),
        };
        let saddles = || self.setup.saddles.iter();
        Some(Rigging {
            name: self.setup.name.clone(),
            layout: self.campaign.layout(&self.setup),
            actuators: self.setup.actuators.clone(),
            link_lengths: self.beam.tare().link_lengths.clone(),
            deflections: self.sensors().cloned().collect(),
            slip_forces: saddles().map(|fitted| fitted.slip_force).collect(),
            disturbed: (0..self.campaign.sections.len())
                .map(|index| self.is_disturbed(index))
                .collect(),
            path: self.path(base_forces)?.into_iter().map(pose).collect::<Option<_>>()?,
            modes: self.modes.iter().map(mode).collect(),
            held_frequency_hz: self.beam.held_frequency_hz(),
            saddle_names: self.setup.saddle_names(),
            tuning_masses: saddles().map(|fitted| fitted.tuning_mass).collect(),
            disturbed_stretches: saddles().map(|fitted| fitted.disturbed).collect(),
        })
    }
}
