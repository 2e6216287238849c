//! What the keys do.

use std::time::Duration;

use records::Finding;
use safety::State;

use super::fixture::{console, running, tripped};
use super::{press, text};
use crate::app::{App, Effect};
use crate::connection::News;
use crate::protocol::client::LinkError;
use crate::protocol::status::Status;
use crate::protocol::{Answer, Message, Request, Update};
use crate::terminal::Input;
use control::Command;

fn when(supervisor: State) -> App {
    console(Status { supervisor, state: supervisor.name().to_owned(), ..running(1) })
}

fn send(request: impl Into<Request>) -> Effect {
    Effect::Send(request.into())
}

#[test]
fn whatever_adds_load_asks_first() {
    for (state, keys, command) in [
        (State::Off, "s", Command::Start),
        (State::Off, "p", Command::HydraulicsOn),
        (State::Holding, "r", Command::Resume),
        (State::Running, "t++\n", Command::Trim { share: 1.01 }),
    ] {
        for (answer, effect) in
            [("", Effect::None), ("\n", Effect::None), ("ny", Effect::None), ("y", send(command))]
        {
            assert_eq!(
                press(&mut when(state), &format!("{keys}{answer}")),
                effect,
                "{keys}{answer}"
            );
        }
    }
    assert_eq!(press(&mut when(State::Ready), "j+"), Effect::None);
    assert_eq!(
        press(&mut when(State::Ready), "jy-"),
        send(Command::Jog { actuator: 0, speed: -1.0 })
    );
}

#[test]
fn whatever_takes_load_off_does_not_ask() {
    assert_eq!(press(&mut when(State::Running), "h"), send(Command::Hold));
    assert_eq!(press(&mut when(State::Running), "U"), send(Command::Unload));
    let keys = format!("t{}\n", "-".repeat(30));
    assert_eq!(press(&mut when(State::Running), &keys), send(Command::Trim { share: 0.95 }));
}

#[test]
fn a_question_is_withdrawn_when_the_state_changes() {
    let mut app = when(State::Holding);
    press(&mut app, "r");
    let (status, people) = (tripped(1).into(), app.people.clone());
    let update = Update { status, people, log: vec![], trace: vec![], trend: vec![] };
    app.learn(News::Message(Message::Update(update)));
    assert_eq!(press(&mut app, "y"), Effect::None);
}

#[test]
fn on_old_data_load_can_be_taken_off_but_not_added() {
    let mut app = when(State::Holding);
    app.now += Duration::from_secs(3);
    assert_eq!(press(&mut app, "ry"), Effect::None);
    assert_eq!(press(&mut app, "u"), send(Command::Unload));
}

#[test]
fn pasted_text_is_never_taken_for_keys() {
    let mut app = when(State::Off);
    assert_eq!(app.handle(Input::Paste("sy".to_owned())), Effect::None);
    press(&mut app, "n");
    assert_eq!(app.handle(Input::Paste("one\nsy".to_owned())), Effect::None);
    assert_eq!(press(&mut app, "\n"), send(Request::Note { text: "one sy".to_owned() }));
}

#[test]
fn a_refusal_says_why_and_gives_the_text_back() {
    let mut app = when(State::Off);
    let (finding, photographs) = (Finding::Superficial, vec![]);
    let inspection = Request::Inspection { finding, text: "gelcoat".to_owned(), photographs };
    assert_eq!(press(&mut app, "i2gelcoat\n\n"), send(inspection.clone()));
    let answer =
        Answer { request: "inspection".to_owned(), refused: Some("qa has control".to_owned()) };
    app.learn(News::Message(Message::Answer(answer)));
    assert!(text(&app, [80, 24]).contains("REFUSED inspection: qa has control"));
    assert_eq!(press(&mut app, "\n"), send(inspection));
}

#[test]
fn a_bypass_takes_the_channel_that_the_search_found_and_needs_a_reason() {
    let mut app = console(running(8));
    assert_eq!(press(&mut app, "/WINCH-2\n↓b\n"), Effect::None);
    let command = Command::Bypass { channel: 6, active: true };
    assert!(text(&app, [80, 24]).contains("The interlocks on winch-2-stroke"));
    assert_eq!(
        press(&mut app, "cut\n"),
        send(Request::Command { command, reason: "cut".to_owned() })
    );
}

#[test]
fn a_stop_that_could_not_be_sent_says_so() {
    let mut app = console(running(1));
    app.learn(News::Lost);
    app.handle(Input::Stop(Err(LinkError::Closed)));
    assert!(text(&app, [80, 24]).contains("STOP NOT SENT: there is no link. USE THE E-STOP."));
}

#[test]
fn trim_takes_typed_digits_and_refuses_what_the_plan_does_not_allow() {
    assert_eq!(press(&mut when(State::Running), "t97.5\n"), send(Command::Trim { share: 0.975 }));
    assert_eq!(press(&mut when(State::Running), "t102 %\ny"), send(Command::Trim { share: 1.02 }));
    for typed in ["120", "1o2", "nan"] {
        let mut app = when(State::Running);
        assert_eq!(press(&mut app, &format!("t{typed}\n")), Effect::None);
        assert!(text(&app, [80, 24]).contains("is not a number of per cent"));
    }
}

#[test]
fn nobody_is_asked_whether_all_are_clear_for_a_start_that_would_be_refused() {
    let mut status = Status { supervisor: State::Off, ..running(1) };
    status.refused.start = Some("a guard is open".to_owned());
    let mut app = console(status);
    press(&mut app, "s");
    let screen = text(&app, [80, 24]);
    assert!(screen.contains("a guard is open") && !screen.contains("clear"), "{screen}");
    assert_eq!(press(&mut app, "y"), Effect::None);
}

#[test]
fn the_question_before_an_end_says_what_becomes_of_the_load() {
    let mut status = tripped(1);
    for (refused, words, command) in [
        (None, "Start the pump, unload", Command::End),
        (Some("latched"), "LOAD ON", Command::Quit),
    ] {
        status.refused.end = refused.map(str::to_owned);
        let mut app = console(status.clone());
        press(&mut app, "c3");
        let screen = text(&app, [80, 24]);
        assert!(screen.contains(words), "{screen}");
        assert_eq!(press(&mut app, "y"), send(command));
    }
}

#[test]
fn the_remedy_is_that_of_the_first_cause_even_when_that_is_clear_again() {
    use interlocks::Kind;

    use crate::protocol::remedy::Work;
    for (cause, work, expected) in [
        (Kind::Speed, Work::Forced, Kind::Speed.remedy()),
        (Kind::Overload, Work::Resonant, "the cylinder worked against the swinging blade"),
    ] {
        let mut status = Status { work, ..tripped(1) };
        status.incidents.trips.truncate(1);
        let row = status.interlocks.last_mut().unwrap();
        let trip = &mut status.incidents.trips[0].trip;
        (row.cause, trip.cause, trip.subject) =
            (cause, cause.name().to_owned(), row.subject.clone());
        let mut app = console(status);
        press(&mut app, "4");
        let screen = text(&app, [250, 48]);
        assert!(screen.contains(expected) && !screen.contains("calibrat"), "{screen}");
    }
}

#[test]
fn the_scope_asks_for_what_is_chosen_until_it_is_frozen() {
    let status = running(1);
    let mut app = console(status.clone());
    // The rows start with the actuator's three commands, which follow the five channels.
    press(&mut app, "9↓ >");
    let selection = app.scope.selection(&status).unwrap();
    assert_eq!((selection.signals, selection.window_s), (vec![1, 0, 7], 10.0));
    press(&mut app, "f");
    assert_eq!(app.scope.selection(&status), None);
}
