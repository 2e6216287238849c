//! The chapters, in the order in which they are printed. Each is a function of the [`Case`].

pub(super) mod addendum;
mod amendments;
mod blade;
mod campaign;
pub(super) mod commissioning;
mod cover;
mod damage;
mod evaluation;
mod fatigue;
mod instruments;
mod logbook;
mod pull;
mod readings;
mod scope;
mod setup;
mod trial;
mod trips;
mod ultimate;
mod uncertainty;
mod wires;

use super::case::Case;
use super::findings::Findings;
use super::page::{Chapter, Page, Place};
use records::{Outcome, Verification};

const REPORT: &str = "Test report";
const TAMPERED: &str = "RECORD DOES NOT VERIFY";
const SIMULATED: &str = "SIMULATED: NO BLADE WAS TESTED";
const UNFINISHED: &str = "UNFINISHED";

pub(super) fn page(case: &Case, findings: &Findings) -> Page {
    let mut chapters = vec![
        campaign::particulars(case, findings),
        campaign::conformity(case, findings),
        campaign::deviations(case, findings),
    ];
    chapters.extend(case.evidence.map(amendments::chapter));
    chapters.extend([setup::chapter(case), instruments::chapter(case)]);
    chapters.extend(case.trials().map(trial::chapter));
    chapters.extend([
        damage::chapter(case),
        evaluation::chapter(case),
        blade::chapter(case),
        uncertainty::chapter(case),
    ]);
    if let Some(evidence) = case.evidence {
        chapters.extend([trips::chapter(evidence), logbook::chapter(evidence)]);
    }
    chapters.push(campaign::references(case));
    chapters.retain(|chapter| !chapter.is_empty());
    Page {
        document: if case.evidence.is_some() { REPORT } else { "Test plan" },
        marks: marks(case),
        digest: case.evidence.and_then(|evidence| evidence.verification.digest.clone()),
        cover: cover::chapter(case, findings),
        chapters,
    }
}

/// A first page alone, for a record so damaged that its plan or its figures are lost.
pub(super) fn unreadable(verification: &Verification) -> Page {
    let mut cover = Chapter::new(Place::Cover, "Damaged record");
    cover::warn_if_altered(&mut cover, verification);
    cover.text("Its plan or its figures cannot be read, so nothing can be reported of its tests.");
    cover.list(
        verification.mismatches.iter().take(campaign::MOST_MISMATCHES).map(ToString::to_string),
    );
    let digest = verification.digest.clone();
    Page { document: REPORT, marks: vec![TAMPERED], digest, cover, chapters: Vec::new() }
}

fn marks(case: &Case) -> Vec<&'static str> {
    let Some(evidence) = case.evidence else { return vec!["PLAN: NOTHING HERE IS MEASURED"] };
    let marks = [
        (case.is_tampered(), TAMPERED),
        (evidence.verification.quick, "QUICK: NOT VERIFIED"),
        (evidence.summary.simulated, SIMULATED),
        (!evidence.summary.is_final(), UNFINISHED),
        (evidence.summary.outcome == Outcome::Review, "FOR REVIEW"),
    ];
    marks.into_iter().filter_map(|(holds, mark)| holds.then_some(mark)).collect()
}
