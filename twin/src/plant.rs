//! Everything in the hall that is not a sensor or a bus: blade, hydraulics and heat.

use std::time::Duration;

use mechanics::GRAVITY;
use mechanics::layout::{Coupling, Moment};
use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use crate::blade::{AsBuilt, Blade, TrueMode};
use crate::description::{Description, Figures, Setup};
use crate::drive::Drive;
use crate::fault::{Fault, Mishap};
use crate::hydraulics::{Hydraulics, Upsets};
use crate::piston::Piston;
use crate::sheaves::Sheaves;
use crate::valve::TrueCylinder;

const STIFFNESS_ERROR: f64 = 0.08;
const DAMPING_ERROR: f64 = 0.3;
/// A cable hangs slack by up to this share of its cylinder's stroke.
const MAX_SLACK: f64 = 0.003;

pub(crate) const AIR_C: f64 = 21.0;
/// How fast the warmest place in the laminate heats, in K/s for each W/kg of the whole blade.
const HOT_SPOT: f64 = 0.03;
const LAMINATE_LAG_S: f64 = 600.0;

/// How long a saddle takes to slip, and the blade to soften unless the fault says.
const SLIP_TIME: Duration = Duration::from_millis(100);
const SOFTENING_TIME: Duration = Duration::from_secs(2);

/// The blade of this set-up cannot carry its own weight and that of its rigging.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the twin's blade gives way under its own weight and that of its rigging")]
pub struct Collapse {
    /// Index into the description's set-ups.
    pub setup: usize,
}

/// What is really happening, which the controller never sees.
#[derive(Clone, Debug, PartialEq)]
pub struct Truth {
    /// The twin's own time.
    pub time: Duration,
    /// The whole moment, by section.
    pub moments: Vec<Moment>,
    /// The moment under the tare, by section.
    pub tare: Vec<Moment>,
    /// In N, by cylinder.
    pub forces: Vec<f64>,
    /// The least and greatest of each in the steps of the last tick.
    pub force_ranges: Vec<[f64; 2]>,
    /// In m, by cylinder.
    pub strokes: Vec<f64>,
    /// The figures of each cylinder and its valve.
    pub cylinders: Vec<TrueCylinder>,
    /// Of the blade as it swings flapwise, on its chord.
    pub drag_coefficient: f64,
    /// The lowest four modes, in rising order. They leave out any spring.
    pub modes: Vec<TrueMode>,
    /// The blade's stiffness as a share of its table's, leaving out any crack.
    pub stiffness_share: f64,
    /// Whether the valves follow their commands.
    pub valves_enabled: bool,
    /// In °C.
    pub laminate_temperature: f64,
}

#[derive(Debug)]
pub(crate) struct Plant {
    setups: Vec<(Setup, Blade)>,
    setup: usize,
    built: AsBuilt,
    sections: usize,
    pub(crate) blade: Blade,
    pub(crate) hydraulics: Hydraulics,
    /// By cylinder.
    pub(crate) sheaves: Vec<Option<Sheaves>>,
    /// The span and loss of each crack so far.
    cracks: Vec<(f64, f64)>,
    stiffness: f64,
    pub(crate) laminate_c: f64,
    /// As in [`Truth`], so far in this tick.
    pub(crate) force_ranges: Vec<[f64; 2]>,
    pub(crate) steps_a_tick: u32,
    step_s: f64,
}

impl Plant {
    pub(crate) fn new(
        description: &Description,
        seed: u64,
        random: &mut Pcg64Mcg,
    ) -> Result<Self, Collapse> {
        let drag = description.setups.first().and_then(|setup| setup.layout.blade.drag);
        let (of_blade, of_cylinders) =
            description.hardware.draw(seed, description.cylinders.len(), drag);
        let built = draw_as_built(description, &of_blade, random);
        let mut setups = Vec::new();
        for (index, setup) in description.setups.iter().enumerate() {
            let blade = Blade::new(setup, &description.sections, &built);
            setups.push((setup.clone(), blade.ok_or(Collapse { setup: index })?));
        }
        let longest_s = setups.iter().map(|(_, blade)| blade.longest_step_s()).fold(1.0, f64::min);
        let tick_s = description.tick.as_secs_f64();
        let steps_a_tick = (tick_s / longest_s - 1e-6).ceil().clamp(1.0, 100.0) as u32;
        let step_s = tick_s / f64::from(steps_a_tick);
        for (_, blade) in &mut setups {
            blade.set_step(step_s);
        }
        Ok(Self {
            blade: setups.first().ok_or(Collapse { setup: 0 })?.1.clone(),
            setups,
            setup: 0,
            built,
            sections: description.sections.len(),
            hydraulics: Hydraulics::new(description, &of_cylinders, random),
            sheaves: (description.cylinders.iter())
                .map(|cylinder| Some(Sheaves::new(cylinder.reeving?, random)))
                .collect(),
            cracks: Vec::new(),
            stiffness: 1.0,
            laminate_c: AIR_C,
            force_ranges: vec![[0.0; 2]; description.cylinders.len()],
            steps_a_tick,
            step_s,
        })
    }

    pub(crate) fn setup(&self) -> &Setup {
        &self.setups[self.setup].0
    }

    /// Rigs the blade afresh, at rest and unloaded, with the damage that it has taken so far.
    pub(crate) fn rig(&mut self, setup: usize) {
        let Some((rigged, blade)) = self.setups.get(setup) else { return };
        (self.setup, self.blade) = (setup, blade.clone());
        self.blade.set_stiffness(self.stiffness);
        for &(span, loss) in &self.cracks {
            self.blade.crack(span, loss);
        }
        self.blade.settle();
        for (link, &cylinder) in rigged.layout.links.iter().zip(&rigged.cylinders) {
            let piston = &mut self.hydraulics.pistons[cylinder];
            let stroke = match link.coupling {
                Coupling::Cable { .. } => piston.stroke.min(self.built.slack[cylinder]),
                Coupling::Rod { .. } => 0.0,
                Coupling::MovingMass { .. } => piston.stroke,
            };
            *piston = Piston::at_rest(stroke, piston.body);
        }
    }

    /// Brings about the faults that are present at `now`, which is one tick after `before`.
    pub(crate) fn suffer(&mut self, mishaps: &[Mishap], before: Option<Duration>, now: Duration) {
        self.hydraulics.upsets = Upsets::default();
        self.hydraulics.drives.iter_mut().for_each(Drive::mend);
        self.stiffness = 1.0;
        for mishap in mishaps.iter().filter(|mishap| mishap.start <= now) {
            match mishap.fault {
                Fault::Stiffness(share) => {
                    self.stiffness *= 1.0 + (share - 1.0) * mishap.progress(now, SOFTENING_TIME);
                }
                Fault::Crack { span, loss } if before.is_none_or(|time| time < mishap.start) => {
                    self.cracks.push((span, loss));
                    self.blade.crack(span, loss);
                }
                _ if mishap.age(now).is_some() => self.suffer_one(mishap, now),
                _ => {}
            }
        }
        self.blade.set_stiffness(self.stiffness);
    }

    fn suffer_one(&mut self, mishap: &Mishap, now: Duration) {
        match mishap.fault {
            Fault::StuckValve(at, _) | Fault::LostDrive(at) | Fault::SlippingBrake(at, _) => {
                if let Some(drive) = self.hydraulics.drives.get_mut(at) {
                    drive.suffer(&mishap.fault);
                }
            }
            Fault::BrokenLink(cylinder) => self.blade.break_link(cylinder),
            Fault::SlippedSaddle(ref name, distance) => {
                if let Some(saddle) = self.setup().saddle_names.iter().position(|own| own == name) {
                    self.blade.slip(saddle, distance * mishap.progress(now, SLIP_TIME));
                }
            }
            Fault::LostPressure => self.hydraulics.upsets.lost_pressure = true,
            Fault::HotOil(temperature) => self.hydraulics.upsets.hot_oil = Some(temperature),
            Fault::EStop => self.hydraulics.upsets.estop = true,
            Fault::HotLaminate(temperature) => self.laminate_c = temperature,
            _ => {}
        }
    }

    pub(crate) fn step(&mut self) {
        self.hydraulics.step(self.step_s);
        let rigged = &self.setups[self.setup].0.cylinders;
        for (cylinder, piston) in self.hydraulics.pistons.iter_mut().enumerate() {
            if !rigged.contains(&cylinder) {
                piston.idle(self.step_s);
            }
        }
        self.blade.step(&mut self.hydraulics.pistons);
        for (link, &cylinder) in self.setups[self.setup].0.layout.links.iter().zip(rigged) {
            if let Some(sheaves) = &mut self.sheaves[cylinder] {
                sheaves.follow(&self.hydraulics.pistons[cylinder], link.stiffness, self.step_s);
            }
        }
        for ([least, most], piston) in self.force_ranges.iter_mut().zip(&self.hydraulics.pistons) {
            (*least, *most) = (least.min(piston.force), most.max(piston.force));
        }
    }

    /// Warms and cools the laminate over one tick.
    pub(crate) fn warm(&mut self) {
        let tick_s = self.step_s * f64::from(self.steps_a_tick);
        let cooling = (self.laminate_c - AIR_C) / LAMINATE_LAG_S;
        self.laminate_c += (HOT_SPOT * self.blade.heating(tick_s) - cooling) * tick_s;
    }

    /// The force in N on each load cell of a weighing. More than two share it as equal springs.
    pub(crate) fn weights(&self) -> impl Iterator<Item = (usize, f64)> {
        let Setup { cells, tackle, .. } = self.setup();
        let count = cells.len() as f64;
        let middle = cells.iter().map(|(_, span)| span).sum::<f64>() / count;
        let spread: f64 = cells.iter().map(|(_, span)| (span - middle).powi(2)).sum();
        let pieces = tackle.iter().copied().chain([self.blade.mass_and_centre().into()]);
        let (mass, moment) = pieces.fold((0.0, 0.0), |(mass, moment), [own, span]: [f64; 2]| {
            (mass + own, moment + own * (span - middle))
        });
        let slope = if spread > 0.0 { moment / spread } else { 0.0 };
        let share = move |span: f64| GRAVITY * (mass / count + slope * (span - middle));
        cells.iter().map(move |&(sensor, span)| (sensor, share(span)))
    }

    pub(crate) fn moments(&self) -> impl Iterator<Item = Moment> {
        (0..self.sections).map(|section| self.blade.moment(section))
    }

    pub(crate) fn truth(&self, time: Duration) -> Truth {
        let pistons = &self.hydraulics.pistons;
        Truth {
            time,
            moments: self.moments().collect(),
            tare: (0..self.sections).map(|section| self.blade.tare_moment(section)).collect(),
            forces: pistons.iter().map(|piston| piston.force).collect(),
            force_ranges: self.force_ranges.clone(),
            strokes: pistons.iter().map(|piston| piston.stroke).collect(),
            cylinders: self.hydraulics.cylinders().collect(),
            drag_coefficient: self.built.drag_coefficient,
            modes: self.blade.modes().collect(),
            stiffness_share: self.built.stiffness_share * self.stiffness,
            valves_enabled: self.hydraulics.valves_enabled(),
            laminate_temperature: self.laminate_c,
        }
    }
}

fn draw_as_built(description: &Description, figures: &Figures, random: &mut Pcg64Mcg) -> AsBuilt {
    let strokes = description.cylinders.iter().map(|cylinder| cylinder.stroke_range);
    AsBuilt {
        stiffness_share: 1.0 + random.random_range(-STIFFNESS_ERROR..=STIFFNESS_ERROR),
        damping_share: 1.0 + random.random_range(-DAMPING_ERROR..=DAMPING_ERROR),
        drag_coefficient: figures.drag_coefficient,
        creep: figures.creep,
        slack: strokes
            .map(|[low, high]| (high - low) * random.random_range(0.0..MAX_SLACK))
            .collect(),
    }
}
