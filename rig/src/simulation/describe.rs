//! Gives the twin the datasheets in a plan and a rig file, and none of the plan's predictions.

use std::time::Duration;

use mechanics::units::Dimension;
use profiles::facility::{Actuator, Channel, Motor, WhenDisabled};
use profiles::plan::{Plan, Test};
use profiles::programme::{Listen, Programme, Subject};
use twin::description::{
    Cylinder, Demand, Description, Disabled, Drum, Hardware, Measurand, Probe, Sensor, Setup,
    Supply,
};

use crate::rigfile::{Drive, Rig};

const HUMIDITY: f64 = 0.45;

pub(super) fn hall(plan: &Plan, rig: &Rig, hardware: Hardware) -> Description {
    let (facility, hydraulics) = (&plan.facility, &rig.hydraulics);
    let channels = facility.channels.iter().enumerate().zip(measurands(plan, rig));
    Description {
        tick: Duration::from_secs_f64(facility.rate_hz.recip()),
        supply: Supply {
            pressure: hydraulics.pressure.map_or(0.0, |pressure| pressure.working),
            flow: hydraulics.flow,
            pump: hydraulics.pump,
            enable: hydraulics.enable,
            heartbeat: hydraulics.heartbeat,
            low: rig.low_pressure.map(|low| (low.high, low.share)),
        },
        hardware,
        cylinders: facility.actuators.iter().zip(&rig.drives).map(cylinder).collect(),
        sensors: channels.map(|(channel, measurand)| sensor(channel, measurand, plan)).collect(),
        sections: plan.sections.iter().map(|section| section.span).collect(),
        setups: plan.tests.iter().map(setup).collect(),
    }
}

fn cylinder((actuator, drive): (&Actuator, &Drive)) -> Cylinder {
    let (output, demand, gain, offset) = match *drive {
        Drive::Valve { output, closed, open } => {
            (output, Demand::Opening, (open - closed).recip(), -closed / (open - closed))
        }
        Drive::Setpoint { output, gain, offset } => (output, Demand::Stroke, gain, offset),
        Drive::Speed { output, zero, full, brake } => {
            let Motor { acceleration, brake_s, eccentricity, .. } =
                actuator.motor.expect("only a motor is driven by its speed");
            let drum = Drum { acceleration, brake, brake_s, eccentricity };
            (output, Demand::Speed(drum), (full - zero).recip(), -zero / (full - zero))
        }
    };
    Cylinder {
        rating: actuator.rating,
        stall_force: actuator.stall_force,
        stroke_range: actuator.stroke_range,
        top_speed: actuator.top_speed,
        lag_s: actuator.lag_s,
        piston_area: actuator.piston_area,
        disabled: match actuator.when_disabled {
            WhenDisabled::Lock => Disabled::Lock,
            WhenDisabled::Bypass => Disabled::Bypass,
            WhenDisabled::Bleed => Disabled::Bleed,
        },
        output,
        demand,
        gain,
        offset,
        reeving: actuator.reeving,
    }
}

/// What each channel reads.
fn measurands(plan: &Plan, rig: &Rig) -> Vec<Measurand> {
    let mut all: Vec<Measurand> = plan.facility.channels.iter().map(unassigned).collect();
    let mut assign = |channels: &[usize], measurand| {
        channels.iter().for_each(|&channel| all[channel] = measurand);
    };
    for (index, actuator) in plan.facility.actuators.iter().enumerate() {
        assign(&[actuator.force], Measurand::Force(index));
        assign(actuator.force_b.as_slice(), Measurand::Force(index));
        assign(&[actuator.stroke], Measurand::Stroke(index));
        assign(actuator.motor.map(|motor| motor.ready).as_slice(), Measurand::DriveReady(index));
    }
    for (section, gauges) in plan.sections.iter().map(|section| &section.gauges).enumerate() {
        for gauge in gauges {
            let (sensitivity, calibrated) = (gauge.sensitivity, gauge.calibrated);
            assign(&[gauge.channel], Measurand::Strain { section, sensitivity, calibrated });
        }
    }
    for channels in [&plan.laminate_temperatures, &plan.climate.surface, &plan.climate.inside] {
        assign(channels, Measurand::LaminateTemperature);
    }
    let hydraulics = &rig.hydraulics;
    assign(hydraulics.pressure.map(|pressure| pressure.channel).as_slice(), Measurand::Pressure);
    assign(&[hydraulics.estop], Measurand::EStop);
    assign(&hydraulics.guards, Measurand::Guard);
    assign(hydraulics.watchdog.as_slice(), Measurand::Watchdog);
    assign(hydraulics.oil_temperature.as_slice(), Measurand::OilTemperature);
    assign(&hydraulics.scan_counters, Measurand::Scans);
    if let Some(level) = hydraulics.oil_level {
        let switch = plan.facility.channels[level].instrument.is_none();
        assign(&[level], if switch { Measurand::OilSwitch } else { Measurand::OilLevel });
    }
    all
}

/// What a channel reads when nothing says where it is.
fn unassigned(channel: &Channel) -> Measurand {
    let steady = |value: f64| Measurand::Steady(value.clamp(channel.range[0], channel.range[1]));
    match channel.dimension {
        Dimension::TEMPERATURE => Measurand::AirTemperature,
        Dimension::ACCELERATION => Measurand::TipAcceleration,
        Dimension::RATIO if channel.instrument.is_none() => steady(1.0),
        Dimension::RATIO => steady(HUMIDITY),
        _ => steady(0.0),
    }
}

fn sensor((index, channel): (usize, &Channel), measurand: Measurand, plan: &Plan) -> Sensor {
    // The twin has pulleys of its own.
    let to_hook = plan.facility.to_hook(index);
    let high = channel.range[1];
    let (noise, zero_error) = match (measurand, channel.dimension) {
        (Measurand::Force(actuator), _) => {
            let rating = plan.facility.actuators[actuator].rating / to_hook;
            (1e-4 * rating, 1e-3 * rating)
        }
        (Measurand::Stroke(_), _) => (5e-6, 0.0),
        (_, Dimension::FORCE) => (1e-4 * high.abs(), 2e-4 * high.abs()),
        (_, Dimension::LENGTH) => (50e-6, 1e-3),
        (_, Dimension::STRAIN) => (0.3e-6, 5e-6),
        (_, Dimension::ACCELERATION) => (2e-3, 0.0),
        _ => (0.0, 0.0),
    };
    Sensor {
        measurand,
        gain: channel.gain / to_hook,
        offset: channel.offset / to_hook,
        range: channel.range.map(|end| end / to_hook),
        whole: channel.resolution.is_some(),
        noise,
        zero_error: if channel.zeroed { zero_error } else { 0.0 },
        every: (plan.facility.rate_hz / channel.rate_hz).round() as u64,
    }
}

fn setup(test: &Test) -> Setup {
    let rigging = &test.rigging;
    let (cells, tackle) = match &test.programme {
        Programme::Listen(Listen { subject: Subject::Weight { cells, tackle }, .. }) => {
            (cells.clone(), tackle.clone())
        }
        _ => Default::default(),
    };
    let probes = rigging.deflections.iter();
    Setup {
        layout: rigging.layout.clone(),
        cylinders: rigging.actuators.clone(),
        saddle_names: rigging.saddle_names.clone(),
        deflections: probes
            .map(|at| Probe { sensor: at.channel, span: at.span, sight: at.sight })
            .collect(),
        cells,
        tackle,
    }
}
