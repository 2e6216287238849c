//! What the letters do while a rig is commissioned, and what to do next.

use control::Command;
use control::commissioning::{Activity, Controlled, Order, Shape};
use records::commissioning::Words;
use records::one_line;
use safety::State;
use sensing::commissioning::{Check, Mode};

use super::actions::{Action, choose, confirm, object};
use super::app::App;
use super::dialog::Step;
use super::dialog::form::{Form, Purpose};
use super::views::{View, channels};
use super::words::Scale;
use crate::protocol::order_words;
use crate::protocol::status::{Commissioning, Status};

pub(super) const ACTIONS: [Action; 17] = [
    ('s', "prove", "Make the check that is chosen in view 1"),
    ('m', "manual", "Control the actuator that is chosen in view 2. + and - move it"),
    ('h', "hold", "End any motion or check, and hold the strokes"),
    ('u', "unload", "Take the load off"),
    ('x', "reset", "Clear a trip whose cause has gone"),
    ('p', "pump", "Switch the hydraulics on or off, or change their pressure"),
    ('q', "leave", "End the commissioning, or close the console"),
    ('?', "help", "This page"),
    ('t', "target", "Type the setpoint"),
    ('g', "wave", "Add a step, ramp, sine or sweep to it"),
    ('i', "identify", "Measure the loop's response and margins"),
    ('k', "calibrate", "Calibrate the channel that is chosen in view 5"),
    ('l', "limits", "Change the actuator's limits of force and speed"),
    ('z', "zero", "Take the present readings as zero"),
    ('n', "note", "Write in the logbook"),
    ('b', "bypass", "Set a failed sensor aside, or take it back"),
    ('c', "control", "Take control, hand it over, or end the run"),
];

const CLEAR: &str = "Is everybody clear of it?";

fn send(order: Order) -> Step {
    Step::Send(Command::Commission(order).into())
}

impl App {
    /// None for a letter that does the same as in a campaign.
    pub(super) fn action_by_hand(&mut self, letter: char, status: &Status) -> Option<Step> {
        let it = status.commissioning.as_ref()?;
        let manual = it.panel.manual.ok_or("Take manual control first: press m.");
        let with_manual = |step: &dyn Fn(Controlled) -> Step| manual.map_or_else(object, step);
        let is_own = "smtgikl+=-".contains(letter);
        if let Some(objection) = self.objection().filter(|_| is_own) {
            return Some(objection);
        }
        Some(match letter {
            's' => self.prove(status, it),
            'm' => self.take_over(status, it),
            '+' | '=' => with_manual(&|_| send(Order::Nudge { speed: self.nudge_speed() })),
            '-' => with_manual(&|_| send(Order::Nudge { speed: -self.nudge_speed() })),
            't' => with_manual(&|manual| target(manual, status)),
            'g' => with_manual(&|manual| wave(manual.mode)),
            'i' => with_manual(&|manual| identify(manual, status)),
            'k' => self.calibrate(status, it),
            'l' => self.limits(status, it),
            'p' => return pressure(status),
            'r' | 'j' => object(format!("The key {letter} does nothing here. Press ? for help.")),
            _ => return None,
        })
    }

    /// A key moves the setpoint for 0.3 s, so this makes single presses fine enough to aim with.
    fn nudge_speed(&self) -> f64 {
        const FIRST_PRESS: f64 = 0.1;
        if self.is_key_held() { 1.0 } else { FIRST_PRESS }
    }

    fn prove(&mut self, status: &Status, it: &Commissioning) -> Step {
        self.view = View::Overview;
        let Some(row) = it.checks.get(self.row()) else { return object("No check is chosen.") };
        let order = Order::Prove(row.check);
        let question = match row.check {
            Check::Estop(_) | Check::Guard(_) | Check::Shunt(_) => return send(order),
            Check::Polarity(_) => {
                "The actuator moves up to 4 mm and back. Watch it: the link should first shorten."
            }
            Check::Watchdog => {
                "The heartbeat stops, and the device should disable the valves. An actuator may move 1 mm."
            }
        };
        may_move(status).unwrap_or_else(|| {
            confirm(
                "Prove",
                format!("Prove the {}?\n{question}\n{CLEAR}", row.name),
                Command::Commission(order),
            )
        })
    }

    /// The one that is chosen in view 2.
    fn actuator(&mut self) -> usize {
        let view = std::mem::replace(&mut self.view, View::Blade);
        let actuator = self.row();
        self.view = if view == View::Scope { view } else { View::Blade };
        actuator
    }

    fn take_over(&mut self, status: &Status, it: &Commissioning) -> Step {
        let actuator = self.actuator();
        let name = status.actuators.get(actuator).map_or("", |it| &it.name);
        let is_proved =
            |row: &&crate::protocol::status::CheckRow| row.check == Check::Polarity(actuator);
        if it.checks.iter().find(is_proved).is_none_or(|row| row.passed.is_none()) {
            return object(format!("Prove the polarity of {name} first: view 1, and s."));
        }
        let option = |mode: Mode| {
            (format!("By {}", mode.name()), send(Order::Control { actuator, mode, target: None }))
        };
        let options = [Mode::Stroke, Mode::Force, Mode::Valve].map(option).into();
        let text = format!("Control {name} by hand, from where it is. {CLEAR}");
        may_move(status).unwrap_or_else(|| choose("Manual control", text, options))
    }

    fn limits(&mut self, status: &Status, it: &Commissioning) -> Step {
        let actuator = self.actuator();
        let Some((row, limits)) = status.actuators.get(actuator).zip(it.panel.limits.get(actuator))
        else {
            return object("No actuator is chosen.");
        };
        let fields = vec![
            ("Force", Words::setpoint(Mode::Force, limits.force)),
            ("Speed", Scale::new("m/s", limits.speed).show(Some(limits.speed))),
            ("In the name of", String::new()),
        ];
        let text =
            format!("The limits of {}, until this run ends. The rig stops at them.", row.name);
        Form::open("Limits", text, fields, Purpose::Limits { actuator })
    }

    fn calibrate(&mut self, status: &Status, it: &Commissioning) -> Step {
        if std::mem::replace(&mut self.view, View::Channels) != View::Channels {
            self.say("Choose the channel with ↑ and ↓, then press k again.", true);
            return Step::Close;
        }
        let Some((channel, row)) = channels::found(status, &self.search).nth(self.row()) else {
            return object("No channel is chosen.");
        };
        let Some(dimension) = row.dimension else { return object("A switch has no calibration.") };
        let scale = Scale::new(&row.unit, row.full_scale / 10.0);
        let points = if it.panel.calibrating == Some(channel) { &it.panel.points[..] } else { &[] };
        let mut text = format!(
            "{} reads {}. Points so far: {}",
            row.name,
            scale.show(row.value),
            points.len()
        );
        for point in points.iter().rev().take(4).rev() {
            text += &format!(
                "\n  raw {} is {}",
                records::figure(point.raw),
                scale.show(Some(point.reference))
            );
        }
        let channels = status.channels.iter().map(|it| it.name.clone()).collect();
        let ask = format!(
            "What should {} read now? Give a value, or the name of a reference channel.",
            row.name
        );
        let purpose = Purpose::Point { channel, dimension, channels };
        let point =
            Form::open("Calibration point", ask, vec![("Reference", String::new())], purpose);
        let mut options = vec![
            ("Take a point".to_owned(), point),
            ("Calibrate by the points".to_owned(), send(Order::Calibrate { channel })),
            ("Drop the points".to_owned(), send(Order::DropPoints)),
        ];
        if it.checks.iter().any(|row| row.check == Check::Shunt(channel) && row.passed.is_some()) {
            options.push((
                "Calibrate by its shunt".to_owned(),
                send(Order::CalibrateByShunt { channel }),
            ));
        }
        choose("Calibrate", text, options)
    }
}

/// Why nothing can move now, which is said before any question.
fn may_move(status: &Status) -> Option<Step> {
    let is_probing = status.commissioning.as_ref().is_some_and(|it| it.panel.first_moves);
    match status.supervisor {
        _ if status.latched => Some(object("A trip is latched: remove its cause, then press x.")),
        State::Off => Some(object("Start the pump first: press p.")),
        State::Ready if is_probing => {
            Some(object("The valves are still making their first moves."))
        }
        State::Ready => status.refused.jog.as_ref().map(|why| object(format!("Not now: {why}."))),
        State::Manual => None,
        state => Some(object(format!("Not while the rig is {}.", state.name()))),
    }
}

fn target(Controlled { actuator, mode, target, .. }: Controlled, status: &Status) -> Step {
    let name = status.actuators.get(actuator).map_or("", |it| &it.name);
    let text = format!("The {} of {name}. It goes there as fast as its limits allow.", mode.name());
    let fields = vec![("Target", Words::setpoint(mode, target))];
    Form::open("Target", text, fields, Purpose::Target { actuator, mode })
}

fn wave(mode: Mode) -> Step {
    let amplitude = match mode {
        Mode::Valve => "0.5 %",
        Mode::Stroke => "0.5 mm",
        Mode::Force => "1 kN",
    };
    let option = |shape: Shape| {
        let mut fields =
            vec![("Amplitude", amplitude), ("Frequency", "0.25 Hz"), ("Duration", "12 s")];
        fields.extend(matches!(shape, Shape::Sweep { .. }).then_some(("Last frequency", "1 Hz")));
        let fields = fields.into_iter().map(|(label, value)| (label, value.to_owned())).collect();
        let text = format!("A {}, added to the {}.", shape.name(), mode.name());
        (
            shape.name().to_owned(),
            Form::open("Function generator", text, fields, Purpose::Wave { shape, mode }),
        )
    };
    let shapes = [Shape::Step, Shape::Ramp, Shape::Sine, Shape::Sweep { to_hz: 0.0 }];
    choose("Function generator", "Which wave?", shapes.map(option).into())
}

fn identify(Controlled { actuator, mode, .. }: Controlled, status: &Status) -> Step {
    if mode == Mode::Valve {
        return object("An open valve has no loop: press m, and choose stroke or force.");
    }
    let name = status.actuators.get(actuator).map_or("", |it| &it.name);
    let question = format!(
        "Shake {name} with small sines, to measure its {} loop? View 3 shows the result.",
        mode.name()
    );
    confirm("Identify", question, Command::Commission(Order::Identify))
}

/// None unless there is a pressure to choose.
fn pressure(status: &Status) -> Option<Step> {
    let is_on = matches!(status.supervisor, State::Ready | State::Manual);
    let (text, change) = match status.low_pressure.filter(|_| is_on)? {
        true => (
            "The pump is on low pressure.",
            "High pressure, which gives the cylinders their full force",
        ),
        false => ("The pump is on high pressure.", "Low pressure"),
    };
    let options = vec![
        ("Hydraulics off".to_owned(), Step::Send(Command::HydraulicsOff.into())),
        (change.to_owned(), send(Order::Pressure { high: status.low_pressure == Some(true) })),
    ];
    Some(choose("Pump", text, options))
}

/// What is under way, and what it needs of the operator.
pub(super) fn activity(it: &Commissioning) -> Option<String> {
    let name = |check| it.checks.iter().find(|row| row.check == check).map_or("", |row| &row.name);
    Some(one_line(&match it.panel.activity? {
        Activity::Proving { check, has_opened: true } => {
            format!("Seen. Now restore the {}.", name(check))
        }
        Activity::Proving { check: Check::Estop(_), .. } => {
            "Press the E-stop now, or h to give up.".to_owned()
        }
        Activity::Proving { check: check @ Check::Guard(_), .. } => {
            format!("Open the {} now, or press h to give up.", name(check))
        }
        Activity::Proving { check, .. } => format!("Proving the {}...", name(check)),
        Activity::Generating { wave, left_s } => {
            format!("A {}; {left_s:.0} s left.", order_words::wave(&wave, it.panel.manual?.mode))
        }
        Activity::Identifying { frequency_hz, progress } => {
            format!("Identifying, at {frequency_hz:.2} Hz: {:.0} % done.", 100.0 * progress)
        }
        Activity::Reading => "Taking the point: keep the load steady.".to_owned(),
    }))
}

pub(super) fn next_step(status: &Status, it: &Commissioning) -> String {
    let next = it.checks.iter().find(|row| row.passed != Some(true));
    let is_off = status.supervisor == State::Off;
    match (status.supervisor, next.map(|row| (row.check, row.passed, &row.name))) {
        (State::Manual, _) => "Hold + or - to move, or press t for a target. h holds.".to_owned(),
        (State::Off, _) if status.loaded => "The rig is under load: press u to unload.".to_owned(),
        (State::Pressurising, _) => "The pressure is coming up...".to_owned(),
        (State::Ready, _) if it.panel.first_moves => {
            "The valves are making their first moves...".to_owned()
        }
        (_, None) => "Every check is proved. Press m to move by hand, or q to end.".to_owned(),
        (_, Some((Check::Shunt(_), Some(false), name))) => {
            format!("The {name} has failed: find out why, or calibrate it (5, k).")
        }
        (_, Some((_, Some(false), name))) => {
            format!("The {name} has failed: mend it, then press s.")
        }
        (_, Some((Check::Shunt(_), ..))) if !is_off => {
            "Press p to switch off for the shunt checks.".to_owned()
        }
        (_, Some((Check::Polarity(_) | Check::Watchdog, ..))) if is_off => {
            "Press p to start the pump.".to_owned()
        }
        (_, Some((_, _, name))) => format!("Press s to prove the {name}."),
    }
}
