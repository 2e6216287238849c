//! Reads the campaign file.
//!
//! Reading never stops at a problem, so that one run lists them all. A refused number is read as
//! [`REFUSED`], and an item with a bad reference is left out. Neither reaches the planner, which
//! runs only on a file without problems.

mod cut;
mod cycling;
mod elements;
mod evaluation;
mod fatigue_load;
mod gauge_groups;
mod reader;
mod resonance;
mod riggings;
mod schedule;
mod sea;
mod sections;
mod signals;
mod specimen;
mod static_loads;
mod to_failure;

use std::path::PathBuf;

use mechanics::layout::Blade;

pub(crate) use cycling::{AxisRequest, BlockRequest, CyclingRequest, Method};
pub(crate) use reader::SAME_SPAN;
pub(crate) use resonance::Follows;
pub(crate) use riggings::Setup;
pub(crate) use schedule::{Kind, PullKind, PullRequest, Request};

use crate::criteria::Criteria;
use crate::document::{Document, Field};
use crate::facility::Facility;
use crate::loads::DesignLoads;
use crate::particulars::{Climate, Design, Factor, Particulars, Placement};
use crate::plan::{Deflection, Section, Standard};
use reader::Reader;

/// Every comparison with it is false, so it causes no further complaint.
const REFUSED: f64 = f64::NAN;

/// A campaign file without problems, not yet solved.
pub(crate) struct Campaign<'a> {
    pub(crate) name: String,
    pub(crate) standard: Standard,
    pub(crate) facility: &'a Facility,
    /// With its tip.
    pub(crate) blade: Blade,
    /// What the readers of its tables have to remark.
    pub(crate) notes: Vec<String>,
    /// Which rows were read from which file.
    pub(crate) sources: Vec<String>,
    pub(crate) sections: Vec<Section>,
    pub(crate) deflections: Vec<Deflection>,
    pub(crate) design_loads: Option<DesignLoads>,
    pub(crate) fatigue_factors: Vec<Factor>,
    /// What every count of cycles has been divided by.
    pub(crate) shorten_by: f64,
    pub(crate) inspect_first: bool,
    pub(crate) tests: Vec<Request<'a>>,
    pub(crate) particulars: Particulars,
    pub(crate) design: Design,
    pub(crate) criteria: Criteria,
    pub(crate) placement: Placement,
    pub(crate) climate: Climate,
}

/// The rig file that a campaign names.
pub fn rig_path(document: &Document) -> Option<PathBuf> {
    document.root().key("rig").file()
}

/// None if the file has any problem. Without a `facility`, all that needs none is still checked.
pub(crate) fn read<'a>(
    document: &'a Document,
    facility: Option<&'a Facility>,
) -> Option<Campaign<'a>> {
    let root = document.root();
    // It is `rig_path` that reads this key.
    root.key("rig");
    let name = root.key("name").string();
    let standard =
        root.key("standard").choice(&[("wind", Standard::Wind), ("marine", Standard::Marine)]);
    let shorten_by = root.key("shorten_by").maybe(|by| by.whole(1..=reader::MAX_CYCLES));
    let (blade, by_chord) = specimen::blade(&root).map(|file| (file.blade, file.by_chord)).unzip();
    let reader = Reader {
        root,
        facility,
        standard,
        blade: blade.as_ref(),
        shorten_by: shorten_by.unwrap_or(1) as f64,
    };
    let design_loads = root.key("design_loads").maybe(Field::table).and_then(|table| {
        let Some(blade) = &by_chord else {
            table.skip_rest();
            return None;
        };
        DesignLoads::read(&table, blade)
    });

    let outlines = sections::read(&reader);
    let spans: Vec<_> = outlines.iter().map(|outline| outline.section.span).collect();
    let loads = static_loads::read(&reader, &spans, design_loads.as_ref());
    let mut tests = schedule::read(&reader, &riggings::read(&reader), &loads);
    cut::apply(&reader, &mut tests, &spans);
    let (sections, fatigue_factors) =
        fatigue_load::read(&reader, outlines, &tests, design_loads.as_ref());
    let deflections = sections::deflections(&reader);
    let design = specimen::design(&reader, tests.first().and_then(|test| test.setup.cut));
    let (placement, climate) = (specimen::placement(&root), specimen::climate(&reader));
    let shorten_by = reader.shorten_by;
    let mut notes = document.notes();
    notes.extend(design_loads.iter().filter_map(DesignLoads::note));
    let campaign = Campaign {
        particulars: specimen::particulars(&root),
        criteria: evaluation::read(&root, &placement),
        inspect_first: root.key("inspect_first").maybe(Field::flag).unwrap_or(false),
        name: name?,
        standard: standard?,
        facility: facility?,
        design: design?,
        blade: blade?,
        notes,
        sources: document.sources(),
        sections,
        deflections,
        design_loads,
        fatigue_factors,
        shorten_by,
        tests,
        placement,
        climate,
    };
    document.problems().is_empty().then_some(campaign)
}
