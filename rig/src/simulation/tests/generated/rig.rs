//! A rig file with actuators and sensors that are sized for a test, each with its own margin.

use std::fmt::Write;
use std::ops::Range;

use super::dice::Dice;
use super::rigging::Need;
use super::setups::{Reeving, SetUps, Variant, Winches};

/// What is bought over what the estimate needs.
const RATING_MARGIN: Range<f64> = 1.2..4.0;
const STROKE_MARGIN: Range<f64> = 1.2..2.5;
const SPEED_MARGIN: Range<f64> = 1.4..4.0;
const SENSOR_MARGIN: Range<f64> = 1.5..4.0;
/// Some halls make do with actuators that are barely enough in one respect, or not quite enough.
/// Those campaigns try the planner's own limits.
const TIGHT_CHANCE: f64 = 0.15;
const TIGHT_MARGIN: Range<f64> = 0.85..1.3;
/// A bridge's range over the rating, and a stroke sensor's over the stroke.
const BRIDGE_RANGE: Range<f64> = 1.15..2.0;
const STROKE_SENSOR_RANGE: f64 = 1.2;
/// The stroke on the side that a test does not use, as a fraction of the other side.
const RETURN_STROKE: Range<f64> = 0.05..0.3;
/// The smallest actuator that is made.
const MIN_RATING_N: f64 = 1000.0;
const MIN_STROKE_M: f64 = 0.025;
const MIN_SPEED_M_S: f64 = 0.02;
/// Nobody buys a faster one just for more margin.
const FAST_M_S: f64 = 5.0;
const STALL_OVER_RATING: Range<f64> = 1.25..1.8;
const LAG_S: Range<f64> = 0.01..0.05;
/// Nobody picks a valve that lags by more of a cycle than this.
const MAX_LAG_CYCLES: f64 = 0.08;
/// The time in which a rotating mass reaches its top speed, in cycles, and in which its brake closes.
const RUN_UP_CYCLES: Range<f64> = 1.0..4.0;
const ROTOR_BRAKE_S: f64 = 0.15;
const PRESSURE_PA: f64 = 210e5;
/// In one m³/s.
const LITRES_A_MINUTE: f64 = 6e4;
/// The pump's flow, as a fraction of what all actuators take at top speed.
const PUMP_FLOW: Range<f64> = 0.6..1.2;

/// Each with its weight. High rates cost the most to rehearse.
const RATES_HZ: [(f64, usize); 8] =
    [(20.0, 9), (25.0, 4), (50.0, 11), (100.0, 15), (200.0, 5), (250.0, 2), (500.0, 2), (1e3, 2)];
const MIN_SAMPLES_PER_CYCLE: f64 = 16.0;
/// The raw reading at the end of a range, with a converter of 16 and of 24 bits.
const SHORT_FULL_SCALE: f64 = 32_000.0;
const LONG_FULL_SCALE: f64 = 8_000_000.0;

/// A sensor of the campaign's, with the most that it is estimated to read.
pub(super) struct Sensor {
    pub(super) name: String,
    pub(super) unit: &'static str,
    pub(super) reading: f64,
}

pub(super) struct Rig {
    pub(super) text: String,
    pub(super) rate_hz: f64,
}

/// What a test asks of the rig as a whole.
pub(super) struct Duty<'a> {
    pub(super) needs: &'a [Need],
    pub(super) sensors: &'a [Sensor],
    pub(super) set_ups: SetUps,
    /// The highest frequency of the main test, and of any test.
    pub(super) driven_hz: f64,
    pub(super) sampled_hz: f64,
    /// What a cylinder may do when its valve is disabled.
    pub(super) when_disabled: &'a [&'static str],
}

pub(super) fn draw(dice: &mut Dice, duty: &Duty) -> Rig {
    let is_enough =
        |&(rate_hz, _): &(f64, usize)| rate_hz >= MIN_SAMPLES_PER_CYCLE * duty.sampled_hz;
    let rate_hz = dice.weighted(&Vec::from_iter(RATES_HZ.into_iter().filter(is_enough)));
    let mut writer = Writer {
        tables: String::new(),
        margins: Margins::draw(dice),
        next_input: 0,
        next_output: 1,
        full_flow: 0.0,
        has_short_inputs: dice.chance(0.4),
        states_areas: dice.chance(0.6),
        own_servos: dice.weighted(&[(0.0, 7), (0.5, 1), (1.0, 2)]),
        when_disabled: dice.pick(duty.when_disabled),
        set_ups: duty.set_ups,
    };
    writer.channel("supply", "Pa", 2.0 * PRESSURE_PA);
    for (index, need) in duty.needs.iter().enumerate() {
        writer.actuator(dice, index, need, duty.driven_hz);
    }
    for Sensor { name, unit, reading } in duty.sensors {
        writer.channel(name, unit, reading * dice.log_uniform(SENSOR_MARGIN));
    }
    let has_motors =
        duty.set_ups.winches.is_some() || matches!(duty.set_ups.variant, Variant::Rotor(_));
    let winches = if has_motors { duty.needs.len() } else { 0 };
    let mut text = head(rate_hz, winches);
    if writer.states_areas && winches == 0 {
        let litres_a_minute = LITRES_A_MINUTE * writer.full_flow * dice.uniform(PUMP_FLOW);
        let _ = writeln!(text, "flow = \"{} L/min\"", round_up(litres_a_minute));
    }
    Rig { text: text + &writer.tables, rate_hz }
}

/// It ends within `hydraulics`, or `drives` if there are `winches`. Nothing ever connects to the bus.
fn head(rate_hz: f64, winches: usize) -> String {
    let ready = |index| {
        let point = format!("{{ table = \"discrete\", address = {} }}", index + 2);
        format!("    {{ name = \"ready-{index}\", point = {point} }},\n")
    };
    let ready: String = (0..winches).map(ready).collect();
    let supply = match winches {
        0 => format!(
            "[hydraulics]\npump = {{ table = \"coil\", address = 0 }}\npressure = \"supply\"\n\
             working_pressure = \"{PRESSURE_PA} Pa\""
        ),
        _ => "[drives]".to_owned(),
    };
    format!(
        r#"name = "Generated hall"
rate = "{rate_hz} Hz"
switch = [
    {{ name = "estop", point = {{ table = "discrete", address = 0 }} }},
    {{ name = "door", point = {{ table = "discrete", address = 1 }} }},
{ready}]

[[bus]]
name = "plc"
kind = "modbus-tcp"
address = "127.0.0.1:5020"
unit = 1
numbering = "from-0"
order = "ABCD"
reply_time = "0.15 ms"

{supply}
enable = {{ table = "coil", address = 1 }}
heartbeat = {{ table = "holding", address = 0, type = "u16" }}
estop = "estop"
guards = ["door"]
"#
    )
}

struct Margins {
    rating: Range<f64>,
    stroke: Range<f64>,
    speed: Range<f64>,
}

impl Margins {
    fn draw(dice: &mut Dice) -> Self {
        let mut margins = [RATING_MARGIN, STROKE_MARGIN, SPEED_MARGIN];
        if dice.chance(TIGHT_CHANCE) {
            margins[dice.count(0..=2)] = TIGHT_MARGIN;
        }
        let [rating, stroke, speed] = margins;
        Self { rating, stroke, speed }
    }
}

struct Writer {
    tables: String,
    margins: Margins,
    /// The first free register of each table.
    next_input: usize,
    next_output: usize,
    /// What the actuators so far take at top speed, in m³/s.
    full_flow: f64,
    has_short_inputs: bool,
    states_areas: bool,
    /// The chance that an actuator has its own servo controller.
    own_servos: f64,
    when_disabled: &'static str,
    set_ups: SetUps,
}

impl Writer {
    fn actuator(&mut self, dice: &mut Dice, index: usize, need: &Need, driven_hz: f64) {
        let SetUps { winches, reeving, .. } = self.set_ups;
        let parts = reeving.map_or(1.0, |reeving| reeving.parts as f64);
        let need =
            Need { force: need.force / parts, speed: need.speed * parts, ..need.times(parts) };
        let Margins { rating, stroke, speed } = &self.margins;
        let [rating_margin, stroke_margin, speed_margin] =
            [rating, stroke, speed].map(|margin| dice.log_uniform(margin.clone()));
        let rating = round_up((need.force * rating_margin).max(MIN_RATING_N));
        let stall_force = round_up(rating * dice.uniform(STALL_OVER_RATING));
        let [back, out] = draw_strokes(dice, &need, stroke_margin);
        let unloaded_speed = need.speed / (1.0 - need.force / stall_force).sqrt();
        let speed_margin = speed_margin.min(SPEED_MARGIN.start.max(FAST_M_S / unloaded_speed));
        let speed = round_up((unloaded_speed * speed_margin).max(MIN_SPEED_M_S));
        let lag_s = dice.log_uniform(LAG_S).min(MAX_LAG_CYCLES / driven_hz).max(LAG_S.start);
        let (rotates, radius) = (matches!(self.set_ups.variant, Variant::Rotor(_)), need.stroke[1]);
        let travel =
            format!("stroke_range = [\"-{back} m\", \"{out} m\"]\ntop_speed = \"{speed} m/s\"\n");
        let drive = match winches {
            Some(Winches { run_up_s, brake_s }) => {
                format!(
                    "{travel}acceleration = \"{:.3e} m/s2\"\n{}",
                    speed / run_up_s,
                    self.motor(index, brake_s)
                )
            }
            None if rotates => format!(
                "eccentricity = \"{radius:.3} m\"\ntop_speed = \"{:.2} rad/s\"\nrun_up = \"{:.2} s\"\n{}",
                speed / radius,
                dice.uniform(RUN_UP_CYCLES) / driven_hz,
                self.motor(index, ROTOR_BRAKE_S)
            ),
            None => {
                travel
                    + &self.drive(dice)
                    + &format!("\nwhen_disabled = \"{}\"", self.when_disabled)
            }
        };
        let _ = write!(
            self.tables,
            "\n[[actuator]]\nname = \"a{index}\"\nrating = \"{rating} N\"\n\
             stall_force = \"{stall_force} N\"\nlag = \"{lag_s:.3} s\"\n\
             {drive}\nforce = \"force-{index}\"\nstroke = \"stroke-{index}\"\n"
        );
        let area = stall_force / PRESSURE_PA;
        self.full_flow += area * speed;
        if self.states_areas && winches.is_none() && !rotates {
            let _ = writeln!(self.tables, "piston_area = \"{:.1} mm2\"", 1e6 * area);
        }
        let mut bridge_range = rating * dice.uniform(BRIDGE_RANGE);
        if let Some(Reeving { loss, has_cell_at_saddle, .. }) = reeving {
            let (end, times) =
                if has_cell_at_saddle { ("saddle", parts) } else { ("actuator", 1.0) };
            bridge_range *= times;
            let _ = writeln!(
                self.tables,
                "reeving = {{ parts = {parts}, lead_sheaves = 1, loss = {loss:.4}, load_cell = \"{end}\" }}"
            );
        }
        if dice.chance(0.6) {
            let _ = writeln!(self.tables, "force_b = \"check-{index}\"");
            self.channel(&format!("check-{index}"), "N", bridge_range);
        }
        self.channel(&format!("force-{index}"), "N", bridge_range);
        self.channel(
            &format!("stroke-{index}"),
            "m",
            STROKE_SENSOR_RANGE * back.max(out).max(if rotates { radius } else { 0.0 }),
        );
    }

    fn motor(&mut self, index: usize, brake_s: f64) -> String {
        let (address, coil) = (self.next_output, index + 2);
        self.next_output += 1;
        format!(
            "speed = {{ table = \"holding\", address = {address}, type = \"i16\" }}\nspeed_full = 10000\n\
             brake = {{ table = \"coil\", address = {coil} }}\nbrake_time = \"{brake_s:.2} s\"\nready = \"ready-{index}\""
        )
    }

    fn drive(&mut self, dice: &mut Dice) -> String {
        let point = format!("table = \"holding\", address = {}", self.next_output);
        if dice.chance(self.own_servos) {
            self.next_output += 2;
            format!("setpoint = {{ {point}, type = \"i32\" }}\nsetpoint_gain = \"1 µm\"")
        } else {
            self.next_output += 1;
            format!("valve = {{ {point}, type = \"i16\" }}\nvalve_open = 10000")
        }
    }

    /// One that reads as far as `range` in both directions. Lengths are read digitally.
    fn channel(&mut self, name: &str, unit: &str, range: f64) {
        let (kind, registers, full_scale) = match self.has_short_inputs && unit != "m" {
            true => ("i16", 1, SHORT_FULL_SCALE),
            false => ("i32", 2, LONG_FULL_SCALE),
        };
        let (address, range) = (self.next_input, round_up(range));
        let gain = range / full_scale;
        self.next_input += registers;
        let _ = write!(
            self.tables,
            "\n[[channel]]\nname = \"{name}\"\nserial = \"{address}\"\n\
             point = {{ table = \"input\", address = {address}, type = \"{kind}\" }}\n\
             gain = \"{gain:.5e} {unit}\"\nrange = [\"-{range} {unit}\", \"{range} {unit}\"]\n\
             calibrated = 2026-01-01\ndue = 2126-01-01\nuncertainty = \"0.1 %\"\n"
        );
    }
}

/// How far an actuator can move back and out, both positive.
fn draw_strokes(dice: &mut Dice, need: &Need, margin: f64) -> [f64; 2] {
    let out = margin * need.stroke[1];
    let back = (-margin * need.stroke[0]).max(out * dice.uniform(RETURN_STROKE));
    [back, out].map(|stroke| round_up(stroke.max(MIN_STROKE_M)))
}

/// To two digits, as a catalogue has it.
fn round_up(value: f64) -> f64 {
    let exponent = value.log10().floor() as i32 - 1;
    let digits = (value / 10_f64.powi(exponent)).ceil();
    format!("{digits}e{exponent}").parse().unwrap()
}
