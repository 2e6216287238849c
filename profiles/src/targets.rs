//! What a campaign demands of its blade, apart from how a rig is to apply it.
//!
//! A record is judged anew by putting other targets into its plan (Annex A, A.11). They are not
//! solved, so they may be loads that the rig could not reach.

use mechanics::layout::FlapEdge;

use crate::budgets::GuardBands;
use crate::campaign::{Campaign, Kind, PullKind, Request, SAME_SPAN};
use crate::criteria::Criteria;
use crate::document::Document;
use crate::facility::Facility;
use crate::particulars::Factor;
use crate::plan::{Plan, Section, Test};
use crate::programme::{End, Programme, Pull, Purpose};

/// A campaign's targets, and the criteria by which they are met.
#[derive(Clone, Debug)]
pub struct Targets {
    /// The campaign's name.
    pub name: String,
    sections: Vec<Section>,
    statics: Vec<StaticTarget>,
    fatigue_factors: Vec<Factor>,
    criteria: Criteria,
}

#[derive(Clone, Debug)]
struct StaticTarget {
    id: String,
    moments: Vec<Option<FlapEdge>>,
    hold_s: f64,
    factors: Vec<Factor>,
}

/// Why a record cannot be judged against these targets.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Misfit {
    /// Moments were recorded at other places.
    #[error("the record has its sections at {0:?} m: give the campaign the same")]
    Sections(Vec<f64>),
    /// A static test of the campaign is not in the record.
    #[error("the record has no static test {0:?}: only its own tests can be judged")]
    NotRun(String),
    /// A static test of the record is not in the campaign.
    #[error("the campaign has no static test {0:?}: keep each of the record's, under its name")]
    NotListed(String),
}

/// Checks a campaign and reads its targets, without solving it.
pub fn read(document: &Document, facility: &Facility) -> Option<Targets> {
    crate::campaign::read(document, Some(facility)).map(Targets::stated_by)
}

impl Targets {
    pub(crate) fn stated_by(campaign: Campaign) -> Self {
        let target = |Request { id, kind, .. }: Request| match kind {
            Kind::Pull(pull) if pull.kind == PullKind::Static => Some(StaticTarget {
                id,
                moments: pull.targets,
                hold_s: pull.hold_s,
                factors: pull.factors,
            }),
            Kind::Pull(_) | Kind::Cycling(_) | Kind::Listen(_) => None,
        };
        Self {
            name: campaign.name,
            sections: campaign.sections,
            statics: campaign.tests.into_iter().filter_map(target).collect(),
            fatigue_factors: campaign.fatigue_factors,
            criteria: campaign.criteria,
        }
    }

    /// Those that a plan was made for.
    pub fn of(plan: &Plan) -> Self {
        let target = |test: &Test| match &test.programme {
            Programme::Pull(pull) => Some(StaticTarget {
                id: test.id.clone(),
                moments: test.static_targets()?.to_vec(),
                hold_s: pull.hold_s,
                factors: test.factors.clone(),
            }),
            Programme::Fatigue(_) | Programme::Listen(_) => None,
        };
        let fatigue = plan.tests.iter().find(|test| test.forecast.is_some());
        Self {
            name: plan.name.clone(),
            sections: plan.sections.clone(),
            statics: plan.tests.iter().filter_map(target).collect(),
            fatigue_factors: fatigue.map(|test| test.factors.clone()).unwrap_or_default(),
            criteria: plan.criteria.unwrap_or_default(),
        }
    }

    /// Checks that they are for the sections and the static tests of `plan`.
    pub fn check_fit(&self, plan: &Plan) -> Result<(), Misfit> {
        let same = |(a, b): (&Section, &Section)| (a.span - b.span).abs() < SAME_SPAN;
        if self.sections.len() != plan.sections.len()
            || !self.sections.iter().zip(&plan.sections).all(same)
        {
            return Err(Misfit::Sections(plan.sections.iter().map(|at| at.span).collect()));
        }
        let run = Self::of(plan).statics;
        let stranger = |ours: &[StaticTarget], theirs: &[StaticTarget]| {
            let mut ids = ours.iter().map(|target| &target.id);
            ids.find(|id| theirs.iter().all(|other| other.id != **id)).cloned()
        };
        let not_run = stranger(&self.statics, &run).map(Misfit::NotRun);
        not_run.or_else(|| stranger(&run, &self.statics).map(Misfit::NotListed)).map_or(Ok(()), Err)
    }

    /// `plan` with these targets in place of its own. Its loads and predictions stay as they were.
    pub fn applied_to(&self, plan: &Plan) -> Plan {
        let mut revised = Plan { criteria: Some(self.criteria), ..plan.clone() };
        for (section, own) in revised.sections.iter_mut().zip(&self.sections) {
            section.points.clone_from(&own.points);
        }
        crate::planner::excuse_disturbed(&mut revised.sections, &revised.tests);
        for test in &mut revised.tests {
            self.apply_to_test(test, &revised.sections);
        }
        let bands = match plan.criteria {
            _ if !self.criteria.guard_band => GuardBands::default(),
            Some(Criteria { guard_band: true, .. }) => GuardBands::stored_in(plan),
            _ => GuardBands::of(&revised),
        };
        bands.put_into(&mut revised);
        revised
    }

    fn apply_to_test(&self, test: &mut Test, sections: &[Section]) {
        let is_required = |&[section, point]: &[usize; 2]| {
            sections[section].points.get(point).is_some_and(|point| point.required)
        };
        match &mut test.programme {
            Programme::Pull(Pull { purpose: Purpose::Static { targets, .. }, hold_s, .. }) => {
                if let Some(own) = self.statics.iter().find(|own| own.id == test.id) {
                    // A test of stated forces alone keeps the targets that those gave it.
                    if !own.moments.is_empty() {
                        targets.clone_from(&own.moments);
                    }
                    *hold_s = own.hold_s;
                    test.factors.clone_from(&own.factors);
                }
            }
            Programme::Fatigue(fatigue) => {
                if let End::Damage(points) = &mut fatigue.end {
                    points.retain(is_required);
                }
                test.forecast.iter_mut().for_each(|forecast| forecast.aims.retain(is_required));
                test.factors.clone_from(&self.fatigue_factors);
            }
            Programme::Pull(_) | Programme::Listen(_) => {}
        }
    }
}
