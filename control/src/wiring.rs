//! Turns the supervisor's and the servos' decisions into raw outputs.

use std::time::Duration;

use safety::Supervisor;

use crate::actuator::Servo;
use crate::{Config, Drive, Output};
use sensing::Hydraulics;
use sensing::filter::clamp;

/// Slow enough for a PLC to see each value of a one-bit heartbeat.
const BEAT: Duration = Duration::from_millis(50);

pub(crate) struct Wiring {
    pub(crate) hydraulics: Hydraulics,
    pub(crate) jog_speed: Option<f64>,
    drives: Vec<Drive>,
    outputs: Vec<Output>,
    beats: u32,
    last_beat: Duration,
}

impl Wiring {
    pub(crate) fn new(rig: &Config) -> Self {
        Self {
            hydraulics: rig.hydraulics.clone(),
            jog_speed: rig.tuning.jog_speed,
            drives: rig.drives.clone(),
            outputs: rig.outputs.clone(),
            beats: 0,
            last_beat: Duration::ZERO,
        }
    }

    pub(crate) fn write(
        &mut self,
        supervisor: &Supervisor,
        servos: &[Servo],
        now: Duration,
        raw: &mut [f64],
    ) {
        if supervisor.heartbeat() && now >= self.last_beat + BEAT {
            (self.beats, self.last_beat) = (self.beats.wrapping_add(1), now);
        }
        let mut set = |index: usize, value: f64| {
            let Output { integer, raw_range: [least, most] } = self.outputs[index];
            // An output keeps its value for the one tick until `not_a_number` stops the rig.
            if !value.is_nan() {
                raw[index] = clamp(if integer { value.round() } else { value }, least, most);
            }
        };
        for (drive, servo) in self.drives.iter().zip(servos) {
            match *drive {
                Drive::Valve { output, closed, open } => {
                    set(output, closed + servo.command() * (open - closed))
                }
                Drive::Setpoint { output, gain, offset } => {
                    set(output, (servo.command() - offset) / gain)
                }
                Drive::Speed { output, zero, full, brake } => {
                    set(output, zero + servo.command() * (full - zero));
                    set(brake, servo.opens_brake().into());
                }
            }
        }
        set(self.hydraulics.enable, supervisor.valves_enabled().into());
        if let Some(pump) = self.hydraulics.pump {
            set(pump, supervisor.pump().into());
        }
        if let Some(heartbeat) = self.hydraulics.heartbeat {
            let values = self.outputs[heartbeat].raw_range[1].min(127.0) + 1.0;
            set(heartbeat, f64::from(self.beats) % values);
        }
    }
}
