//! Amendments that made the campaign easier to pass, with the result that it had without them.

use profiles::targets::Targets;

use super::words::{figure, metres, percent};
use records::amendments::{cut, eased};
use records::{Entry, Error, Fact, PointDamage, Reassessment, Record, Summary, Verification};

pub(super) struct Easing<'a> {
    /// The entry that replaced the earlier plan.
    pub(super) entry: &'a Entry,
    /// How the last plan is easier than the earlier one.
    pub(super) changes: Vec<String>,
    /// Whether tests are judged against less than before.
    pub(super) lowers_targets: bool,
    /// The record against the earlier targets. None if they are the same, or it was not verified.
    pub(super) earlier: Option<Reassessment>,
}

pub(super) fn find<'a>(
    record: &'a Record,
    verification: &Verification,
    summary: &Summary,
) -> Result<Vec<Easing<'a>>, Error> {
    let mut found = Vec::new();
    for [(_, old), (number, next)] in record.plans().array_windows() {
        let last = record.plan();
        let (lowered, shortened) = (eased(old, last), cut(old, last));
        // If this amendment eased nothing, a later one answers for all of it.
        let is_blameless = eased(old, next).is_empty() && cut(old, next).is_empty();
        let entry = record.entries().iter().find(|entry| entry.number == *number);
        let is_eased = !(is_blameless || lowered.is_empty() && shortened.is_empty());
        let Some(entry) = entry.filter(|_| is_eased) else { continue };
        let lowers_targets = !lowered.is_empty();
        let earlier = (lowers_targets && verification.is_sound() && !verification.quick)
            .then(|| Reassessment::of(record, verification.entries, summary, &Targets::of(old)));
        found.push(Easing {
            entry,
            lowers_targets,
            changes: [lowered, shortened].concat(),
            earlier: earlier.transpose()?,
        });
    }
    Ok(found)
}

impl Easing<'_> {
    /// What was eased, by whom and why, and the result against both sets of targets.
    pub(super) fn words(&self, summary: &Summary) -> String {
        let by = match &self.entry.fact {
            Fact::Inputs { amendment: Some(it), .. } => {
                format!(", by {}: \"{}\"", it.name, it.reason)
            }
            _ => String::new(),
        };
        let mut text =
            format!("Eased in entry {}{by}: {}.", self.entry.number, self.changes.join("; "));
        if let Some(earlier) = &self.earlier {
            let least = earlier.least_margin().and_then(|least| least.margin);
            let held =
                summary.tests.iter().flat_map(|test| &test.sections).filter(|at| !at.disturbed);
            let own = held.filter_map(|at| Some(at.held_share? - 1.0)).reduce(f64::min);
            text += &format!(
                " Against the earlier targets: {}. Against the amended ones: {}.",
                result(&earlier.summary, least),
                result(summary, own)
            );
        }
        text
    }
}

/// The verdict, with the least static margin and the least damage ratio.
fn result(summary: &Summary, margin: Option<f64>) -> String {
    let mut text = match summary.is_final() {
        _ if summary.tests.iter().any(|test| test.ended && !test.passed) => "FAILED".to_owned(),
        true => summary.outcome.to_string(),
        false => "not finished".to_owned(),
    };
    text.extend(margin.map(|margin| format!(", least static margin {}", percent(margin))));
    let ratio = |point: &PointDamage| point.damage_ratio.filter(|_| point.required);
    let ratios =
        summary.map.iter().filter_map(|section| Some((section.span_m, section.least(ratio)?)));
    let least = ratios.min_by(|a, b| a.1.total_cmp(&b.1));
    text.extend(least.map(|(span, ratio)| {
        format!(", least damage ratio {} at {}", figure(ratio), metres(span))
    }));
    text
}
