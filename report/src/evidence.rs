//! All that a report takes from a record.

use jiff::civil::Date;
use jiff::tz::Offset;
use profiles::facility::Channel;

use super::easing::{self, Easing};
use super::history::History;
use records::dated;
use records::{
    Comparison, Entry, Error, Event, Fact, Finding, Mismatch, Record, Summary, Verification,
};

pub(super) struct Evidence<'a> {
    pub(super) record: &'a Record,
    pub(super) verification: Verification,
    /// As `verify` recomputed it or, where it could not, as it was logged.
    pub(super) summary: Summary,
    /// As far as they were verified: a running record grows meanwhile.
    pub(super) entries: &'a [Entry],
    /// By test.
    pub(super) histories: Vec<History>,
    /// The blade before and after its tests, also where the record's rules did not compare them.
    pub(super) comparisons: Vec<Comparison>,
    pub(super) easings: Vec<Easing<'a>>,
}

impl<'a> Evidence<'a> {
    pub(super) fn gather(
        record: &'a Record,
        mut verification: Verification,
        summary: Summary,
    ) -> Result<Self, Error> {
        let entries = record.entries();
        let entries = &entries[..entries.len().min(verification.entries as usize)];
        let overview = record.overview(&summary.tests, verification.quick);
        let mut overview = unless_damaged(overview, &mut verification)?;
        let mut histories = Vec::new();
        for test in 0..record.plan().tests.len() {
            let span_s = summary.tests.get(test).and_then(|result| result.span_s);
            let read = span_s.map(|span_s| History::read(record, &mut overview, test, span_s));
            let read = read.transpose();
            histories.push(unless_damaged(read, &mut verification)?.unwrap_or_default());
        }
        let easings =
            unless_damaged(easing::find(record, &verification, &summary), &mut verification)?;
        let comparisons = records::compare(record.plan(), &summary.tests);
        Ok(Self { record, verification, summary, entries, histories, comparisons, easings })
    }

    /// What a person must judge. Under the first rules: what the present ones would have found.
    pub(super) fn findings(&self) -> Vec<String> {
        if self.record.plan().criteria.is_some() {
            return self.summary.findings.clone();
        }
        let is_permanent = |(_, event): &(_, &Event)| {
            matches!(event, Event::Inspection { finding: Finding::Permanent, .. })
        };
        let damage = self
            .events()
            .filter(is_permanent)
            .map(|(entry, _)| records::permanent_damage(entry.number));
        let changes =
            self.comparisons.iter().filter(|it| it.exceeds_limit()).map(ToString::to_string);
        let points = self.summary.map.iter().flat_map(|section| &section.points);
        let rfsf =
            points.filter(|point| point.required && point.tested()).filter_map(|point| point.rfsf);
        let short = rfsf.filter(|rfsf| *rfsf < 1.0).reduce(f64::min);
        let short = short.map(|rfsf| format!("a point counts as tested with an rFSF of {rfsf:.3}"));
        damage.chain(changes).chain(short).collect()
    }

    /// Whether an amendment lowered something that tests are judged against.
    pub(super) fn has_lowered_targets(&self) -> bool {
        self.easings.iter().any(|easing| easing.lowers_targets)
    }

    pub(super) fn events(
        &self,
    ) -> impl DoubleEndedIterator<Item = (&'a Entry, &'a Event)> + use<'a> {
        self.entries.iter().filter_map(|entry| match &entry.fact {
            Fact::Event(event) => Some((entry, event)),
            _ => None,
        })
    }

    /// Whether the last run has not closed the record: it is in progress, or it was cut short.
    pub(super) fn is_open(&self) -> bool {
        !matches!(self.entries.last().map(|last| &last.fact), Some(Fact::Closed { .. }))
    }

    /// The entries at which a test first started, and at which it ended.
    pub(super) fn bounds(&self, test: usize) -> [Option<&'a Entry>; 2] {
        [Event::TestStarted { test }, Event::TestEnded { test }].map(|wanted| {
            self.events().find(|(_, event)| **event == wanted).map(|(entry, _)| entry)
        })
    }

    /// The channels under each plan, with the first and last day on which that plan held.
    pub(super) fn eras(&self) -> impl Iterator<Item = (&'a [Channel], [Date; 2])> + use<'a> {
        let (record, is_dated) = (self.record, dated(self.entries));
        let starts_era = |entry: &Entry| matches!(entry.fact, Fact::Inputs { .. });
        self.entries.chunk_by(move |_, next| !starts_era(next)).filter_map(move |era| {
            // A run that only opens the record, to bring in a new calibration, measures nothing.
            let measuring =
                era.iter().filter(|entry| matches!(entry.fact, Fact::Event(_) | Fact::Segment(_)));
            let days =
                measuring.filter(is_dated).map(|entry| Offset::UTC.to_datetime(entry.utc).date());
            let channels = &record.plan_at(era.first()?.number).facility.channels[..];
            Some((channels, [days.clone().min()?, days.max()?]))
        })
    }
}

/// What was read, or nothing where a file is damaged. The report then says that it is.
fn unless_damaged<T: Default>(
    read: Result<T, Error>,
    verification: &mut Verification,
) -> Result<T, Error> {
    let Err(Error::Damaged { file, problem }) = read else { return read };
    // If `verify` found nothing, the file has changed since.
    if verification.is_sound() {
        verification.mismatches.push(Mismatch { file, span_s: None, utc: None, problem });
    }
    Ok(T::default())
}
