//! Reads the rig file, and with it a campaign, into a [`Rig`] and a [`Plan`].

mod actuators;
pub(crate) mod buses;
pub(crate) mod changes;
mod channels;
mod hydraulics;
mod interlocks;
mod loops;
pub(crate) mod operator;
mod outputs;
mod reeving;
mod shunts;
mod tuning;

use std::path::{Path, PathBuf};

use ::interlocks::Overrides;
pub(crate) use control::Drive;
use control::{Config, Loops, LowPressure, Output, Shunt, StatedFigures, Tuning};
use mechanics::units::Dimension;
use miette::IntoDiagnostic;
use profiles::document::{Document, Field, Problems, Table};
use profiles::facility::Facility;
use profiles::plan::Plan;
use sensing::Hydraulics;

use buses::Buses;
use channels::Channels;
use outputs::Outputs;

const FASTEST_HZ: f64 = 10_000.0;

/// A checked rig file. Input `i` of its buses is channel `i` of its facility.
pub(crate) struct Rig {
    pub(crate) facility: Facility,
    pub(crate) buses: Buses,
    /// In the order of the buses' outputs.
    pub(crate) outputs: Vec<Output>,
    pub(crate) hydraulics: Hydraulics,
    pub(crate) low_pressure: Option<LowPressure>,
    pub(crate) shunts: Vec<Shunt>,
    /// By actuator.
    pub(crate) drives: Vec<Drive>,
    /// By actuator.
    stated: Vec<StatedFigures>,
    pub(crate) tuning: Tuning,
    pub(crate) interlocks: Overrides,
    pub(crate) operator: operator::Settings,
}

/// A campaign that is ready to run.
pub(crate) struct Loaded {
    pub(crate) plan: Plan,
    pub(crate) rig: Rig,
    /// By test.
    pub(crate) loops: Vec<Loops>,
    /// The campaign file, the rig file, and all that they name.
    pub(crate) files: Vec<PathBuf>,
}

/// Reads a campaign and its rig file, and plans it. The error lists the problems of both files.
pub(crate) fn load(campaign_path: &Path) -> miette::Result<Loaded> {
    let campaign = Document::open(campaign_path)?;
    if campaign.has_key("bus") && !campaign.has_key("rig") {
        miette::bail!("{} is a rig file: name the campaign that uses it", campaign_path.display());
    }
    let (mut problems, mut rig_files) = (Vec::new(), Vec::new());
    let rig = profiles::campaign::rig_path(&campaign).and_then(|path| {
        let document = Document::open(&path).map_err(|Problems(found)| problems = found).ok()?;
        let rig = Rig::read(&document.root());
        // The only other file that it can name is the pager, which is no input of the test.
        (problems, rig_files) = (document.problems(), vec![path]);
        rig.filter(|_| problems.is_empty())
    });
    let plan = profiles::plan_campaign(&campaign, rig.as_ref().map(|rig| &rig.facility));
    problems.extend(campaign.problems());
    let (mut plan, rig) = plan.zip(rig).ok_or(Problems(problems))?;
    plan.warnings.extend(rig.buses.warnings(&rig.facility));
    let mut files = campaign.files();
    files.extend(rig_files.into_iter().filter(|file| !campaign.files().contains(file)));
    let loops = control::design(&plan, &rig.config()).into_diagnostic()?;
    loops::check(&campaign, &plan, &loops, rig.config().tuning)?;
    Ok(Loaded { plan, rig, loops, files })
}

/// Reads a rig file for commissioning, which has a plan without a test.
pub(crate) fn load_alone(path: &Path) -> miette::Result<Loaded> {
    let rig = load_rig(path)?;
    let mut plan = Plan::for_commissioning(&rig.facility);
    plan.warnings.extend(rig.buses.warnings(&rig.facility));
    let loops = control::design(&plan, &rig.config()).into_diagnostic()?;
    Ok(Loaded { plan, rig, loops, files: vec![path.to_owned()] })
}

/// Whether a file looks like a rig file, and not like a campaign.
pub(crate) fn is_rig_file(path: &Path) -> bool {
    Document::open(path).is_ok_and(|document| document.has_key("bus") && !document.has_key("rig"))
}

fn open_rig(path: &Path) -> miette::Result<Document> {
    let document = Document::open(path)?;
    if document.has_key("rig") && !document.has_key("bus") {
        miette::bail!("{} is a campaign: name its rig file", path.display());
    }
    Ok(document)
}

/// Reads a rig file on its own.
pub(crate) fn load_rig(path: &Path) -> miette::Result<Rig> {
    let document = open_rig(path)?;
    let rig = Rig::read(&document.root());
    let problems = document.problems();
    Ok(rig.filter(|_| problems.is_empty()).ok_or(Problems(problems))?)
}

/// Reads only the buses of a rig file, which may have nothing else yet.
pub(crate) fn load_buses(path: &Path) -> miette::Result<Buses> {
    let document = open_rig(path)?;
    let buses = Buses::read(&document.root(), FASTEST_HZ);
    document.root().skip_rest();
    let problems = document.problems();
    Ok(problems.is_empty().then_some(buses).ok_or(Problems(problems))?)
}

impl Rig {
    pub(crate) fn read(root: &Table) -> Option<Self> {
        let name = root.key("name").string();
        let rate_hz = root.key("rate").quantity_where(
            Dimension::FREQUENCY,
            |rate| (20.0..=FASTEST_HZ).contains(&rate),
            "from 20 Hz to 10 kHz",
        );
        // Any rate will do for finding the other problems.
        let working_rate_hz = rate_hz.unwrap_or(100.0);
        let mut buses = Buses::read(root, working_rate_hz);
        let channels = Channels::read(root, &mut buses, working_rate_hz);
        let mut outputs = Outputs::new(&mut buses);
        let actuators = actuators::read(root, &channels, &mut outputs);
        let hydraulics =
            hydraulics::read(root, &channels, &mut outputs, actuators::has_cylinders(root));
        let mut shunts = shunts::read(root, &channels, &mut outputs);
        let outputs = outputs.finish();
        let tuning = tuning::read(root);
        let interlocks = interlocks::read(root);
        let operator = operator::Settings::read(root.key("operator").maybe(Field::table));

        let (actuators, drives, stated): (Vec<_>, Vec<_>, Vec<_>) =
            actuators?.into_iter().collect();
        let (hydraulics, low_pressure) = hydraulics?;
        let mut facility = Facility {
            name: name?,
            rate_hz: rate_hz?,
            channels: channels.finish()?,
            actuators,
            supply_flow: hydraulics.flow,
        };
        reeving::refer_to_hooks(&mut facility, &mut shunts);
        let loops =
            facility.actuators.iter().flat_map(|actuator| [actuator.force, actuator.stroke]);
        let commands = drives.iter().map(|drive| match *drive {
            Drive::Valve { output, .. }
            | Drive::Setpoint { output, .. }
            | Drive::Speed { output, .. } => output,
        });
        buses.enable_valves_by(hydraulics.enable);
        buses.check_timing(
            root,
            &loops.collect::<Vec<_>>(),
            &commands.collect::<Vec<_>>(),
            hydraulics.enable,
        );
        Some(Self {
            facility,
            buses,
            outputs,
            hydraulics,
            low_pressure,
            shunts,
            drives,
            stated,
            tuning,
            interlocks,
            operator,
        })
    }

    /// What the tick needs of it.
    pub(crate) fn config(&self) -> Config {
        Config {
            hydraulics: self.hydraulics.clone(),
            drives: self.drives.clone(),
            outputs: self.outputs.clone(),
            stated: self.stated.clone(),
            tuning: self.tuning,
            interlocks: self.interlocks.clone(),
            low_pressure: self.low_pressure,
            shunts: self.shunts.clone(),
        }
    }

    /// The outputs that are safest left as they are: setpoints, and the heartbeat.
    pub(crate) fn outputs_that_hold(&self) -> Vec<usize> {
        let setpoint = |drive: &Drive| match *drive {
            Drive::Setpoint { output, .. } => Some(output),
            Drive::Valve { .. } | Drive::Speed { .. } => None,
        };
        self.drives.iter().filter_map(setpoint).chain(self.hydraulics.heartbeat).collect()
    }

    /// What a bus falls back on: the safe outputs, with NaN for those that hold.
    pub(crate) fn bus_safe_outputs(&self) -> Vec<f64> {
        let mut outputs = self.safe_outputs();
        self.outputs_that_hold().into_iter().for_each(|output| outputs[output] = f64::NAN);
        outputs
    }

    /// The raw value of every output with pump and valves off, and brakes closed.
    pub(crate) fn safe_outputs(&self) -> Vec<f64> {
        let mut outputs = vec![0.0; self.outputs.len()];
        for drive in &self.drives {
            if let Drive::Valve { output, closed, .. } | Drive::Speed { output, zero: closed, .. } =
                *drive
            {
                outputs[output] = closed;
            }
        }
        outputs
    }
}
