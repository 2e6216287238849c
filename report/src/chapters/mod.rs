//! The chapters, in the order in which they are printed. Each is a function of the [`ReportInput`].

pub(super) mod addendum;
mod amendments;
mod blade;
mod campaign;
pub(super) mod commissioning;
mod cover;
mod damage;
mod evaluation;
mod fatigue;
mod gauge_groups;
mod instruments;
mod logbook;
mod pull;
mod readings;
mod scope;
mod setup;
mod test;
mod trips;
mod ultimate;
mod uncertainty;
mod wires;

use super::findings::Findings;
use super::input::ReportInput;
use super::page::{Chapter, Page, Place};
use records::{Outcome, Verification};

const REPORT: &str = "Test report";
const TAMPERED: &str = "RECORD DOES NOT VERIFY";
const SIMULATED: &str = "SIMULATED: NO BLADE WAS TESTED";
const UNFINISHED: &str = "UNFINISHED";

pub(super) fn page(input: &ReportInput, findings: &Findings) -> Page {
    let mut chapters = vec![
        campaign::particulars(input, findings),
        campaign::conformity(input, findings),
        campaign::deviations(input, findings),
    ];
    chapters.extend(input.evidence.map(amendments::chapter));
    chapters.extend([setup::chapter(input), instruments::chapter(input)]);
    chapters.extend(input.reported_tests().map(test::chapter));
    chapters.extend([
        damage::chapter(input),
        evaluation::chapter(input),
        blade::chapter(input),
        uncertainty::chapter(input),
    ]);
    if let Some(evidence) = input.evidence {
        chapters.extend([trips::chapter(evidence), logbook::chapter(evidence)]);
    }
    chapters.push(campaign::references(input));
    chapters.retain(|chapter| !chapter.is_empty());
    Page {
        document: if input.evidence.is_some() { REPORT } else { "Test plan" },
        marks: marks(input),
        digest: input.evidence.and_then(|evidence| evidence.verification.digest.clone()),
        cover: cover::chapter(input, findings),
        chapters,
    }
}

/// A first page alone, for a record so damaged that its plan or its figures are lost.
pub(super) fn unreadable(verification: &Verification) -> Page {
    let mut cover = Chapter::new(Place::Cover, "Damaged record");
    cover::warn_if_altered(&mut cover, verification);
    cover.text("Its plan or its figures cannot be read, so nothing can be reported of its tests.");
    cover.list(
        verification.mismatches.iter().take(campaign::MAX_MISMATCHES).map(ToString::to_string),
    );
    let digest = verification.digest.clone();
    Page { document: REPORT, marks: vec![TAMPERED], digest, cover, chapters: Vec::new() }
}

fn marks(input: &ReportInput) -> Vec<&'static str> {
    let Some(evidence) = input.evidence else { return vec!["PLAN: NOTHING HERE IS MEASURED"] };
    let marks = [
        (input.is_tampered(), TAMPERED),
        (evidence.verification.quick, "QUICK: NOT VERIFIED"),
        (evidence.summary.simulated, SIMULATED),
        (!evidence.summary.is_final(), UNFINISHED),
        (evidence.summary.outcome == Outcome::Review, "FOR REVIEW"),
    ];
    marks.into_iter().filter_map(|(holds, mark)| holds.then_some(mark)).collect()
}
