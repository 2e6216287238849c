//! Decides what is worth a page: one for each time that a person is needed.
//!
//! Once the rig stands and people have been told why, nothing more is sent until it has been reset
//! or runs again. Interlocks that open together make one page.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use control::Prompt;
use records::{Entry, Event, Fact, Trip, TripAction};
use safety::State;

/// A warning that comes and goes is told once in this time.
const QUIET: Duration = Duration::from_secs(600);
/// A warning waits this long for others, and for a trip that would take its place.
const GATHERING: Duration = Duration::from_secs(2);
/// A rig that has stood this long is not about to go on by itself.
const IDLE: Duration = Duration::from_secs(2);

/// What people are told.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Page {
    pub(super) event: &'static str,
    pub(super) text: String,
    pub(super) interlock: Option<Trip>,
    pub(super) passed: Option<bool>,
    pub(super) waiting_for: Option<Prompt>,
}

impl Page {
    pub(super) fn new(event: &'static str, text: impl Into<String>) -> Self {
        Self { event, text: text.into(), ..Self::default() }
    }
}

#[derive(Default)]
pub(super) struct Pager {
    /// Whether people know that the rig stands, and whether they know of a latch.
    knows_idle: bool,
    knows_latch: bool,
    idle_since: Option<Instant>,
    /// When each interlock last warned, by cause and subject.
    warned: HashMap<(String, String), Instant>,
    /// The first of the warnings that wait, when it came, and how many have followed it.
    gathered: Option<(Page, Instant, usize)>,
    /// The page of a test that has just ended, which waits to say what is needed next.
    ended: Option<(Page, Instant)>,
}

impl Pager {
    /// Takes a new entry of the logbook, with its words.
    pub(super) fn logged(&mut self, entry: &Entry, text: String, now: Instant) -> Vec<Page> {
        let about =
            |event, trip: &Trip| Page { interlock: Some(trip.clone()), ..Page::new(event, &text) };
        let event = match &entry.fact {
            Fact::Result { result, .. } => {
                let page = Page { passed: Some(result.passed), ..Page::new("test_ended", &text) };
                return Vec::from_iter(self.ended.replace((page, now)).map(|(page, _)| page));
            }
            Fact::Event(event) => event,
            _ => return Vec::new(),
        };
        let page = match event {
            Event::Trip(trip) => self.latches(about("trip", trip)),
            Event::Command { command, refused: None } if command == "stop" => {
                self.latches(Page::new("stop", format!("Stopped by {}", entry.who)))
            }
            Event::Warning(hold) if hold.action == TripAction::Hold => {
                self.stands(about("warning", hold))
            }
            Event::Warning(warning) => {
                self.gather(about("warning", warning), warning, now);
                None
            }
            Event::Reset => {
                self.knows_latch = false;
                None
            }
            Event::TestStarted { .. } => self.goes_on(),
            Event::State { state, .. } if state == State::Running.name() => self.goes_on(),
            _ => None,
        };
        let ended = self.ended.take_if(|_| page.is_some()).map(|(page, _)| page);
        ended.into_iter().chain(page).collect()
    }

    fn goes_on(&mut self) -> Option<Page> {
        (self.knows_idle, self.idle_since) = (false, None);
        self.ended.take().map(|(page, _)| page)
    }

    fn latches(&mut self, page: Page) -> Option<Page> {
        (self.knows_idle, self.gathered) = (true, None);
        let page = Page { waiting_for: Some(Prompt::Reset), ..page };
        (!std::mem::replace(&mut self.knows_latch, true)).then_some(page)
    }

    fn stands(&mut self, page: Page) -> Option<Page> {
        let is_news = !std::mem::replace(&mut self.knows_idle, true);
        self.gathered.take_if(|_| is_news);
        is_news.then_some(page)
    }

    fn gather(&mut self, page: Page, warning: &Trip, now: Instant) {
        let key = (warning.cause.clone(), warning.subject.clone());
        if self.knows_latch || self.warned.get(&key).is_some_and(|at| now < *at + QUIET) {
            return;
        }
        self.warned.insert(key, now);
        match &mut self.gathered {
            Some((.., more)) => *more += 1,
            None => self.gathered = Some((page, now, 0)),
        }
    }

    /// Takes what the rig waits for, if anything, as often as there is a status.
    pub(super) fn watch(
        &mut self,
        waiting_for: Option<Prompt>,
        loaded: bool,
        now: Instant,
    ) -> Vec<Page> {
        self.idle_since = waiting_for.map(|_| self.idle_since.unwrap_or(now));
        let mut pages = Vec::new();
        if let Some(prompt) =
            waiting_for.filter(|_| self.idle_since.is_some_and(|it| now >= it + IDLE))
        {
            let waits = format!("The rig waits for {}{}", prompt.words(), under_load(loaded));
            let page = match self.ended.take() {
                Some((ended, _)) => {
                    self.knows_idle = true;
                    Some(Page { text: format!("{}. {waits}", ended.text), ..ended })
                }
                None => self.stands(Page::new("waiting", waits)),
            };
            self.knows_latch |= prompt == Prompt::Reset;
            pages.extend(page.map(|page| Page { waiting_for, ..page }));
        }
        let is_old = |since: Instant| now >= since + GATHERING;
        pages.extend(self.ended.take_if(|it| waiting_for.is_none() && is_old(it.1)).map(|it| it.0));
        pages.extend(self.gathered.take_if(|it| is_old(it.1)).map(with_the_others));
        pages
    }

    /// The last pages of a run. One that has nothing left to do has been told of with its last test.
    pub(super) fn end(&mut self, is_finished: bool, loaded: bool, who: Option<&str>) -> Vec<Page> {
        let mut pages = Vec::from_iter(self.ended.take().map(|(page, _)| page));
        pages.extend(self.gathered.take().map(with_the_others));
        // An unattended run ends by itself after its trip, which has had its page.
        if !is_finished && (who.is_some() || !self.knows_latch) {
            let by = who.map(|who| format!(" by {who}")).unwrap_or_default();
            let text = format!("The run was ended{by} with tests left{}", under_load(loaded));
            pages.push(Page::new("run_ended", text));
        }
        pages
    }
}

fn under_load(loaded: bool) -> &'static str {
    if loaded { ". THE BLADE IS UNDER LOAD" } else { "" }
}

fn with_the_others((page, _, more): (Page, Instant, usize)) -> Page {
    match more {
        0 => page,
        _ => Page { text: format!("{} (and {more} more)", page.text), ..page },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Night {
        pager: Pager,
        now: Instant,
        events: Vec<&'static str>,
    }

    impl Night {
        fn new() -> Self {
            Self { pager: Pager::default(), now: Instant::now(), events: Vec::new() }
        }

        fn log(&mut self, event: Event) {
            let (utc, who) = (jiff::Timestamp::UNIX_EPOCH, "day".to_owned());
            let entry = Entry { number: 1, utc, time_ns: 0, row: 0, who, fact: Fact::Event(event) };
            let pages = self.pager.logged(&entry, String::new(), self.now);
            self.events.extend(pages.iter().map(|page| page.event));
        }

        /// A minute passes. Gives the events of all pages since the last.
        fn pass(&mut self, waiting_for: Option<Prompt>) -> Vec<&'static str> {
            for _ in 0..60 {
                self.now += Duration::from_secs(1);
                let pages = self.pager.watch(waiting_for, false, self.now);
                self.events.extend(pages.iter().map(|page| page.event));
            }
            std::mem::take(&mut self.events)
        }

        fn runs(&mut self) {
            self.log(Event::State { state: "running".to_owned(), loaded: true });
        }
    }

    fn open(subject: usize, action: TripAction) -> Trip {
        let (cause, subject, action) = ("stale_input".to_owned(), subject.to_string(), action);
        Trip { cause, subject, value: None, limit: None, unit: String::new(), action }
    }

    #[test]
    fn one_stall_makes_one_page_and_the_next_after_a_reset_another() {
        let mut night = Night::new();
        for _ in 0..2 {
            night.log(Event::Warning(open(9, TripAction::Warn)));
            (0..8).for_each(|channel| night.log(Event::Trip(open(channel, TripAction::Stop))));
            night.log(Event::Warning(open(10, TripAction::Hold)));
            assert_eq!(night.pass(Some(Prompt::Reset)), ["trip"]);
            night.log(Event::Reset);
            assert_eq!(night.pass(Some(Prompt::Resume)), [""; 0]);
        }
        night.runs();
        for expected in [&["warning"][..], &[]] {
            (0..8).for_each(|channel| night.log(Event::Warning(open(channel, TripAction::Warn))));
            assert_eq!(night.pass(None), expected);
        }
    }

    #[test]
    fn an_inspection_a_stop_and_a_signal_each_make_one_page() {
        let mut night = Night::new();
        for _ in 0..2 {
            night.runs();
            assert_eq!(night.pass(None), [""; 0]);
            assert_eq!(night.pass(Some(Prompt::Inspect)), ["waiting"]);
            assert_eq!(night.pass(Some(Prompt::Start)), [""; 0]);
        }
        night.runs();
        night.log(Event::Command { command: "stop".to_owned(), refused: None });
        assert_eq!(night.pass(Some(Prompt::Reset)), ["stop"]);
        let [page] = &night.pager.end(false, true, Some("a signal"))[..] else { panic!() };
        assert!(page.text.contains("by a signal") && page.text.contains("UNDER LOAD"), "{page:?}");
        assert_eq!(Pager::default().end(true, false, None), []);
    }
}
