//! The test report, its addendum and the test plan, each as one HTML file.
//!
//! ```text
//! record -> verify -> Evidence -+
//!                               +-> Case -> chapters -> Page -> HTML
//!                        Plan --+
//! ```
//!
//! A test plan is a report without evidence. Chapters only choose words and figures: every verdict
//! is the one that [`records::verify`] gave, and only `page` writes markup.

mod chapters;
mod easing;
mod evidence;
mod findings;
mod history;
mod input;
mod page;
mod plot;
#[cfg(test)]
mod tests;
mod words;

use std::path::{Path, PathBuf};

use profiles::budgets;
use profiles::plan::Plan;
use serde::Serialize;

pub use plot::{Mark, Plot, Trace};

use evidence::Evidence;
use findings::Findings;
use input::ReportInput;
use records::At;
use records::sha256;
use records::{Outcome, Reassessment, Record, Summary, Verification};

/// Why no report could be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReportError {
    /// The file's name promises another format.
    #[error("this is written as HTML: name a .html file, and print that to PDF from a browser")]
    NotHtml,
    /// The folder is no record, or could not be read.
    #[error(transparent)]
    Record(#[from] records::Error),
    /// The file would spoil a record.
    #[error("{} belongs to a record: choose another name", .0.display())]
    InsideRecord(PathBuf),
    /// The file could not be written.
    #[error("cannot write {}: {}", .0.display(), .1)]
    Unwritable(PathBuf, std::io::Error),
    /// The page could not be laid out.
    #[error("the page could not be laid out: {0}")]
    Layout(#[from] minijinja::Error),
}

/// A report, and what its first page says.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The whole file.
    #[serde(skip)]
    pub html: String,
    /// Whether the record is as it was written. A quick report cannot tell, and has false.
    pub verified: bool,
    /// Whether the samples were taken on trust.
    pub quick: bool,
    /// Whether something was found that is not as it was written.
    pub damaged: bool,
    /// The record's digest.
    pub digest: Option<String>,
    /// Where the campaign stands. None if the record is too damaged to tell.
    pub outcome: Option<Outcome>,
    /// The same in a word, which is "running" while a run writes the record.
    pub state: Option<String>,
    /// What a person must judge, in a line each.
    pub findings: Vec<String>,
    /// What was not tested, and all else that weakens the result, in a line each.
    pub limits: Vec<String>,
    /// What QA must accept or reject, in a line each.
    pub open_deviations: Vec<String>,
    /// What the standard asks for in a report, and the record does not hold.
    pub missing: Vec<String>,
    /// By test and section.
    pub uncertainties: Vec<Uncertain>,
}

/// A section's static moment or fatigue range, with its uncertainty.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Uncertain {
    /// The test's name.
    pub test: String,
    /// The section.
    pub span_m: f64,
    /// The moment or range.
    #[serde(rename = "moment_Nm")]
    pub moment_nm: f64,
    /// Its combined standard uncertainty.
    #[serde(rename = "standard_uncertainty_Nm")]
    pub standard_uncertainty_nm: f64,
}

/// Verifies the record in `folder` and reports on it, whether it is finished, running or damaged.
///
/// `progress` is that of [`records::verify`].
pub fn report(folder: &Path, progress: impl FnMut(u64, u64)) -> Result<Report, ReportError> {
    report_on(folder, records::verify(folder, progress)?)
}

/// Reports from the logged figures and the stored tables, in a time that hardly grows with the test.
pub fn quick_report(folder: &Path) -> Result<Report, ReportError> {
    report_on(folder, records::glance(folder)?)
}

fn report_on(folder: &Path, verification: Verification) -> Result<Report, ReportError> {
    let opened = Record::open(folder).and_then(|record| {
        let summary = verification.summary.clone().map_or_else(|| record.summary(), Ok)?;
        Ok((record, summary))
    });
    let (record, summary) = match opened {
        Ok(opened) => opened,
        Err(_) if !verification.is_sound() => return unreadable(&verification),
        Err(error) => return Err(error.into()),
    };
    if record.plan().commissioning {
        return Ok(Report {
            html: chapters::commissioning::page(&record, summary.simulated, &verification)
                .html()?,
            verified: verification.is_sound() && !verification.quick,
            quick: verification.quick,
            damaged: !verification.is_sound(),
            state: Some("a commissioning".to_owned()),
            digest: verification.digest,
            ..Report::default()
        });
    }
    let evidence = Evidence::gather(&record, verification, summary)?;
    let input = ReportInput::new(record.plan(), Some(&evidence));
    let findings = Findings::of(&input);
    Ok(Report {
        html: chapters::page(&input, &findings).html()?,
        verified: evidence.verification.is_sound() && !evidence.verification.quick,
        quick: evidence.verification.quick,
        damaged: !evidence.verification.is_sound(),
        digest: evidence.verification.digest.clone(),
        outcome: Some(evidence.summary.outcome),
        state: Some(evidence.verification.state(evidence.summary.outcome)),
        findings: evidence.findings(),
        limits: findings.limits.iter().map(|limit| limit.text.clone()).collect(),
        open_deviations: findings.open().map(ToString::to_string).collect(),
        missing: findings.missing.clone(),
        uncertainties: uncertainties(&input),
    })
}

/// The plan as HTML, for approval before the test.
pub fn test_plan(plan: &Plan) -> Result<String, ReportError> {
    let input = ReportInput::new(plan, None);
    Ok(chapters::page(&input, &Findings::of(&input)).html()?)
}

/// The addendum to the report on a record, whose own figures are `recorded`.
///
/// `files` are those that the revised targets were read from. It names them by their hashes.
pub fn addendum(
    recorded: &Summary,
    anew: &Reassessment,
    files: &[PathBuf],
) -> Result<String, ReportError> {
    let hashed = |path: &PathBuf| -> Result<_, records::Error> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok((name, sha256(&std::fs::read(path).at(path)?)))
    };
    let files = files.iter().map(hashed).collect::<Result<Vec<_>, _>>()?;
    Ok(chapters::addendum::page(recorded, anew, &files).html()?)
}

/// Writes a report or a test plan, anywhere but among the files of a record.
pub fn save(html: &str, path: &Path) -> Result<(), ReportError> {
    if records::belongs_to_record(path) {
        return Err(ReportError::InsideRecord(path.to_owned()));
    }
    if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("pdf")) {
        return Err(ReportError::NotHtml);
    }
    std::fs::write(path, html).map_err(|error| ReportError::Unwritable(path.to_owned(), error))
}

fn unreadable(verification: &Verification) -> Result<Report, ReportError> {
    Ok(Report {
        html: chapters::unreadable(verification).html()?,
        quick: verification.quick,
        damaged: true,
        digest: verification.digest.clone(),
        open_deviations: verification.mismatches.iter().map(ToString::to_string).collect(),
        ..Report::default()
    })
}

fn uncertainties(input: &ReportInput) -> Vec<Uncertain> {
    let of_test = |reported: input::ReportedTest<'_>| -> Vec<Uncertain> {
        let sections = input.plan.sections.iter().enumerate();
        let known =
            sections.filter_map(|(index, section)| Some((section, reported.budget(index)?)));
        let line =
            |(section, budget): (&profiles::plan::Section, &budgets::SectionBudget)| Uncertain {
                test: reported.test.id.clone(),
                span_m: section.span,
                moment_nm: budget.value,
                standard_uncertainty_nm: budget.standard(),
            };
        known.map(line).collect()
    };
    input.reported_tests().flat_map(of_test).collect()
}
