//! What the screen shows. After a change, `INSTA_UPDATE=always cargo test` rewrites the snapshots.

mod fixture;
mod keys;

use std::time::Duration;

use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::crossterm::event::KeyCode;

use super::app::{App, Effect};
use super::connection::News;
use super::screen;
use super::terminal::Input;
use super::views::View;
use crate::protocol::status::Status;
use fixture::{console, running, tripped};

/// The characters alone, so whatever a test finds here does not depend on colour.
fn text(app: &App, [width, height]: [u16; 2]) -> String {
    let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
    let frame = terminal.draw(|frame| screen::draw(frame, app)).unwrap();
    let rows = frame.buffer.content.chunks(usize::from(width.max(1)));
    let rows = rows.map(|row| row.iter().map(|cell| cell.symbol()).collect::<String>());
    rows.map(|row| row.trim_end().to_owned() + "\n").collect()
}

/// Presses the keys, and gives what the last one did.
fn press(app: &mut App, keys: &str) -> Effect {
    let code = |key| match key {
        '\n' => KeyCode::Enter,
        '\x1b' => KeyCode::Esc,
        '↓' => KeyCode::Down,
        key => KeyCode::Char(key),
    };
    keys.chars().fold(Effect::None, |_, key| app.handle(Input::Key(code(key).into())))
}

#[test]
fn every_view_looks_as_it_did() {
    for (state, status) in [("running", running as fn(usize) -> Status), ("tripped", tripped)] {
        for (actuators, size) in [(1, [80, 24]), (8, [80, 24]), (1, [160, 48]), (8, [160, 48])] {
            let mut app = console(status(actuators));
            let screens = View::ALL.map(|view| {
                app.view = view;
                text(&app, size)
            });
            let name = format!("{state}-{actuators}-{}x{}", size[0], size[1]);
            insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
                insta::assert_snapshot!(name, screens.join("\n"));
            });
        }
    }
}

#[test]
fn the_state_the_trip_and_the_stop_key_show_in_every_view_and_dialog() {
    for keys in [
        "1", "2", "3", "4", "5", "6", "7", "8", "9", "?", "s", "x", "n", "i", "i1", "c", "t", "bb",
        "/",
    ] {
        for size in [[80, 24], [60, 12], [200, 60]] {
            let mut app = console(tripped(1));
            press(&mut app, keys);
            let screen = text(&app, size);
            for needed in ["TRIPPED, UNDER LOAD", "SIMULATED", "pressure", "F12", "STOP"] {
                assert!(screen.contains(needed), "no {needed} after {keys}:\n{screen}");
            }
        }
    }
}

#[test]
fn the_banner_survives_any_size_and_an_empty_status() {
    for status in [Status { state: "tripped".to_owned(), ..Status::default() }, tripped(20)] {
        let mut app = console(status);
        for keys in ["1", "2", "3", "4", "5", "6", "7", "8", "9", "?"] {
            press(&mut app, keys);
            for size in [[0, 0], [1, 1], [3, 30], [30, 3]] {
                text(&app, size);
            }
            for size in [[20, 8], [80, 24], [119, 33], [120, 34], [130, 24]] {
                assert!(text(&app, size).starts_with(" TRIPPED"));
            }
        }
    }
}

#[test]
fn old_data_and_a_lost_link_are_shown_as_such() {
    let mut app = console(running(1));
    assert!(text(&app, [80, 24]).starts_with(" RUNNING │ SIMULATED"));
    app.now += Duration::from_secs(7);
    let screen = text(&app, [80, 24]);
    assert!(screen.starts_with(" OLD DATA: was RUNNING 7 s ago"), "{screen}");
    assert!(!screen.contains("No trip"));
    app.learn(News::Lost);
    assert!(text(&app, [80, 24]).starts_with(" LINK LOST: was RUNNING 7 s ago"));
}

#[test]
fn a_point_that_lacks_its_stress_factor_is_not_shown_as_done() {
    let mut status = running(1);
    for point in status.damage.iter_mut().flat_map(|section| &mut section.points) {
        (point.damage_ratio, point.completion) = (Some(2.87), Some(0.85));
    }
    let mut app = console(status);
    assert!(text(&app, [80, 24]).contains("85.0 % of target at"));
    press(&mut app, "3");
    assert!(text(&app, [80, 24]).contains("now at 85.0 %"));
}

#[test]
fn control_characters_in_names_stay_text() {
    let hostile = "a\x1b[2J\u{9b}\r\u{202e}";
    let mut status = tripped(1);
    let Status { campaign, test, actuators, channels, interlocks, blade, machine, .. } =
        &mut status;
    let (subject, link) = (&mut interlocks[0].subject, &mut blade.links[0].actuator);
    let fault = machine.bus_fault.get_or_insert_default();
    for name in
        [campaign, test, &mut actuators[0].name, &mut channels[0].name, subject, link, fault]
    {
        *name = hostile.to_owned();
    }
    let mut app = console(status);
    for keys in ["1", "2", "4", "5", "7", "8", "9", "s"] {
        press(&mut app, keys);
        let screen = text(&app, [160, 48]).replace('\n', "");
        assert!(screen.contains(r"a\u{1b}[2J"), "{screen}");
        assert!(!screen.contains(|it: char| it.is_control() || it == '\u{202e}'));
    }
}
