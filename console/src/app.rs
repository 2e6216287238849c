//! What the console knows, and how keys and news change it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::Host;
use super::connection::News;
use super::dialog::{Dialog, Step};
use super::terminal::Input;
use super::views::View;
use super::views::scope::Scope;
use crate::protocol::client::LinkError;
use crate::protocol::feed::Feed;
use crate::protocol::scope::Selection;
use crate::protocol::status::Status;
use crate::protocol::{Answer, Message, People, Request, Update};

/// Data older than this are shown as old.
const FRESH_FOR: Duration = Duration::from_secs(2);
const DONE_SHOWN_FOR: Duration = Duration::from_secs(4);
const PAGE: isize = 10;
/// Manual control ends unless the run hears from its console about this often.
const ATTEND_EVERY: Duration = Duration::from_millis(200);
/// A key that comes again this soon is being held.
const KEY_REPEAT: Duration = Duration::from_millis(150);

pub(super) struct App {
    pub(super) host: Host,
    pub(super) now: Instant,
    pub(super) status: Option<Arc<Status>>,
    pub(super) people: People,
    pub(super) feed: Feed,
    /// When the tick's clock was last seen to move.
    moved: Instant,
    pub(super) link_lost: bool,
    pub(super) view: View,
    /// The chosen row, by view.
    rows: [usize; View::ALL.len()],
    /// What channels' names must contain.
    pub(super) search: String,
    pub(super) searching: bool,
    pub(super) dialog: Option<Dialog>,
    /// The dialog whose text is on its way, so that a refusal does not lose it.
    draft: Option<Dialog>,
    remark: Option<Remark>,
    pub(super) scope: Scope,
    /// What the run has been asked to show on it.
    selection: Option<Selection>,
    attended: Instant,
    last_key: Option<Instant>,
}

/// What the console last had to say about an action.
pub(super) struct Remark {
    pub(super) text: String,
    /// A bad one stays until the next key.
    pub(super) bad: bool,
    at: Instant,
}

#[derive(Debug, PartialEq)]
pub(super) enum Effect {
    None,
    Send(Request),
    Repaint,
    /// Ctrl-C in the run's own terminal, which means what it does without a console.
    Interrupt,
    Leave,
}

impl App {
    pub(super) fn new(host: Host) -> Self {
        let now = Instant::now();
        Self {
            host,
            now,
            status: None,
            people: People::default(),
            feed: Feed::default(),
            moved: now,
            link_lost: false,
            view: View::Overview,
            rows: Default::default(),
            search: String::new(),
            searching: false,
            dialog: None,
            draft: None,
            remark: None,
            scope: Scope::default(),
            selection: None,
            attended: now,
            last_key: None,
        }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.status.as_ref().is_some_and(|status| status.outcome.is_some())
    }

    /// The age of the data, if they are too old to be trusted.
    pub(super) fn old_age(&self) -> Option<Duration> {
        let age = self.now.saturating_duration_since(self.moved);
        (self.link_lost || self.has_ended() || age > FRESH_FOR).then_some(age)
    }

    pub(super) fn remark(&self) -> Option<&Remark> {
        self.remark.as_ref().filter(|remark| remark.bad || self.now < remark.at + DONE_SHOWN_FOR)
    }

    /// The chosen row of the present view.
    pub(super) fn row(&self) -> usize {
        self.rows[self.view as usize].min(self.view.rows(self).saturating_sub(1))
    }

    pub(super) fn is_key_held(&self) -> bool {
        self.last_key.is_some_and(|last| self.now < last + KEY_REPEAT)
    }

    /// What the run must be told although no key was pressed.
    pub(super) fn standing_requests(&mut self) -> Vec<Request> {
        let Some(status) = self.status.as_ref().filter(|_| !self.link_lost) else {
            return Vec::new();
        };
        let mut requests = Vec::new();
        let wanted = self.scope.selection(status).filter(|_| self.view == View::Scope);
        if wanted != self.selection {
            self.selection.clone_from(&wanted);
            requests.push(Request::Scope(wanted));
        }
        // An operator who sees old data is not watching the rig.
        let is_watching = status.commissioning.is_some() && self.old_age().is_none();
        if is_watching
            && status.supervisor != safety::State::Off
            && self.now >= self.attended + ATTEND_EVERY
        {
            self.attended = self.now;
            requests.push(control::Command::Attend.into());
        }
        requests
    }

    pub(super) fn say(&mut self, text: impl Into<String>, bad: bool) {
        self.remark = Some(Remark { text: text.into(), bad, at: self.now });
    }

    pub(super) fn learn(&mut self, news: News) {
        match news {
            News::Lost => {
                (self.link_lost, self.selection) = (true, None);
                self.dialog = self.dialog.take().filter(Dialog::holds_text).or(self.draft.take());
            }
            News::Message(Message::Update(update)) => self.update(update),
            News::Message(Message::Picture(picture)) => self.scope.take(picture),
            News::Message(Message::Answer(Answer { request, refused: None })) => {
                self.draft = None;
                self.say(format!("Accepted: {request}"), false);
            }
            News::Message(Message::Answer(Answer { request, refused: Some(why) })) => {
                self.dialog = self.dialog.take().or(self.draft.take());
                self.say(format!("REFUSED {request}: {why}"), true);
            }
        }
    }

    fn update(&mut self, Update { status, people, log, trace, trend }: Update) {
        if std::mem::take(&mut self.link_lost) {
            self.feed = Feed::default();
        }
        let earlier = self.status.replace(status.clone());
        if earlier.as_ref().is_none_or(|earlier| earlier.time_s != status.time_s) {
            self.moved = self.now;
        }
        let next_check = |it: &Status| {
            it.commissioning.as_ref()?.checks.iter().position(|row| row.passed != Some(true))
        };
        if let Some(next) = next_check(&status)
            .filter(|&next| earlier.as_deref().and_then(next_check) != Some(next))
        {
            self.rows[View::Overview as usize] = next;
        }
        let situation = |it: &Status| (it.state.clone(), it.test.clone(), it.waiting_for);
        if earlier.is_some_and(|earlier| situation(&earlier) != situation(&status)) {
            self.remark = self.remark.take().filter(|remark| !remark.bad && !status.latched);
            if self.dialog.take_if(|dialog| dialog.can_add_load()).is_some() {
                self.say("The rig's state changed, so the question was withdrawn.", true);
            }
        }
        self.people = people;
        self.feed.log.extend(log);
        self.feed.trace.extend(trace);
        self.feed.trend.extend(trend);
    }

    /// Takes the result of sending a request.
    pub(super) fn sent(&mut self, result: Result<(), LinkError>) {
        if let Err(error) = result {
            self.dialog = self.dialog.take().or(self.draft.take());
            self.say(format!("NOT SENT: {error}"), true);
        }
    }

    pub(super) fn handle(&mut self, input: Input) -> Effect {
        match input {
            Input::Key(key) => {
                let effect = self.press(key);
                self.last_key = Some(self.now);
                return effect;
            }
            Input::Resize => {}
            Input::Paste(text) if self.searching => self.search += text.trim(),
            Input::Paste(text) => self.dialog.iter_mut().for_each(|dialog| dialog.paste(&text)),
            Input::Stop(sent) => {
                self.dialog = self.dialog.take().filter(Dialog::holds_text);
                match sent {
                    Ok(()) => {
                        self.say("Stop sent. If the state does not change, use the E-stop.", true)
                    }
                    Err(_) if self.has_ended() => self.say("The run has ended", false),
                    Err(_) => self.say("STOP NOT SENT: there is no link. USE THE E-STOP.", true),
                }
            }
        }
        Effect::None
    }

    fn press(&mut self, key: KeyEvent) -> Effect {
        self.remark = self.remark.take().filter(|remark| !remark.bad);
        let plain = (key.modifiers - KeyModifiers::SHIFT).is_empty();
        let code = match key.code {
            code if plain => code,
            KeyCode::Char('l') => return Effect::Repaint,
            KeyCode::Char('h') => KeyCode::Backspace,
            KeyCode::Char('j') => KeyCode::Enter,
            KeyCode::Char('c') if self.dialog.is_some() || self.searching => KeyCode::Esc,
            KeyCode::Char('c') if self.host == Host::Run => return Effect::Interrupt,
            KeyCode::Char('c') => return Effect::Leave,
            _ => return Effect::None,
        };
        if let Some(dialog) = self.dialog.take() {
            let draft =
                (dialog.holds_text() || matches!(dialog, Dialog::Form(_))).then(|| dialog.clone());
            let step = dialog.press(code);
            if matches!(step, Step::Send(_)) {
                self.draft = draft;
            }
            return self.take_step(step);
        }
        match code {
            KeyCode::Char(letter) if self.searching => self.search.push(letter),
            KeyCode::Char(letter) if !letter.is_ascii_digit() => {
                let letter = letter.to_ascii_lowercase();
                let step = self.on_scope(letter).unwrap_or_else(|| self.action(letter));
                return self.take_step(step);
            }
            code => self.navigate(code),
        }
        Effect::None
    }

    fn on_scope(&mut self, letter: char) -> Option<Step> {
        let (row, status) = (self.row(), self.status.clone().filter(|_| self.view == View::Scope)?);
        let pressed = self.scope.press(letter, row, &status)?;
        Some(pressed.map_or_else(super::actions::object, |()| Step::Close))
    }

    fn take_step(&mut self, step: Step) -> Effect {
        match step {
            Step::Close => {}
            Step::Open(dialog) => self.dialog = Some(dialog),
            Step::Object(dialog, why) => {
                self.dialog = dialog;
                self.say(why, true);
            }
            Step::Send(request) => return Effect::Send(request),
            Step::SendAndStay(request, dialog) => {
                self.dialog = Some(dialog);
                return Effect::Send(request);
            }
            Step::Leave => return Effect::Leave,
        }
        Effect::None
    }

    fn navigate(&mut self, code: KeyCode) {
        let (view, views) = (self.view as usize, View::ALL.len());
        match code {
            KeyCode::Char(digit) => self.choose_view((digit as usize).wrapping_sub('1' as usize)),
            KeyCode::Tab | KeyCode::Right => self.choose_view((view + 1) % views),
            KeyCode::BackTab | KeyCode::Left => self.choose_view((view + views - 1) % views),
            KeyCode::Up => self.scroll(-1),
            KeyCode::Down => self.scroll(1),
            KeyCode::PageUp => self.scroll(-PAGE),
            KeyCode::PageDown => self.scroll(PAGE),
            KeyCode::Home => self.scroll(isize::MIN),
            KeyCode::End => self.scroll(isize::MAX),
            KeyCode::Backspace if self.searching => drop(self.search.pop()),
            KeyCode::Enter => self.searching = false,
            KeyCode::Esc => (self.search, self.searching) = (String::new(), false),
            _ => {}
        }
    }

    fn choose_view(&mut self, index: usize) {
        self.view = View::ALL.get(index).copied().unwrap_or(self.view);
        self.searching = false;
    }

    fn scroll(&mut self, rows: isize) {
        // The logbook counts its rows from the newest, which is at the bottom.
        let rows = if self.view == View::Logbook { rows.saturating_neg() } else { rows };
        self.rows[self.view as usize] = self.row().saturating_add_signed(rows);
    }
}
