//! The server on a real socket, with the test in the runner's place.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::time::{Duration, Instant};

use profiles::sample;
use records::{Assessment, Event, Outcome};
use tempfile::TempDir;

use super::{Action, Machine, Order, Server, user_name};
use crate::rigfile::operator::Settings;
use console::protocol::client::{self, LinkError, Messages, Requests, Role};
use console::protocol::socket;
use console::protocol::{Message, Request, Update};
use control::Command;
use control::Snapshot;

struct Run {
    server: Server,
    dir: TempDir,
}

struct Person(Requests, Messages);

impl Run {
    fn with(settings: &Settings, simulated: bool) -> Option<Self> {
        let (dir, plan) = (tempfile::tempdir().unwrap(), Arc::new(sample::plan(sample::STATIC)));
        let run = Self { server: Server::start(dir.path(), settings, plan, simulated).ok()?, dir };
        run.publish();
        Some(run)
    }

    fn start() -> Self {
        Self::with(&Settings::default(), false).unwrap()
    }

    fn publish(&self) {
        self.server.publish(&Snapshot::default(), &Assessment::default(), Machine::default());
    }

    fn attach(&self, name: &str, role: Role) -> Person {
        let (requests, messages) = client::connect(self.dir.path(), Some(name), role).unwrap();
        let mut person = Person(requests, messages);
        person.update();
        person
    }

    fn order(&self) -> Order {
        let deadline = Instant::now() + Duration::from_secs(60);
        loop {
            if let Some(order) = self.server.next_order() {
                return order;
            }
            assert!(Instant::now() < deadline, "no order came");
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Carries out the next order, and gives its line in the logbook without the account.
    fn obey(&self) -> String {
        let order = self.order();
        let what = match &order.action {
            Action::Command { words, .. } => {
                format!("tick, {}", words.as_deref().unwrap_or("unlogged"))
            }
            Action::Log(event) | Action::Inspection(event) => event.to_string(),
            Action::TestAlert => "test alert".to_owned(),
        };
        let line = format!("{}: {what}", order.who).replace(&format!(" ({})", user_name()), "");
        order.answer(Ok(()));
        line
    }
}

impl Person {
    fn ask(&self, request: impl Into<Request>) {
        self.0.send(&request.into()).unwrap();
    }

    fn update(&mut self) -> Update {
        loop {
            if let Message::Update(update) = self.1.receive().unwrap() {
                return update;
            }
        }
    }

    fn refusal(&mut self) -> Option<String> {
        loop {
            if let Message::Answer(answer) = self.1.receive().unwrap() {
                return answer.refused;
            }
        }
    }
}

#[test]
fn one_has_control_the_others_watch_and_anyone_can_stop() {
    let run = Run::start();
    let (day, mut night) = (run.attach("day", Role::Console), run.attach("night", Role::Console));
    day.ask(Command::Start);
    assert_eq!([run.obey(), run.obey()], ["day: Command: take control", "day: tick, start"]);

    night.ask(Command::Hold);
    assert!(night.refusal().unwrap().contains("has control"));
    assert!(run.obey().starts_with("night: Refused: hold: day has control"));
    night.ask(Request::Note { text: "here".to_owned() });
    assert_eq!(run.obey(), "night: Note: here");
    night.ask(Command::Stop);
    assert_eq!(run.obey(), "night: tick, stop");

    day.ask(Request::HandOver { to: Some(format!("night ({})", user_name())) });
    assert_eq!(run.obey(), "day: Command: hand control to night");
    day.ask(Command::Reset);
    assert!(run.obey().starts_with("day: Refused: reset: night has control"));
    day.ask(Request::TakeControl);
    assert_eq!(run.obey(), "day: Command: take control from night");
}

#[test]
fn a_script_acts_only_while_nobody_else_has_control_and_never_keeps_it() {
    let run = Run::start();
    let (script, console) = (run.attach("cron", Role::Script), run.attach("day", Role::Console));
    script.ask(Command::Hold);
    assert_eq!(run.obey(), "cron: tick, hold");
    console.ask(Command::Resume);
    assert_eq!([run.obey(), run.obey()], ["day: Command: take control", "day: tick, resume"]);
    script.ask(Command::Hold);
    assert!(run.obey().starts_with("cron: Refused"));
    drop(console);
    assert_eq!(run.obey(), "day: Command: give up control: the console has closed");
    script.ask(Command::Hold);
    assert_eq!(run.obey(), "cron: tick, hold");
}

#[test]
fn requests_that_make_no_sense_never_reach_the_tick() {
    let run = Run::start();
    let mut script = run.attach("cron", Role::Script);
    for command in [
        Command::Jog { actuator: 99, speed: 1.0 },
        Command::Jog { actuator: 0, speed: 50.0 },
        Command::Bypass { channel: 0, active: true },
        Command::Bypass { channel: usize::MAX, active: false },
        Command::Inspected,
    ] {
        script.ask(command);
        assert!(script.refusal().is_some(), "{command:?}");
        assert!(matches!(run.order().action, Action::Log(Event::Command { refused: Some(_), .. })));
    }
}

#[test]
fn a_stop_gets_through_a_crowd_that_reads_nothing() {
    let run = Run::start();
    let deaf = |_| client::connect(run.dir.path(), None, Role::Console).unwrap();
    let _crowd: Vec<_> = (0..100).map(deaf).collect();
    (0..500).for_each(|_| run.publish());
    run.attach("night", Role::Script).ask(Command::Stop);
    assert_eq!(run.obey(), "night: tick, stop");
}

#[test]
fn a_line_that_is_no_request_ends_its_own_connection_and_no_other() {
    let run = Run::start();
    let bystander = run.attach("day", Role::Script);
    let hello = &b"{\"follows\":false}\n"[..];
    for garbage in
        [&b"\xff\x00\n"[..], b"{\"command\":{\"command\":\"launch\"}}\n", &[b'['; 70_000]]
    {
        for greeting in [&[], hello] {
            let mut stream = socket::connect(run.dir.path()).unwrap();
            stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
            let _ = stream.write_all(&[greeting, garbage].concat());
            let ended = stream.read_to_end(&mut Vec::new()).map_err(LinkError::from);
            assert!(matches!(ended, Ok(_) | Err(LinkError::Closed)), "{ended:?}");
        }
    }
    bystander.ask(Command::Hold);
    assert_eq!(run.obey(), "day: tick, hold");
}

#[test]
fn consoles_learn_how_the_run_ended_and_the_socket_goes() {
    let run = Run::start();
    let mut console = run.attach("day", Role::Console);
    run.server.finish(Outcome::Stopped);
    assert_eq!(console.update().status.outcome, Some(Outcome::Stopped));
    assert_eq!(std::fs::read_dir(run.dir.path()).unwrap().count(), 0);
}

#[test]
fn a_setting_that_cannot_work_stops_a_real_run_and_is_noted_in_a_rehearsal() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let settings = Settings { prometheus: taken.local_addr().ok(), ..Settings::default() };
    assert!(Run::with(&settings, false).is_none());
    assert!(Run::with(&settings, true).unwrap().obey().contains("Prometheus cannot be served"));
}

#[test]
fn prometheus_can_read_and_cannot_write() {
    let settings = Settings { prometheus: "127.0.0.1:0".parse().ok(), ..Settings::default() };
    let run = Run::with(&settings, false).unwrap();
    let fetch = |request: &str| {
        let mut stream = TcpStream::connect(run.server.prometheus.unwrap()).unwrap();
        write!(stream, "{request} HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
        std::io::read_to_string(stream).unwrap()
    };
    let page = fetch("GET /metrics");
    assert!(page.starts_with("HTTP/1.1 200") && page.contains("\nbladerig_tripped 0\n"), "{page}");
    assert!(fetch("POST /metrics").starts_with("HTTP/1.1 405"));
    assert!(fetch("GET /stop").starts_with("HTTP/1.1 404"));
}
