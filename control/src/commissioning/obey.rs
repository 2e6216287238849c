//! How the tick answers an order.

use safety::{Action, Facts, Request, State};
use sensing::commissioning::{Calibration, Check, Found, Mode, Verdict};

use super::calibrate::{self, MAX_POINTS, PointReading, ShuntCheck};
use super::identify::Identification;
use super::manual::{FORCE_GAIN, Manual};
use super::proofs::{self, PolarityProof, SwitchProof, WatchdogProof};
use super::{Commissioning, Limits, MAX_SILENCE, Objection, Order, Reference, Task, is_probing};
use crate::{Controller, Refusal, TickEvent};

/// A sine of an identification is no larger than this in m, and uses at most this fraction of the
/// room and the speed that the limits leave.
const MAX_AMPLITUDE: f64 = 0.002;
const ROOM_USED: f64 = 0.4;
/// The stroke's error that it causes must not trip: it is at most this long at top speed.
const ERROR_S: f64 = 0.005;

impl Controller {
    pub(crate) fn attend(&mut self) -> Result<(), Refusal> {
        self.commissioning.as_mut().ok_or(Objection::InCampaign)?.heard = Some(self.now);
        Ok(())
    }

    pub(crate) fn is_attended(&self) -> bool {
        let heard = self.commissioning.as_ref().and_then(|it| it.heard);
        heard.is_some_and(|heard| self.now < heard + MAX_SILENCE)
    }

    /// Ends whatever is under way, except a shunt check, which ends by itself in a moment.
    pub(crate) fn hold_by_hand(
        &mut self,
        demand: Option<Action>,
        facts: Facts,
    ) -> Result<(), Refusal> {
        if let Some(it) = &mut self.commissioning {
            it.task.take_if(|task| matches!(task, Task::Switch(_) | Task::Point(_)));
        }
        match self.supervisor.state() {
            State::Manual => self.ask(Request::Hold, demand, facts),
            _ => Ok(()),
        }
    }

    /// Takes over a calibration that an earlier run of this record has made.
    pub fn restore_calibration(&mut self, calibration: Calibration) {
        self.with_commissioning(|this, it| this.read_by(it, calibration));
    }

    /// Lends out the commissioning, if this is one.
    pub(super) fn with_commissioning<T>(
        &mut self,
        work: impl FnOnce(&mut Self, &mut Commissioning) -> T,
    ) -> Option<T> {
        let mut commissioning = self.commissioning.take()?;
        let result = work(self, &mut commissioning);
        self.commissioning = Some(commissioning);
        Some(result)
    }

    pub(super) fn tell(&mut self, found: Found) {
        self.events.push(TickEvent::Commissioned(found));
    }

    pub(crate) fn obey_order(
        &mut self,
        order: Order,
        demand: Option<Action>,
        facts: Facts,
    ) -> Result<(), Refusal> {
        let obey = |this: &mut Self, it: &mut Commissioning| {
            let moves = match order {
                Order::Prove(check) => matches!(check, Check::Polarity(_) | Check::Watchdog),
                Order::Control { .. }
                | Order::Nudge { .. }
                | Order::Generate(_)
                | Order::Identify => true,
                _ => false,
            };
            if let Order::Control { actuator, .. } = order {
                this.has_stroke_loop(actuator)?;
            }
            if moves {
                this.may_move(facts)?;
            }
            this.begin(it, order)?;
            if moves { this.ask(Request::Manual, demand, facts) } else { Ok(()) }
        };
        self.with_commissioning(obey).unwrap_or(Err(Objection::InCampaign.into()))
    }

    fn may_move(&self, facts: Facts) -> Result<(), Refusal> {
        match self.supervisor.would_answer(Request::Manual, facts) {
            Err(safety::Refusal::NotWhile(State::Off)) => Err(Objection::HydraulicsOff.into()),
            Err(refusal) => Err(refusal.into()),
            Ok(()) if is_probing(&self.servos) => Err(Objection::FirstMoves.into()),
            Ok(()) if self.sensors.is_zeroing() => Err(Objection::Busy.into()),
            Ok(()) => Ok(()),
        }
    }

    fn begin(&mut self, it: &mut Commissioning, order: Order) -> Result<(), Refusal> {
        // A new setpoint takes the place of a wave. All else must wait for what is under way.
        let replaces =
            matches!(order, Order::Control { .. } | Order::Nudge { .. } | Order::Generate(_));
        if it.task.as_ref().is_some_and(|task| !(replaces && matches!(task, Task::Wave { .. }))) {
            return Err(Objection::Busy.into());
        }
        let manual = it.manual.ok_or(Objection::NoActuator);
        it.task = match order {
            Order::Prove(check) => self.prove(it, check)?,
            Order::Limit { actuator, limits } => return set_limits(it, actuator, limits),
            Order::Control { actuator, mode, target } => {
                it.manual = Some(self.control(it, actuator, mode, target)?);
                None
            }
            Order::Nudge { speed } => {
                let mut manual = manual?;
                manual.nudge(if speed.is_finite() { speed } else { 0.0 });
                it.manual = Some(manual);
                None
            }
            Order::Generate(wave) => {
                let manual = manual?;
                if !wave.is_sound(self.plan.facility.rate_hz) {
                    return Err(Objection::BadWave.into());
                }
                manual.permits_wave(&wave, &it.specimen, &self.servos[manual.actuator])?;
                Some(Task::Wave { wave, elapsed_s: 0.0 })
            }
            Order::Identify => {
                let identification = self.identification(it, manual?)?;
                it.manual.iter_mut().for_each(Manual::settle);
                Some(Task::Identify(identification))
            }
            Order::Point { channel, reference } => Some(point(it, channel, reference)?),
            Order::Calibrate { channel } => {
                let own = it.channels.get(channel).ok_or(Refusal::NoSuchThing)?;
                let points = if it.calibrating == Some(channel) { &it.points[..] } else { &[] };
                self.calibrate_now(it, calibrate::fit(channel, own, points)?)?;
                it.points.clear();
                None
            }
            Order::CalibrateByShunt { channel } => {
                return self.calibrate_now(it, by_shunt(it, channel).ok_or(Objection::NoShunt)?);
            }
            Order::DropPoints => {
                it.points.clear();
                None
            }
            Order::Pressure { high } => return self.choose_pressure(high),
        };
        Ok(())
    }

    fn prove(&mut self, it: &mut Commissioning, check: Check) -> Result<Option<Task>, Refusal> {
        if !it.checklist.contains(&check) {
            return Err(Objection::NoSuchCheck.into());
        }
        Ok(Some(match check {
            Check::Estop(channel) | Check::Guard(channel) => {
                if proofs::is_open(channel, &self.measured) != Some(false) {
                    return Err(Objection::SwitchOpen.into());
                }
                Task::Switch(SwitchProof::new(
                    check,
                    channel,
                    &self.wiring.hydraulics,
                    &self.measured,
                ))
            }
            Check::Shunt(channel) => {
                self.is_off()?;
                let shunt = it.shunts.iter().find(|shunt| shunt.channel == channel);
                Task::Shunt(ShuntCheck::new(
                    *shunt.ok_or(Objection::NoSuchCheck)?,
                    &it.channels[channel],
                ))
            }
            Check::Polarity(actuator) if self.servos[actuator].has_failed() => {
                self.tell(Found::Checked { check, verdict: Verdict::Unmoved });
                return Ok(None);
            }
            Check::Polarity(actuator) => {
                it.manual = None;
                it.specimen.forget(actuator);
                Task::Polarity(PolarityProof::new(actuator, &it.specimen, &self.servos[actuator]))
            }
            Check::Watchdog if self.loaded => return Err(safety::Refusal::Loaded.into()),
            Check::Watchdog => {
                let proved = it.polarities.iter().position(|polarity| polarity.has_moved);
                let actuator = proved.ok_or(Objection::Unproved)?;
                it.manual = None;
                Task::Watchdog(WatchdogProof::new(actuator, &self.servos[actuator]))
            }
        }))
    }

    fn is_off(&self) -> Result<(), Objection> {
        match self.supervisor.state() {
            _ if self.sensors.is_zeroing() => Err(Objection::Busy),
            State::Off => Ok(()),
            _ => Err(Objection::HydraulicsOn),
        }
    }

    fn control(
        &self,
        it: &Commissioning,
        actuator: usize,
        mode: Mode,
        target: Option<f64>,
    ) -> Result<Manual, Refusal> {
        let servo = self.servos.get(actuator).ok_or(Refusal::NoSuchThing)?;
        if !(it.polarities[actuator].has_moved && servo.is_ready()) {
            return Err(Objection::Unproved.into());
        }
        let same =
            it.manual.filter(|it| (it.actuator, it.mode) == (actuator, mode) && target.is_some());
        let mut manual =
            same.map_or_else(|| Manual::take_over(actuator, mode, &it.specimen, servo), Ok)?;
        target.into_iter().try_for_each(|target| manual.aim(target, &it.specimen, servo))?;
        Ok(manual)
    }

    fn identification(
        &self,
        it: &Commissioning,
        manual: Manual,
    ) -> Result<Identification, Objection> {
        let (index, specimen) = (manual.actuator, &it.specimen);
        let (axis, base) = (&specimen.axes[index], self.servos[index].base);
        let (gain, most) = match manual.mode {
            Mode::Valve => return Err(Objection::NoLoop),
            Mode::Force => (FORCE_GAIN, f64::MAX),
            Mode::Stroke => {
                let gain = self.setups[0].model.servo_gains[index].stroke;
                (gain, MAX_AMPLITUDE.min(ERROR_S * axis.actuator.top_speed))
            }
        };
        let rooms = [-1.0, 1.0].into_iter().flat_map(|side| specimen.room(index, base, side));
        let room = rooms.fold(2.0 * axis.limits.speed / gain, f64::min);
        if room <= 0.0 {
            return Err(Objection::BeyondForce);
        }
        let amplitude = (ROOM_USED * room).min(most) * manual.per_metre(specimen);
        Ok(Identification::new(amplitude, gain, self.plan.facility.rate_hz))
    }

    fn choose_pressure(&mut self, high: bool) -> Result<(), Refusal> {
        self.pressure.is_low().ok_or(Objection::OnePressure)?;
        if !self.supervisor.valves_enabled() {
            return Err(Objection::HydraulicsOff.into());
        }
        if high && is_probing(&self.servos) {
            return Err(Objection::FirstMoves.into());
        }
        if !high && self.loaded {
            return Err(safety::Refusal::Loaded.into());
        }
        self.pressure.select(high);
        Ok(())
    }

    /// A loop must not see its sensor jump, so those are calibrated with the hydraulics off.
    fn calibrate_now(&mut self, it: &mut Commissioning, new: Calibration) -> Result<(), Refusal> {
        let reads = |axis: &super::specimen::Axis| {
            let own = &axis.actuator;
            [Some(own.stroke), Some(own.force), own.force_b].contains(&Some(new.channel))
        };
        let actuator = it.specimen.axes.iter().position(reads);
        let pressure = self.wiring.hydraulics.pressure;
        if actuator.is_some() || pressure.is_some_and(|it| it.channel == new.channel) {
            self.is_off()?;
        }
        let changes_sign = new.gain * it.channels[new.channel].gain < 0.0;
        self.read_by(it, new);
        self.tell(Found::Calibrated(new));
        self.events.push(TickEvent::Zeroed);
        let shunt = it.shunts.iter().position(|shunt| shunt.channel == new.channel);
        if let Some(found) = shunt.and_then(|shunt| it.judge_shunt(shunt)) {
            self.tell(found);
        }
        let Some(index) = actuator else { return Ok(()) };
        it.release.forget();
        let is_stroke = new.channel == it.specimen.axes[index].actuator.stroke;
        if is_stroke && changes_sign && self.servos[index].has_valve() {
            let null = self.servos[index].figures().map_or(0.0, |figures| figures.null);
            self.servos[index].mirror(null);
            self.reverse(it, index);
        }
        it.polarities[index].has_moved = false;
        it.specimen.forget(index);
        Ok(())
    }

    fn read_by(&mut self, it: &mut Commissioning, new: Calibration) {
        if let Some(own) = it.channels.get_mut(new.channel) {
            (own.gain, own.offset) = (new.gain, new.offset);
            self.sensors.recalibrate(new.channel, new.gain, new.offset);
        }
    }

    pub(super) fn reverse(&mut self, it: &mut Commissioning, actuator: usize) {
        let polarity = &mut it.polarities[actuator];
        polarity.is_reversed = !polarity.is_reversed;
        self.tell(Found::Reversed { actuator, reversed: polarity.is_reversed });
    }
}

impl Commissioning {
    /// Compares what a shunt has added with what it should, by the gain in use. A load cell that
    /// reads low gets a force limit to match.
    pub(super) fn judge_shunt(&mut self, index: usize) -> Option<Found> {
        let (shunt, added) = (self.shunts[index], self.shunted[index]?);
        let share = added * self.channels[shunt.channel].gain / shunt.value;
        for axis in &mut self.specimen.axes {
            let bridges = [Some(axis.actuator.force), axis.actuator.force_b];
            if let Some(bridge) = bridges.iter().position(|&it| it == Some(shunt.channel)) {
                axis.reads[bridge] = share;
            }
        }
        Some(Found::Checked {
            check: Check::Shunt(shunt.channel),
            verdict: Verdict::Shunted(share),
        })
    }
}

fn set_limits(it: &mut Commissioning, actuator: usize, limits: Limits) -> Result<(), Refusal> {
    let axis = it.specimen.axes.get_mut(actuator).ok_or(Refusal::NoSuchThing)?;
    let fits = |limit: f64, most: f64| limit > 0.0 && limit <= most;
    if !(fits(limits.force, axis.actuator.rating) && fits(limits.speed, axis.actuator.top_speed)) {
        return Err(Objection::BadLimit.into());
    }
    let lowered = limits.force / axis.limits.force;
    if lowered < 1.0 && axis.force.abs() > lowered * axis.working_force() {
        return Err(Objection::LimitBelowLoad.into());
    }
    axis.limits = limits;
    // A move that the old limits had stopped must not go on unasked.
    it.manual.iter_mut().filter(|it| it.mode != Mode::Valve).for_each(Manual::settle);
    Ok(())
}

fn point(it: &mut Commissioning, channel: usize, reference: Reference) -> Result<Task, Objection> {
    let own = it.channels.get(channel).filter(|own| own.instrument.is_some());
    let is_comparable = |own: &&profiles::facility::Channel| match reference {
        Reference::Value(value) => value.is_finite(),
        Reference::Channel(other) => {
            other != channel
                && it.channels.get(other).is_some_and(|it| it.dimension == own.dimension)
        }
    };
    let own = own.filter(is_comparable).ok_or(Objection::NotCalibratable)?;
    match it.points.len() {
        0 => it.calibrating = Some(channel),
        _ if it.calibrating != Some(channel) => return Err(Objection::OtherPoints),
        MAX_POINTS.. => return Err(Objection::TooManyPoints),
        _ => {}
    }
    Ok(Task::Point(PointReading::new(channel, reference, own)))
}

/// The raw reading that meant zero still does.
fn by_shunt(it: &Commissioning, channel: usize) -> Option<Calibration> {
    /// A shunt that shows less than this fraction of its value has not been switched in.
    const MIN_SHARE: f64 = 0.02;
    let index = it.shunts.iter().position(|shunt| shunt.channel == channel)?;
    let (gain, own) = (it.shunts[index].value / it.shunted[index]?, &it.channels[channel]);
    let offset = own.offset * gain / own.gain;
    let calibration = Calibration { channel, gain, offset, points: 0, residual: 0.0 };
    ((own.gain / gain).abs() > MIN_SHARE).then_some(calibration)
}
