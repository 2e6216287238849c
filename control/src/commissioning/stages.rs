//! The part that commissioning takes in each stage of the tick. In a campaign these do nothing.

use interlocks::Kind;
use safety::{Facts, Motion, Request};
use sensing::RawInput;
use sensing::commissioning::{Check, Found, Mode, Verdict};

use super::manual::Manual;
use super::{Commissioning, Objection, Task};
use crate::actuator::Servo;
use crate::selector::MotionOutcome;
use crate::{Controller, Drive, TickEvent};

/// The specimen is not known, so the stroke loops get this fraction of a free cylinder's gain.
const GAIN: f64 = 0.6;
/// The open-loop moves are sized for this stroke in m, as the specimen may be stiff.
const PROBE_DISTANCE: f64 = 0.0005;
/// A cylinder trips at this multiple of its speed limit, plus this fraction of its top speed for a
/// piston that slips and a null that is not quite right.
const OVERSPEED: [f64; 2] = [1.5, 0.04];
/// A valve that has seemed reversed this often in a row is left to trip `wiring`.
const MAX_TURNS: u32 = 2;

impl Controller {
    /// After the sensors have been read.
    pub(crate) fn take_readings(&mut self, inputs: &[RawInput], dt: f64) {
        self.with_commissioning(|this, it| {
            this.read_for_task(it, inputs, dt);
            this.hide_shunt(it);
            it.specimen.sense(&this.measured, dt);
            this.set_levels(it);
        });
    }

    fn read_for_task(&mut self, it: &mut Commissioning, inputs: &[RawInput], dt: f64) {
        let (measured, shunts) = (&self.measured, &it.shunts);
        let outcome: Result<Option<Found>, Objection> = match &mut it.task {
            Some(Task::Switch(proof)) => {
                let verdict = proof.step(&self.wiring.hydraulics, measured, dt);
                Ok(verdict.map(|verdict| Found::Checked { check: proof.check, verdict }))
            }
            Some(Task::Point(reading)) => reading.step(inputs, measured, dt).map(|point| {
                it.points.extend(point);
                point.map(|point| Found::Point { channel: reading.channel, point })
            }),
            Some(Task::Shunt(check)) => {
                let index = shunts.iter().position(|it| it.channel == check.shunt.channel);
                check.step(inputs, measured, dt).map(|added| {
                    it.shunted[index?] = Some(added?);
                    it.judge_shunt(index?)
                })
            }
            _ => Ok(None),
        };
        match outcome {
            Ok(None) => return,
            Ok(Some(found)) => self.tell(found),
            Err(objection) => self.events.push(TickEvent::Stalled(objection.into())),
        }
        it.task = None;
    }

    /// A shunt is no load, so the channels that it acts on keep their values meanwhile.
    fn hide_shunt(&mut self, it: &mut Commissioning) {
        let (Some(Task::Shunt(check)), measured) = (&it.task, &mut self.measured) else { return };
        for shunt in it.shunts.iter().filter(|shunt| shunt.output == check.shunt.output) {
            let (channel, kept) = (shunt.channel, &mut it.unshunted[shunt.channel]);
            if !check.disturbs() {
                *kept = (measured.values[channel], measured.quality[channel]);
                continue;
            }
            (measured.values[channel], measured.quality[channel]) = *kept;
            for (index, actuator) in self.plan.facility.actuators.iter().enumerate() {
                let bridge = actuator.force_b.filter(|_| measured.values[actuator.force].is_none());
                if bridge.unwrap_or(actuator.force) == channel {
                    measured.forces[index] = kept.0;
                }
            }
        }
    }

    /// Tells the interlocks of the limits, and the servos of what is known of the specimen.
    fn set_levels(&mut self, it: &mut Commissioning) {
        for (index, (axis, servo)) in it.specimen.axes.iter().zip(&self.servos).enumerate() {
            let (actuator, limits) = (&axis.actuator, axis.limits);
            // A valve that is off its null drifts as it likes until it has been caught.
            let speed = match servo.is_ready() {
                true => OVERSPEED[0] * limits.speed + OVERSPEED[1] * actuator.top_speed,
                false => actuator.top_speed,
            };
            let trips = [axis.trip_force(), speed];
            if it.trips[index].replace(trips) != Some(trips) {
                self.interlocks.stop_at(Kind::Force, index, trips[0]);
                self.interlocks.stop_at(Kind::Speed, index, trips[1]);
                let sensors = [actuator.stroke, actuator.force].into_iter().chain(actuator.force_b);
                sensors.for_each(|channel| self.interlocks.depend_on(channel));
            }

            let gains = &mut self.setups[0].model.servo_gains[index];
            gains.stroke = GAIN * it.unrigged[index].stroke;
            gains.stroke_without_force = gains.stroke;
            (gains.probe_distance, gains.probe_limit) = (PROBE_DISTANCE, axis.working_force());
            gains.damping = gains.stroke * servo.figures().map_or(0.0, |figures| figures.give);
            // To yield to a load cell of the wrong sign would feed every swing.
            gains.load_sign = match it.specimen.stiffness(index) {
                Some(stiffness) => stiffness.signum(),
                None => f64::from(!servo.is_ready()),
            };
        }
    }

    /// In the place of a test's motions.
    pub(crate) fn move_by_hand(&mut self, dt: f64) {
        let is_attended = self.is_attended();
        self.with_commissioning(|this, it| {
            let motion = this.supervisor.motion();
            (this.progress, this.setpoints.miswired) = (MotionOutcome::UnderWay, None);
            if motion != Motion::Manual {
                this.end_motion(it, motion == Motion::Keep && !is_attended);
            }
            // People may be at the wires whenever the rig is off and free.
            if motion == Motion::None && !this.loaded {
                this.servos.iter_mut().for_each(Servo::doubt_wiring);
            }
            match motion {
                Motion::Manual => this.carry_out(it, dt),
                // Nothing may follow a reference before its valve has been proved.
                Motion::Unload if super::is_probing(&this.servos) && this.loaded => return,
                Motion::Unload if super::is_probing(&this.servos) => {
                    return this.progress = MotionOutcome::Unloaded;
                }
                Motion::Unload => {
                    let on = (&it.specimen, &this.measured);
                    return this.progress = it.release.step(this.loaded, on, &mut this.servos, dt);
                }
                Motion::None | Motion::Keep | Motion::Test => {}
            }
            it.release.watch(&it.specimen, &this.measured);
        });
    }

    fn end_motion(&mut self, it: &mut Commissioning, is_console_lost: bool) {
        let (manual, task) = (it.manual.take(), it.task.take_if(|task| task.moves()));
        if is_console_lost && (manual.is_some() || task.is_some()) {
            self.tell(Found::ConsoleLost);
        }
        it.specimen.learn(None);
        let Some(Task::Watchdog(proof)) = task else { return };
        let has_acted = [Kind::Watchdog, Kind::SupplyPressure];
        if has_acted.into_iter().any(|kind| self.interlocks.has_latched(kind)) {
            let verdict = Verdict::Expired(proof.elapsed_s);
            self.tell(Found::Checked { check: Check::Watchdog, verdict });
        }
        self.end_watchdog_proof(&proof);
    }

    /// The device may have disabled the valves, and enables them again only after the rig was off.
    fn end_watchdog_proof(&mut self, proof: &super::WatchdogProof) {
        proof.figures.inspect(|figures| self.servos[proof.actuator].restore(figures, true));
        let request = if self.loaded { Request::Stop } else { Request::HydraulicsOff };
        self.request_own(request);
    }

    /// A demand that is not met again here has been obeyed in this tick, and is back in the next.
    fn request_own(&mut self, request: Request) {
        let facts = Facts { loaded: self.loaded, attended: true, ..Facts::default() };
        let _ = self.supervisor.step(None, Some(request), facts);
    }

    fn carry_out(&mut self, it: &mut Commissioning, dt: f64) {
        let moving = match &it.task {
            Some(Task::Polarity(proof)) => proof.is_going_out().then_some(proof.actuator),
            None | Some(Task::Point(_)) => it.manual.map(|manual| manual.actuator),
            Some(_) => None,
        };
        it.specimen.learn(moving);
        let mut added = [0.0; 2];
        let is_over = match &mut it.task {
            Some(Task::Polarity(proof)) => {
                let (actuator, verdict) =
                    (proof.actuator, proof.step(&it.specimen, &mut self.servos, dt));
                verdict
                    .inspect(|&verdict| {
                        it.polarities[actuator].has_moved = true;
                        self.tell(Found::Checked { check: Check::Polarity(actuator), verdict });
                        self.events.push(TickEvent::Identified);
                    })
                    .is_some()
            }
            Some(Task::Watchdog(proof)) => {
                let is_reported = self.wiring.hydraulics.watchdog.is_some();
                let verdict = proof.step(is_reported, &it.specimen, &mut self.servos, dt);
                verdict
                    .inspect(|&verdict| {
                        self.tell(Found::Checked { check: Check::Watchdog, verdict });
                        self.end_watchdog_proof(proof);
                    })
                    .is_some()
            }
            Some(Task::Wave { wave, elapsed_s }) => {
                *elapsed_s += dt;
                wave.at(*elapsed_s).map(|value| added[0] = value).is_none()
            }
            Some(Task::Identify(identification)) => it.manual.is_none_or(|manual| {
                let (is_over, injected) = self.identify(identification, manual, dt);
                added[1] = injected;
                is_over
            }),
            Some(Task::Switch(_) | Task::Shunt(_) | Task::Point(_)) | None => false,
        };
        it.task.take_if(|_| is_over);
        match &mut it.manual {
            Some(manual) => {
                let servo = &self.servos[manual.actuator];
                if manual.must_close_loop(&it.specimen, servo) {
                    let held =
                        Manual::take_over(manual.actuator, Mode::Stroke, &it.specimen, servo);
                    *manual = held.unwrap_or(*manual);
                    it.task.take_if(|task| task.moves());
                    added = [0.0; 2];
                    self.events.push(TickEvent::Stalled(Objection::ValveAtLimit.into()));
                }
                manual.step(added, &it.specimen, &mut self.servos, dt);
            }
            None if it.task.as_ref().is_none_or(|task| !task.moves()) => {
                self.request_own(Request::Hold)
            }
            None => {}
        }
    }

    /// Returns whether it is over, and what is to be added to the force loop's error.
    fn identify(&mut self, it: &mut super::Identification, manual: Manual, dt: f64) -> (bool, f64) {
        let Manual { actuator, mode, .. } = manual;
        let (before, amplitude) = (it.injected, it.amplitude);
        let measured =
            if mode == Mode::Force { &self.measured.forces } else { &self.measured.strokes };
        let Some(value) = measured[actuator] else { return (true, 0.0) };
        if let Some((number, point)) = it.step(value, dt) {
            self.tell(Found::Response { actuator, mode, amplitude, number, point });
        }
        let margins = it.margins();
        if let Some(margins) = margins {
            it.injected = 0.0;
            self.tell(Found::Margins { actuator, mode, margins });
            self.events.push(TickEvent::Identified);
        }
        if mode == Mode::Stroke {
            self.servos[actuator].shift(it.injected - before);
        }
        (margins.is_some(), it.injected)
    }

    /// After the servos have worked out their commands.
    pub(crate) fn finish_by_hand(&mut self) {
        self.with_commissioning(|this, it| {
            for index in 0..this.servos.len() {
                let (servo, polarity) = (&mut this.servos[index], &mut it.polarities[index]);
                if servo.is_ready() {
                    polarity.turns = 0;
                } else if polarity.turns < MAX_TURNS && servo.turn_round() {
                    polarity.turns += 1;
                    this.reverse(it, index);
                }
            }
            this.setpoints.miswired = this.servos.iter().position(|it| it.is_miswired(false));
            let Some(Manual { actuator, mode, setpoint, .. }) = it.manual else { return };
            let axis = &mut this.setpoints.axes[actuator];
            match mode {
                Mode::Valve => *axis = this.servos[actuator].open_by_hand(setpoint),
                Mode::Force => axis.force = Some(setpoint),
                Mode::Stroke => {}
            }
        });
    }

    /// After the raw outputs have been worked out.
    pub(crate) fn write_by_hand(&mut self, outputs: &mut [f64]) {
        let Some(it) = &mut self.commissioning else { return };
        for (drive, polarity) in it.drives.iter().zip(&it.polarities) {
            if let (&Drive::Valve { output, closed, .. }, true) = (drive, polarity.is_reversed) {
                outputs[output] = 2.0 * closed - outputs[output];
            }
        }
        it.shunts.iter().for_each(|shunt| outputs[shunt.output] = 0.0);
        if let Some(Task::Shunt(check)) = &it.task {
            outputs[check.shunt.output] = f64::from(check.is_switched_in());
        }
        if let Some(heartbeat) = self.wiring.hydraulics.heartbeat {
            match it.task {
                Some(Task::Watchdog(_)) => outputs[heartbeat] = it.beat,
                _ => it.beat = outputs[heartbeat],
            }
        }
    }
}
