//! From what is true to the numbers on the wire.

use std::time::Duration;

use mechanics::layout::{FlapEdge, Sight};
use rand::RngExt;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use crate::description::{Description, Measurand, Sensor};
use crate::fault::{Fault, Mishap, Misreading};
use crate::plant::{AIR_C, Plant};

/// A gauge that is not calibrated may be this far from its estimate, in size and in direction.
const GAUGE_ERROR: f64 = 0.1;
const CROSS_TALK: f64 = 0.03;
const FULL_TANK: f64 = 0.9;
const LOW_TANK: f64 = 0.1;
/// An open sensor reads this share of its range above the top of it.
const RAIL: f64 = 0.05;

#[derive(Debug)]
pub(crate) struct Sensors {
    /// As built: gauges have their true sensitivities.
    sensors: Vec<Sensor>,
    zeros: Vec<f64>,
    /// The sensor, node and sight of each deflection sensor in use.
    probes: Vec<(usize, usize, Sight)>,
    /// The sensor and force of each load cell that the blade hangs from.
    weights: Vec<(usize, f64)>,
    /// The change from the tare, by section.
    moments: Vec<FlapEdge>,
    /// By sensor, at this sample and the last.
    values: Vec<f64>,
    before: Vec<f64>,
    scans: u64,
    tick: Duration,
    random: Pcg64Mcg,
}

impl Sensors {
    pub(crate) fn new(description: &Description, mut random: Pcg64Mcg) -> Self {
        let mut within = |most: f64| most * random.random_range(-1.0..=1.0);
        let mut sensors = description.sensors.clone();
        for sensor in &mut sensors {
            if let Measurand::Strain { sensitivity, calibrated: false, .. } = &mut sensor.measurand
            {
                let ([flap, edge], size, skew) =
                    (*sensitivity, 1.0 + within(GAUGE_ERROR), within(CROSS_TALK));
                *sensitivity = [size * (flap - skew * edge), size * (edge + skew * flap)];
            }
        }
        Self {
            zeros: sensors.iter().map(|sensor| within(sensor.zero_error)).collect(),
            probes: Vec::new(),
            weights: Vec::new(),
            moments: vec![[0.0; 2]; description.sections.len()],
            values: vec![0.0; sensors.len()],
            before: vec![0.0; sensors.len()],
            scans: 0,
            tick: description.tick,
            sensors,
            random,
        }
    }

    /// Moves the deflection sensors and load cells to where the plant's set-up has them.
    pub(crate) fn attach(&mut self, plant: &Plant) {
        let probes = plant.setup().deflections.iter();
        self.probes =
            probes.map(|at| (at.sensor, plant.blade.node_at(at.span), at.sight)).collect();
        self.weights = plant.weights().collect();
    }

    /// Writes the raw value of every sensor.
    pub(crate) fn sample(
        &mut self,
        plant: &Plant,
        mishaps: &[Mishap],
        now: Duration,
        raw: &mut [f64],
    ) {
        std::mem::swap(&mut self.values, &mut self.before);
        self.measure(plant);
        for (value, (sensor, zero)) in
            self.values.iter_mut().zip(self.sensors.iter().zip(&self.zeros))
        {
            if sensor.noise > 0.0 {
                *value += sensor.noise * self.random.sample::<f64, _>(StandardNormal);
            }
            *value += zero;
        }
        for mishap in mishaps {
            if let Some(age) = mishap.age(now) {
                self.suffer(&mishap.fault, age);
            }
        }
        for (raw, (sensor, value)) in raw.iter_mut().zip(self.sensors.iter().zip(&self.values)) {
            let exact = (value - sensor.offset) / sensor.gain;
            *raw = if sensor.whole { exact.round() + 0.0 } else { exact };
        }
        self.scans += 1;
    }

    fn measure(&mut self, plant: &Plant) {
        for (section, change) in self.moments.iter_mut().enumerate() {
            let (moment, tare) = (plant.blade.moment(section), plant.blade.tare_moment(section));
            *change = [moment.flap - tare.flap, moment.edge - tare.edge];
        }
        for index in 0..self.sensors.len() {
            self.values[index] = self.true_value(&self.sensors[index], plant);
        }
        for &(sensor, node, sight) in &self.probes {
            self.values[sensor] = match sight {
                Sight::Along(direction) => plant.blade.deflection(node, direction),
                Sight::Wire(anchor) => plant.blade.distance(node, anchor),
            };
        }
        for &(sensor, weight) in &self.weights {
            self.values[sensor] = weight;
        }
    }

    fn true_value(&self, sensor: &Sensor, plant: &Plant) -> f64 {
        let hydraulics = &plant.hydraulics;
        match sensor.measurand {
            Measurand::Force(cylinder) => {
                let force = hydraulics.pistons[cylinder].force;
                plant.sheaves[cylinder].map_or(force, |sheaves| sheaves.on_load_cell(force))
            }
            Measurand::Stroke(cylinder) => {
                let parts = plant.sheaves[cylinder].map_or(1.0, |sheaves| sheaves.parts);
                parts * hydraulics.pistons[cylinder].stroke
            }
            Measurand::DriveReady(winch) => f64::from(hydraulics.drives[winch].is_ready()),
            Measurand::Strain { section, sensitivity: [flap, edge], .. } => {
                flap * self.moments[section][0] + edge * self.moments[section][1]
            }
            Measurand::TipAcceleration => plant.blade.tip_acceleration(),
            Measurand::Pressure => hydraulics.pressure_pa(),
            Measurand::OilTemperature => hydraulics.oil_c,
            Measurand::OilLevel => FULL_TANK,
            Measurand::LaminateTemperature => plant.laminate_c,
            Measurand::AirTemperature => AIR_C,
            Measurand::EStop => f64::from(!hydraulics.upsets.estop),
            Measurand::Watchdog => f64::from(!hydraulics.watchdog_expired),
            Measurand::Guard | Measurand::OilSwitch => 1.0,
            Measurand::Scans => self.scans as f64 % (sensor.range[1].min(65535.0) + 1.0),
            Measurand::Steady(value) => value,
        }
    }

    fn suffer(&mut self, fault: &Fault, age: Duration) {
        match *fault {
            Fault::Sensor(index, how) if index < self.sensors.len() => {
                self.values[index] = self.misread(index, how, age);
            }
            Fault::OpenGuard(index) if index < self.sensors.len() => self.values[index] = 0.0,
            Fault::HotOil(temperature) => self.set(Measurand::OilTemperature, temperature),
            Fault::LowOil => {
                self.set(Measurand::OilLevel, LOW_TANK);
                self.set(Measurand::OilSwitch, 0.0);
            }
            _ => {}
        }
    }

    fn set(&mut self, measurand: Measurand, to: f64) {
        for (value, sensor) in self.values.iter_mut().zip(&self.sensors) {
            if sensor.measurand == measurand {
                *value = to;
            }
        }
    }

    fn misread(&mut self, index: usize, how: Misreading, age: Duration) -> f64 {
        let (sensor, value) = (&self.sensors[index], self.values[index]);
        let [low, high] = sensor.range;
        let full_scale = low.abs().max(high.abs());
        let switch = sensor.whole && sensor.gain.abs() == high - low;
        match how {
            Misreading::Open if switch => sensor.offset,
            Misreading::Open => high + RAIL * (high - low),
            Misreading::Stuck if self.scans == 0 => value,
            Misreading::Stuck => self.before[index],
            Misreading::Inverted if switch => 1.0 - value,
            Misreading::Inverted => -value,
            Misreading::Drift(rate) => value + rate * full_scale * age.as_secs_f64(),
            Misreading::Gain(rate) => value * (1.0 + rate * age.as_secs_f64()).clamp(0.5, 2.0),
            Misreading::Noise(size) => {
                value + size * full_scale * self.random.sample::<f64, _>(StandardNormal)
            }
            Misreading::Spikes(size) if age.subsec_nanos() < self.tick.subsec_nanos() => {
                value + size * full_scale
            }
            Misreading::Spikes(_) => value,
        }
    }
}
