//! The orders of commissioning, as the logbook has them.

use control::commissioning::{Order, Reference, Shape, Wave};
use profiles::facility::Facility;
use records::commissioning::Words;
use records::figure;
use sensing::commissioning::Mode;

/// `mode` is that of the manual control that was last asked for, and `name` whoever answers for it.
pub fn describe(order: Order, facility: &Facility, mode: Mode, name: &str) -> String {
    let words = Words(Some(facility));
    match order {
        Order::Prove(check) => format!("prove the {}", words.check(check)),
        Order::Limit { actuator, limits } => format!(
            "set the limits of {} to {} and {} mm/s, in the name of {}",
            words.actuator(actuator),
            Words::setpoint(Mode::Force, limits.force),
            figure(1e3 * limits.speed),
            name.trim()
        ),
        Order::Control { actuator, mode, target } => {
            let to = target.map(|target| format!(", to {}", Words::setpoint(mode, target)));
            format!(
                "control {} by {}{}",
                words.actuator(actuator),
                mode.name(),
                to.unwrap_or_default()
            )
        }
        Order::Nudge { speed } => format!("move at {:+.0} % of the speed limit", 100.0 * speed),
        Order::Generate(wave) => format!("generate a {}", self::wave(&wave, mode)),
        Order::Identify => "identify the loop".to_owned(),
        Order::Point { channel, reference } => {
            let reference = match reference {
                Reference::Value(value) => words.value(channel, value),
                Reference::Channel(other) => words.channel(other),
            };
            format!("take a point of {} against {reference}", words.channel(channel))
        }
        Order::Calibrate { channel } => format!("calibrate {}", words.channel(channel)),
        Order::CalibrateByShunt { channel } => {
            format!("calibrate {} by its shunt", words.channel(channel))
        }
        Order::DropPoints => "drop the calibration points".to_owned(),
        Order::Pressure { high: true } => "high pressure".to_owned(),
        Order::Pressure { high: false } => "low pressure".to_owned(),
    }
}

pub fn wave(wave: &Wave, mode: Mode) -> String {
    let to = if let Shape::Sweep { to_hz } = wave.shape {
        format!(" to {to_hz}")
    } else {
        String::new()
    };
    let (shape, amplitude) = (wave.shape.name(), Words::setpoint(mode, wave.amplitude));
    format!("{shape} of {amplitude} at {}{to} Hz for {} s", wave.frequency_hz, wave.duration_s)
}
