//! The rig file's `[[actuator]]` tables.

use control::{Drive, StatedFigures};
use mechanics::units::Dimension;
use profiles::document::{Field, Table};
use profiles::facility::{Actuator, Motor, WhenDisabled};

use super::channels::{Channels, Kind, unique_name};
use super::outputs::Outputs;
use super::reeving;

/// Cylinders are commonly sized to work at two thirds of their stall force.
const STALL_OVER_RATING: f64 = 1.5;
const USUAL_LAG_S: f64 = 0.02;
/// A load falls for as long as a brake takes to close.
const MAX_BRAKE_S: f64 = 0.5;
/// A drive that takes longer to reach its top speed cannot keep a force in a ramp.
const MAX_RUN_UP_S: f64 = 2.0;
/// The stroke range of a rotating mass, over its eccentricity. Only a false reading gets there.
const ROOM_ROUND_A_CIRCLE: f64 = 1.15;

/// Whether any actuator needs oil.
pub(super) fn has_cylinders(root: &Table) -> bool {
    let tables = root.key("actuator").tables();
    tables.is_empty() || !tables.iter().all(has_motor)
}

fn has_motor(table: &Table) -> bool {
    table.key("speed").optional().is_some()
}

pub(super) fn read(
    root: &Table,
    channels: &Channels,
    outputs: &mut Outputs,
) -> Option<Vec<(Actuator, Drive, StatedFigures)>> {
    let tables = root.key("actuator").tables();
    if tables.is_empty() {
        return root.key("actuator").refuse("the rig has no actuator", "add an [[actuator]] table");
    }
    let mut reader = Reader { channels, names: Vec::new(), sensors: Vec::new() };
    let mut read_one = |table: &Table| {
        let actuator = reader.actuator(table);
        let parts = actuator.as_ref().and_then(|it| it.reeving).map_or(1.0, |it| it.parts.into());
        let stated = if has_motor(table) { StatedFigures::default() } else { stated(table, parts) };
        let drive = drive(table, actuator.as_ref(), parts, outputs);
        Some((actuator?, drive?, stated))
    };
    tables.iter().map(&mut read_one).collect::<Vec<_>>().into_iter().collect()
}

struct Reader<'a> {
    channels: &'a Channels<'a>,
    names: Vec<String>,
    sensors: Vec<usize>,
}

impl Reader<'_> {
    fn actuator(&mut self, table: &Table) -> Option<Actuator> {
        let name = unique_name(table, self.names.iter().map(String::as_str));
        self.names.extend(name.map(str::to_owned));
        let rating = table.key("rating").positive(Dimension::FORCE);
        let eccentricity = has_motor(table).then(|| table.key("eccentricity").optional()).flatten();
        let radius = eccentricity.map(|field| field.positive(Dimension::LENGTH));
        let (stroke_range, top_speed) = match radius {
            Some(radius) => (
                radius.map(|radius| [-radius, radius].map(|end| ROOM_ROUND_A_CIRCLE * end)),
                table
                    .key("top_speed")
                    .positive(Dimension::ANGULAR_SPEED)
                    .zip(radius)
                    .map(|(turning, radius)| turning * radius),
            ),
            None => (
                table.key("stroke_range").range(Dimension::LENGTH),
                table.key("top_speed").positive(Dimension::SPEED),
            ),
        };
        let stall_force = table.key("stall_force").maybe(|field| {
            field.quantity_where(
                Dimension::FORCE,
                |stall| stall > rating.unwrap_or(0.0),
                "above the rating",
            )
        });
        let lag_s = table.key("lag").maybe(|lag| lag.positive(Dimension::TIME));
        let (piston_area, when_disabled, motor) = if has_motor(table) {
            (None, Some(WhenDisabled::Lock), self.motor(table, top_speed, radius).map(Some))
        } else {
            let area = table.key("piston_area").maybe(|area| area.positive(Dimension::AREA));
            let when_disabled = table.key("when_disabled").choice(&[
                ("lock", WhenDisabled::Lock),
                ("bypass", WhenDisabled::Bypass),
                ("bleed", WhenDisabled::Bleed),
            ]);
            (area, when_disabled, Some(None))
        };
        let reeving = table.key("reeving").maybe(reeving::read);
        let force_range = rating.map(|rating| [0.0, reeving::on_load_cell(rating, reeving)]);
        let force = self.sensor(table.key("force"), Dimension::FORCE, force_range);
        let force_b =
            table.key("force_b").maybe(|field| self.sensor(field, Dimension::FORCE, force_range));
        let stroke = self.sensor(table.key("stroke"), Dimension::LENGTH, stroke_range);
        Some(Actuator {
            name: name?.to_owned(),
            rating: rating?,
            stroke_range: stroke_range?,
            top_speed: top_speed?,
            stall_force: stall_force.unwrap_or(STALL_OVER_RATING * rating?),
            lag_s: lag_s.unwrap_or(USUAL_LAG_S),
            piston_area,
            when_disabled: when_disabled?,
            force: force?,
            force_b,
            stroke: stroke?,
            motor: motor?,
            reeving,
        })
    }

    /// A rotating mass has a `radius`, which may have been refused.
    fn motor(
        &self,
        table: &Table,
        top_speed: Option<f64>,
        radius: Option<Option<f64>>,
    ) -> Option<Motor> {
        let least = top_speed.unwrap_or(0.0) / MAX_RUN_UP_S;
        let acceleration = match radius {
            Some(_) => table
                .key("run_up")
                .positive(Dimension::TIME)
                .zip(top_speed)
                .map(|(time_s, speed)| speed / time_s),
            None => table.key("acceleration").quantity_where(
                Dimension::ACCELERATION,
                |acceleration| acceleration > 0.0 && acceleration >= least,
                "enough to reach `top_speed` within 2 s",
            ),
        };
        let brake_s = table.key("brake_time").quantity_where(
            Dimension::TIME,
            |time_s| time_s > 0.0 && time_s <= MAX_BRAKE_S,
            "above 0 and up to 0.5 s",
        );
        let ready = self.channels.find(table.key("ready"), &[Kind::Switch]);
        Some(Motor {
            acceleration: acceleration?,
            brake_s: brake_s?,
            ready: ready?,
            eccentricity: radius.flatten(),
        })
    }

    /// A channel that closes one loop only, and sees all of `needed`.
    fn sensor(
        &mut self,
        field: Field,
        dimension: Dimension,
        needed: Option<[f64; 2]>,
    ) -> Option<usize> {
        let index = self.channels.find(field, &[Kind::Measures(dimension)])?;
        if self.sensors.contains(&index) {
            return field
                .refuse("this channel is in use already", "give each bridge and stroke its own");
        }
        self.sensors.push(index);
        let ([least, most], [low, high]) = (self.channels.get(index)?.range, needed?);
        if least > low || most < high {
            let remedy = "widen the channel's `range`, or lower the actuator's limit";
            return field.refuse("this channel cannot read all that the actuator may do", remedy);
        }
        Some(index)
    }
}

/// As they are at the hook of a reeving with so many `parts`.
fn stated(table: &Table, parts: f64) -> StatedFigures {
    let within = |key, dimension, [least, most]: [f64; 2], rule| {
        let allowed = |value| (least..=most).contains(&value);
        table.key(key).maybe(|field| field.quantity_where(dimension, allowed, rule))
    };
    let positive = |key, dimension| table.key(key).maybe(|field| field.positive(dimension));
    StatedFigures {
        null: within("valve_null", Dimension::RATIO, [-0.15, 0.15], "from -15 % to 15 %"),
        overlap: within("valve_overlap", Dimension::RATIO, [0.0, 0.2], "from 0 to 20 %"),
        hysteresis: within("valve_hysteresis", Dimension::RATIO, [0.0, 0.03], "from 0 to 3 %"),
        curve: within("valve_curve", Dimension::RATIO, [0.0, 0.7], "from 0 to 70 %"),
        return_speed: positive("return_speed", Dimension::SPEED).map(|speed| speed / parts),
        give: positive("oil_stiffness", Dimension::STIFFNESS)
            .map(|it| (it * parts * parts).recip()),
        play: within("play", Dimension::LENGTH, [0.0, 0.003], "from 0 to 3 mm"),
    }
}

/// The output of a command that goes both ways, and its raw values at rest and in full. `keys` name
/// those two, and `full` says in words what the second does.
fn two_way_command(
    table: &Table,
    point: Field,
    (keys, full): ([&'static str; 2], &str),
    outputs: &mut Outputs,
) -> Option<(usize, f64, f64)> {
    let remedy =
        format!("give the raw command for {full}; its mirror about `{}` must fit too", keys[0]);
    let rest = table.key(keys[0]).maybe(Field::number).unwrap_or(0.0);
    let full = table.key(keys[1]).number();
    let ((output, facts), full) = outputs.add(point).zip(full)?;
    if full == rest || !facts.carries(full) || !facts.carries(2.0 * rest - full) {
        return table.key(keys[1]).refuse("the point cannot carry this command", remedy);
    }
    Some((output, rest, full))
}

fn drive(
    table: &Table,
    actuator: Option<&Actuator>,
    parts: f64,
    outputs: &mut Outputs,
) -> Option<Drive> {
    match ["valve", "setpoint", "speed"].map(|key| table.key(key).optional()) {
        [Some(point), None, None] => {
            let keys = (["valve_closed", "valve_open"], "full flow");
            let (output, closed, open) = two_way_command(table, point, keys, outputs)?;
            Some(Drive::Valve { output, closed, open })
        }
        [None, None, Some(point)] => {
            let keys = (["speed_zero", "speed_full"], "`top_speed`");
            let command = two_way_command(table, point, keys, outputs);
            let ((output, zero, full), (brake, _)) =
                command.zip(outputs.add(table.key("brake")))?;
            Some(Drive::Speed { output, zero, full, brake })
        }
        [None, Some(point), None] => {
            let gain = table.key("setpoint_gain");
            let gain =
                gain.quantity_where(Dimension::LENGTH, |gain| gain != 0.0, "other than zero");
            let offset =
                table.key("setpoint_offset").maybe(|offset| offset.quantity(Dimension::LENGTH));
            let (((output, facts), gain), offset) =
                (outputs.add(point).zip(gain)?, offset.unwrap_or(0.0));
            if !actuator?.stroke_range.iter().all(|end| facts.carries((end - offset) / gain)) {
                return point.refuse(
                    "the point cannot carry the whole stroke",
                    "check `setpoint_gain` and the point's type",
                );
            }
            Some(Drive::Setpoint { output, gain: gain / parts, offset: offset / parts })
        }
        _ => {
            table.skip_rest();
            table.report(
                "an actuator needs exactly one of `valve`, `setpoint` and `speed`",
                "give the point of its valve command, of its own servo controller's stroke, or of its drive's speed",
            );
            None
        }
    }
}
