//! The list of interlocks. Of several that trip in one tick, the earliest here is the first cause.

use mechanics::units::Dimension;
use safety::{Action, Side};
use serde::{Deserialize, Serialize};

use crate::rules::{self, Armed, Response, Rule};

/// What is the same for every interlock of one kind.
struct Spec {
    name: &'static str,
    /// None for a plain yes or no.
    measures: Option<(Dimension, Side)>,
    title: &'static str,
    remedy: &'static str,
}

macro_rules! kinds {
    ($($table:ident::$kind:ident $name:literal $(($dimension:ident $side:ident))?
        $title:literal $remedy:literal;)*) => {
        /// What an interlock watches for.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Kind {
            $(#[doc = $title] #[serde(rename = $name)] $kind,)*
        }

        impl Kind {
            /// In the order of their causes.
            pub const ALL: &[Self] = &[$(Self::$kind,)*];

            #[inline(always)]
            pub(crate) fn rule(self) -> Rule {
                match self {
                    $(Self::$kind => Rule::$table(rules::$table::$kind),)*
                }
            }
        }

        const SPECS: &[Spec] = &[$(Spec {
            name: $name,
            measures: kinds!(@measures $($dimension $side)?),
            title: $title,
            remedy: $remedy,
        },)*];
    };
    (@measures) => { None };
    (@measures $dimension:ident $side:ident) => { Some((Dimension::$dimension, Side::$side)) };
}

// The rule, its name, (what it measures), what has happened, and what to do about it.
kinds! {
    Plant::Estop "estop"
        "E-stop pressed" "find out who pressed it and why, then release it";
    Controller::LostBus "lost_bus"
        "Bus lost" "check the device's power and cable";
    Controller::ScanCounter "scan_counter" (TIME Above)
        "Device not scanning" "check that the device's program runs";
    Plant::Watchdog "watchdog"
        "Device watchdog expired" "look for a stall of this computer or of the bus";
    Plant::Guard "guard"
        "Guard open" "see that nobody is inside, then close it";
    Controller::Panic "panic"
        "Fault in this program" "keep its error message, and start it again";
    Belief::NotANumber "not_a_number"
        "A setpoint is no number" "keep the record, and start the program again";
    Actuator::Wiring "wiring"
        "Valve and sensors do not match" "check which is plugged in where, and their signs";
    Controller::StaleInput "stale_input"
        "Control input stale" "check the device that reads it";
    Controller::InvalidInput "invalid_input"
        "Control input out of range or invalid" "check the sensor and its cable";
    Controller::FrozenInput "frozen_input"
        "Control input frozen" "check the sensor; for a stroke, the valve too";
    Winch::DriveNotReady "drive_not_ready"
        "Drive not ready" "clear the fault at the drive; the brakes hold any load until you unload";
    Winch::BrakeSlip "brake_slip" (LENGTH Above)
        "Brake slips" "unload at once, then have the brake mended";
    Plant::SupplyPressure "supply_pressure" (PRESSURE Below)
        "Supply pressure low" "check the pump, and look for a leak";
    Plant::NoPressure "no_pressure" (TIME Above)
        "Pressure did not come up" "check the pump and the hard-wired chain";
    Plant::OilTemperature "oil_temperature" (TEMPERATURE Above)
        "Oil hot" "check the cooler, and let the oil cool";
    Plant::OilLevel "oil_level" (RATIO Below)
        "Oil level low" "look for a leak, then top up";
    Actuator::BridgeDisagreement "bridge_disagreement" (FORCE Above)
        "Load cell bridges disagree" "find the faulty bridge, then mend or bypass it";
    Actuator::Overload "overload" (FORCE Above)
        "Force above the rating" "unload, then have the load cell calibrated";
    Actuator::Oscillation "oscillation" (FORCE Above)
        "Oscillation that grows" "check `lag`, the links' stiffness and any gains in `[control]`";
    Actuator::ValveOscillation "valve_oscillation"
        "Valve oscillates" "check `lag`, `top_speed` and any gains in `[control]`";
    Actuator::Speed "speed" (SPEED Above)
        "Actuator too fast" "check its valve and its stroke sensor";
    Actuator::FollowingError "following_error" (LENGTH Above)
        "Stroke does not follow" "check its valve and its stroke sensor";
    Belief::StrokeDisagreement "stroke_disagreement" (LENGTH Above)
        "Stroke and blade disagree" "check its stroke sensor, then its link and its saddle";
    Blade::LoadDrop "load_drop" (FORCE Above)
        "Sudden loss of load" "inspect the blade, the saddle and the link";
    Actuator::SlackCable "slack_cable" (RATIO Below)
        "Cable slack" "inspect the cable and its fittings";
    Actuator::Force "force" (FORCE Above)
        "Force above the plan" "unload, then check the rigging against the plan";
    Actuator::ForceError "force_error" (FORCE Above)
        "Force does not follow" "check the load cell, the rigging and the tuning";
    Actuator::Stroke "stroke" (LENGTH Above)
        "End of stroke" "shorten or lengthen the link";
    Actuator::SaturatedValve "saturated_valve" (RATIO Above)
        "Valve fully open" "check the supply, or slow the test";
    Actuator::TangentialForce "tangential_force" (FORCE Above)
        "Saddle could slip" "move the anchor, or clamp the saddle harder";
    Blade::Moment "moment" (MOMENT Above)
        "Section moment above the plan" "unload, then check its sensors and the rigging";
    Blade::Strain "strain" (STRAIN Above)
        "Strain above the plan" "inspect the blade there; bypass the gauge if it has failed";
    Blade::Deflection "deflection" (LENGTH Above)
        "Deflection above the plan" "inspect the blade; bypass the sensor if it has failed";
    Blade::Stiffness "stiffness" (LENGTH Above)
        "Stroke that the forces do not explain" "inspect the blade, then check both sensors";
    Blade::StiffnessCheck "stiffness_check" (RATIO Below)
        "Stiffness lost since the first check" "inspect the blade";
    Blade::NaturalFrequency "natural_frequency" (RATIO Below)
        "Natural frequency has fallen" "inspect the blade and the root bolts";
    Blade::Peaks "peaks" (RATIO Above)
        "Fatigue peaks outside their band" "check the supply and the tuning";
    Blade::LaminateTemperature "laminate_temperature" (TEMPERATURE Above)
        "Laminate hot" "let it cool, and look for damage at the hot spot";
    Controller::LostSensor "lost_sensor"
        "Sensor stale, out of range or invalid" "mend or bypass it";
    Controller::FrozenSensor "frozen_sensor"
        "Sensor frozen" "mend or bypass it";
    Belief::MomentDisagreement "moment_disagreement" (RATIO Above)
        "Sensors disagree on a moment" "check the saddles and the blade; bypass a gauge that has failed";
    Belief::NoGauge "no_gauge"
        "No calibrated gauge reads the resonance" "mend one, and take it back into use";
    Belief::ExcessDamage "excess_damage" (RATIO Above)
        "A point has far more damage than planned" "check the gauges where damage lags behind";
    Belief::ExcessCycles "excess_cycles" (RATIO Above)
        "Far more cycles than planned" "check the trim, and the gauges where damage lags behind";
    Belief::NoDamage "no_damage" (RATIO Below)
        "Damage has stopped growing" "check the gauges of the least tested section";
    Controller::Overrun "overrun" (TIME Above)
        "Ticks missed" "take other work off this computer";
    Controller::Recorder "recorder" (TIME Above)
        "Recorder behind" "check the disk that holds the record";
    Controller::StorageLow "storage_low"
        "Disk nearly full" "make room on the disk that holds the record";
    Controller::StorageFailed "storage_failed"
        "Record cannot be written" "make room on its disk, or mend it";
    Actuator::ValveFlow "valve_flow" (SPEED Above)
        "Stroke and valve disagree" "check its stroke sensor and its valve";
    Controller::LoadRising "load_rising" (RATIO Above)
        "Load rose while unloading" "find the faulty valve or sensor before unloading again";
    Controller::Blind "blind"
        "Too few sensors left to unload" "mend the sensors that failed";
}

impl Kind {
    fn spec(self) -> &'static Spec {
        &SPECS[self as usize]
    }

    /// Its key in the rig file, and its cause in the record.
    pub fn name(self) -> &'static str {
        self.spec().name
    }

    /// What has happened, in plain words.
    pub fn title(self) -> &'static str {
        self.spec().title
    }

    /// What to do about it.
    pub fn remedy(self) -> &'static str {
        self.spec().remedy
    }

    /// What its value measures. None for a plain yes or no.
    pub fn dimension(self) -> Option<Dimension> {
        self.spec().measures.map(|(dimension, _)| dimension)
    }

    /// The SI unit of its value and levels.
    pub fn unit(self) -> &'static str {
        self.dimension().and_then(Dimension::symbol).unwrap_or_default()
    }

    /// On which side of its levels it trips.
    pub fn side(self) -> Side {
        self.spec().measures.map_or(Side::Above, |(_, side)| side)
    }

    /// The mildest action that a rig file may choose.
    pub fn mildest_action(self) -> Action {
        let Response(.., mildest) = self.rule().response();
        mildest
    }

    /// What it does, unless the test or the rig file says otherwise.
    pub fn action(self) -> Action {
        let Response(_, _, action, _) = self.rule().response();
        action
    }

    pub(crate) fn armed(self) -> Armed {
        let Response(armed, ..) = self.rule().response();
        armed
    }

    /// How long its level must be passed, unless the rig file says otherwise.
    pub fn debounce_s(self) -> f64 {
        let Response(_, debounce_ms, ..) = self.rule().response();
        f64::from(debounce_ms) / 1e3
    }

    /// Whether it shows that a force is not what it should be, for whatever reason.
    pub(crate) fn is_odd_force(self) -> bool {
        use Kind::{Force, ForceError, LoadDrop, Overload, SlackCable, Stiffness};
        matches!(self, Overload | Force | ForceError | LoadDrop | SlackCable | Stiffness)
    }

    /// Whether it watches a load, which locked cylinders keep after the rig has stopped.
    pub(crate) fn is_load(self) -> bool {
        use Kind::{Deflection, Force, Moment, Overload, Strain, TangentialForce};
        matches!(self, Overload | Force | TangentialForce | Moment | Strain | Deflection)
    }
}
