//! The run's side: what the runner's threads call. None of these calls waits for a console.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use profiles::plan::Plan;
use records::{Assessment, Entry, Event, Fact, Frame, Outcome};
use tokio::sync::watch;

use super::arbiter::ControlArbiter;
use super::notify::{Alert, NOT_SENT, Notifier};
use super::observer::Observer;
use super::orders::Order;
use super::pager::{Page, Pager};
use super::sampler::Sampler;
use super::{connections, metrics};
use crate::rigfile::operator::Settings;
use console::protocol::LogLine;
use console::protocol::feed::Feed;
use console::protocol::scope::Scope;
use console::protocol::socket::SocketFile;
use console::protocol::status::{Machine, Status};
use control::{Prompt, Snapshot};
use records::commissioning::Results;
use sensing::commissioning::Found;

/// Why people could not be served.
#[derive(Debug, thiserror::Error, miette::Diagnostic)]
pub(crate) enum ServeError {
    #[error("the operator's socket cannot be made in {0}: {1}")]
    #[diagnostic(help("keep the record on a local disk, and let only one run write it"))]
    Socket(PathBuf, io::Error),
    #[error("the group {0:?} cannot be given the operator's socket: {1}")]
    #[diagnostic(help("the run's user must belong to the `group` of the [operator] table"))]
    Group(String, io::Error),
    #[error("the `notify` command of the [operator] table will not work: {0}")]
    #[diagnostic(help("give its whole path, and make it executable"))]
    Notify(io::Error),
    #[error("Prometheus cannot be served on {0}: {1}")]
    #[diagnostic(help("set `prometheus` in the [operator] table to a port that is free"))]
    Prometheus(SocketAddr, io::Error),
}

/// What the runner's threads and the socket's thread both use. Locks are held only to copy.
pub(super) struct Shared {
    pub(super) status: watch::Sender<Option<Arc<Status>>>,
    closing: watch::Sender<bool>,
    arbiter: Mutex<ControlArbiter>,
    feed: Mutex<Feed>,
    scope: Mutex<Scope>,
}

impl Shared {
    pub(super) fn arbiter(&self) -> MutexGuard<'_, ControlArbiter> {
        lock(&self.arbiter)
    }

    pub(super) fn feed(&self) -> MutexGuard<'_, Feed> {
        lock(&self.feed)
    }

    pub(super) fn scope(&self) -> MutexGuard<'_, Scope> {
        lock(&self.scope)
    }

    /// Returns when the run is ending.
    pub(super) async fn closed(&self) {
        let _ = self.closing.subscribe().wait_for(|closing| *closing).await;
    }

    fn note(&self, text: String) {
        self.arbiter().orders.push(Order::log("bladerig", Event::Note { text }));
    }
}

/// Serves consoles, scripts, Prometheus and the notify command for as long as it lives.
pub(crate) struct Server {
    plan: Arc<Plan>,
    record: PathBuf,
    simulated: bool,
    shared: Arc<Shared>,
    observer: Mutex<Observer>,
    sampler: Mutex<Sampler>,
    notifier: Mutex<Option<Notifier>>,
    pager: Mutex<Pager>,
    thread: Option<JoinHandle<()>>,
    socket: SocketFile,
    /// Where Prometheus is served.
    pub(super) prometheus: Option<SocketAddr>,
}

impl Server {
    pub(crate) fn start(
        dir: &Path,
        settings: &Settings,
        plan: Arc<Plan>,
        simulated: bool,
    ) -> Result<Self, ServeError> {
        let failed = |error| ServeError::Socket(dir.to_owned(), error);
        let (socket, listener) = SocketFile::listen(dir).map_err(failed)?;
        let shared = Shared {
            status: watch::Sender::new(None),
            closing: watch::Sender::new(false),
            arbiter: Mutex::new(ControlArbiter::new(plan.facility.clone(), plan.commissioning)),
            feed: Mutex::default(),
            scope: Mutex::default(),
        };
        let mut server = Self {
            record: std::path::absolute(dir).map_err(failed)?,
            simulated,
            shared: Arc::new(shared),
            observer: Mutex::new(Observer::new(plan.clone(), simulated)),
            sampler: Mutex::new(Sampler::new(&plan.facility)),
            notifier: Mutex::default(),
            pager: Mutex::default(),
            thread: None,
            socket,
            prometheus: None,
            plan,
        };
        server.set_up(settings.group.as_ref().map(|group| {
            server.socket.admit(group).map_err(|error| ServeError::Group(group.clone(), error))
        }))?;
        let notifier =
            settings.notify.clone().map(|it| Notifier::start(it).map_err(ServeError::Notify));
        *lock(&server.notifier) = server.set_up(notifier)?;
        let scrapes = server.set_up(settings.prometheus.map(|address| {
            TcpListener::bind(address).map_err(|error| ServeError::Prometheus(address, error))
        }))?;
        server.prometheus = scrapes.as_ref().and_then(|listener| listener.local_addr().ok());
        if let Some(address) = server.prometheus {
            tracing::info!("Prometheus can read http://{address}/metrics");
        }
        server.thread = Some(spawn(listener, scrapes, server.shared.clone()).map_err(failed)?);
        Ok(server)
    }

    /// A rehearsal may be on a laptop, without the lab's group, pager or port. It goes on without.
    fn set_up<T>(&self, part: Option<Result<T, ServeError>>) -> Result<Option<T>, ServeError> {
        match part {
            Some(Err(error)) if self.simulated => {
                self.shared.note(error.to_string());
                Ok(None)
            }
            part => part.transpose(),
        }
    }

    /// The next thing that somebody has asked for.
    pub(crate) fn next_order(&self) -> Option<Order> {
        self.shared.arbiter().orders.pop(Instant::now())
    }

    /// Takes every frame, for the live chart and the trends.
    pub(crate) fn sampled(&self, frame: &Frame) {
        let point = lock(&self.sampler).take(&self.plan.facility, frame);
        if let Some(point) = point {
            self.shared.feed().trace.extend([point]);
        }
        if self.shared.arbiter().has_consoles() {
            let row = lock(&self.sampler).row(frame);
            self.shared.scope().push(frame.time.as_secs_f64(), &row);
        }
    }

    pub(crate) fn publish(&self, snapshot: &Snapshot, judged: &Assessment, machine: Machine) {
        let (trend, ranges) = {
            let mut sampler = lock(&self.sampler);
            sampler.learn_scales(snapshot);
            (sampler.trend(), sampler.ranges.clone())
        };
        self.shared.feed().trend.extend(trend);
        let status = lock(&self.observer).status(snapshot, judged, &ranges, machine);
        let is_held = status.supervisor == safety::State::Holding;
        // Whoever has just started a new record knows that it waits for them.
        let waiting_for = status.waiting_for.or(is_held.then_some(Prompt::Resume));
        let waiting_for = waiting_for.filter(|_| lock(&self.observer).has_begun);
        let pages = lock(&self.pager).watch(waiting_for, status.loaded, Instant::now());
        self.shared.status.send_replace(Some(Arc::new(status)));
        self.page(pages);
        let failures = Vec::from_iter(lock(&self.notifier).iter().flat_map(Notifier::failures));
        failures.into_iter().for_each(|failure| self.shared.note(failure));
    }

    /// Takes each new entry of the logbook.
    pub(crate) fn logged(&self, entry: &Entry) {
        self.recalled(entry);
        let pages =
            lock(&self.pager).logged(entry, entry.fact.describe(&self.plan), Instant::now());
        self.page(pages);
    }

    /// Takes an entry of an earlier run, which people have been told of already.
    pub(crate) fn recalled(&self, entry: &Entry) {
        lock(&self.observer).follow(entry);
        if entry.fact.is_routine() {
            return;
        }
        let alarming = match &entry.fact {
            Fact::Event(Event::Note { text }) => text.starts_with(NOT_SENT),
            Fact::Event(Event::Commissioned { found }) => match found {
                Found::Checked { verdict, .. } => !verdict.passes(),
                found => matches!(found, Found::Reversed { .. } | Found::ConsoleLost),
            },
            Fact::Event(event) => matches!(
                event,
                Event::Trip(_) | Event::Warning(_) | Event::Command { refused: Some(_), .. }
            ),
            _ => false,
        };
        let (who, text) = (entry.who.clone(), entry.fact.describe(&self.plan));
        self.shared.feed().log.extend([LogLine { utc: entry.utc, who, text, alarming }]);
    }

    /// Takes what earlier runs of a commissioning have found.
    pub(crate) fn recall_results(&self, results: Results) {
        lock(&self.observer).results = Arc::new(results);
    }

    /// Somebody stands at a rig that is commissioned, and trips it on purpose.
    fn page(&self, pages: Vec<Page>) {
        if let Some(notifier) = lock(&self.notifier).as_ref().filter(|_| !self.plan.commissioning) {
            pages.into_iter().for_each(|page| notifier.send(self.alert(page), None));
        }
    }

    /// Runs the notify command just as a trip would, and answers with what came of it.
    pub(crate) fn test_alert(&self, order: Order) {
        let page = Page::new("test", format!("Test alert from {}", order.who));
        let asked = Event::Command { command: "test alert".to_owned(), refused: None };
        self.shared.arbiter().orders.push(Order::log(&order.who, asked));
        match lock(&self.notifier).as_ref() {
            Some(notifier) => notifier.send(self.alert(page), Some(order)),
            None => order.answer(Err("this run has no `notify` command".to_owned())),
        }
    }

    fn alert(&self, Page { event, text, interlock, passed, waiting_for }: Page) -> Alert {
        let prefix = if self.simulated { "SIMULATED " } else { "" };
        Alert {
            event,
            message: format!("{prefix}{}: {text}", self.plan.name),
            utc: jiff::Timestamp::now(),
            campaign: self.plan.name.clone(),
            test: lock(&self.observer).paged_test(passed.is_some()).map(|test| test.id.clone()),
            record: self.record.to_string_lossy().into_owned(),
            simulated: self.simulated,
            interlock,
            passed,
            waiting_for,
        }
    }

    /// Sends the last pages while the logbook is still open, and returns what went wrong with any.
    pub(crate) fn last_call(&self, is_finished: bool) -> Vec<String> {
        let (loaded, who) = lock(&self.observer).parting();
        let pages = lock(&self.pager).end(is_finished, loaded, who.as_deref());
        self.page(pages);
        let notifier = lock(&self.notifier).take();
        notifier.map(Notifier::finish).unwrap_or_default()
    }

    /// Tells the consoles how the run ended, and closes.
    pub(crate) fn finish(self, outcome: Outcome) {
        self.shared.status.send_modify(|status| {
            if let Some(status) = status.as_mut().map(Arc::make_mut) {
                (status.outcome, status.waiting_for) = (Some(outcome), None);
            }
        });
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.shared.arbiter().orders.clear();
        self.shared.closing.send_replace(true);
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
        if let Some(notifier) = lock(&self.notifier).take() {
            notifier.finish();
        }
    }
}

/// A panic elsewhere must not also take away the means to stop the rig.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn spawn(
    listener: UnixListener,
    scrapes: Option<TcpListener>,
    shared: Arc<Shared>,
) -> io::Result<JoinHandle<()>> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let inside = runtime.enter();
    let listener = tokio::net::UnixListener::from_std(listener)?;
    if let Some(scrapes) = scrapes {
        scrapes.set_nonblocking(true)?;
        runtime.spawn(metrics::serve(tokio::net::TcpListener::from_std(scrapes)?, shared.clone()));
    }
    drop(inside);
    let serve = move || runtime.block_on(connections::serve(listener, shared));
    thread::Builder::new().name("operator".to_owned()).spawn(serve)
}
