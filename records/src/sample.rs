//! Whole records for the tests of this workspace, from frames whose loads are known in closed form.
//! It is no interface.

#![allow(missing_docs, reason = "only tests use it")]

use std::f64::consts::TAU;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use mechanics::layout::Moment;
use profiles::plan::{DamagePoint, EquivalentLoad, Plan};
use profiles::programme::{End, Programme, Purpose};
use profiles::sample;
use tempfile::TempDir;

use crate::*;

pub const TICK: Duration = Duration::from_millis(10);
/// Every section's static target in flap, and the range of its fatigue target, in N·m.
pub const TARGET: f64 = 1000.0;
pub const STATIC: usize = 0;
pub const FATIGUE: usize = 1;

/// A static test with a hold of 1 s, and two fatigue tests that together owe 10 cycles at slope 10.
///
/// Each section has two points: a required one in flap, and one in edge that is not required.
pub fn plan() -> Plan {
    let mut plan = sample::plan(&[sample::STATIC, sample::FORCED].concat());
    let target = Some(EquivalentLoad { range: TARGET, mean: 0.0, cycles: 10.0 });
    for section in &mut plan.sections {
        let flap = DamagePoint {
            weights: [1.0, 0.0],
            target,
            required: true,
            ..section.points[0].clone()
        };
        let edge =
            DamagePoint { angle: TAU / 4.0, weights: [0.0, 1.0], required: false, ..flap.clone() };
        section.points = vec![flap, edge];
    }
    for test in &mut plan.tests {
        (test.rerig, test.inspect_after, test.peak_moments) = (None, false, vec![TARGET; 3]);
        test.rigging.disturbed.fill(false);
        match &mut test.programme {
            Programme::Pull(pull) => {
                pull.purpose =
                    Purpose::Static { targets: vec![Some([TARGET, 0.0]); 3], margin: 0.005 };
                pull.hold_s = 1.0;
            }
            Programme::Fatigue(fatigue) => fatigue.end = End::Cycles(4),
            Programme::Listen(_) => {}
        }
    }
    let mut last = plan.tests[FATIGUE].clone();
    last.id = "last".to_owned();
    fatigue(&mut last).end = End::Damage(vec![[0, 0], [1, 0], [2, 0]]);
    plan.tests.push(last);
    plan
}

pub fn fatigue(test: &mut profiles::plan::Test) -> &mut profiles::programme::Fatigue {
    let Programme::Fatigue(fatigue) = &mut test.programme else { panic!("not a fatigue test") };
    fatigue
}

/// A folder with an input file, and room for a record.
pub struct Lab {
    pub scratch: TempDir,
    pub plan: Plan,
    pub options: Options,
}

impl Lab {
    pub fn new(plan: Plan) -> Self {
        let options = Options { simulated: true, who: "tester".to_owned(), ..Options::default() };
        let lab = Self { scratch: TempDir::new().unwrap(), plan, options };
        fs::write(lab.path("campaign.toml"), "name = \"Sample\"\nhold = \"1 s\"\n").unwrap();
        lab
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub fn folder(&self) -> PathBuf {
        self.path("record")
    }

    pub fn open(&self) -> Result<Opened, Error> {
        Recorder::open(
            &self.folder(),
            &self.plan,
            &[self.path("campaign.toml")],
            self.options.clone(),
        )
    }

    pub fn begin(&self) -> Run {
        let Ok(Opened::New(recorder)) = self.open() else { panic!("the record is not new") };
        Run::new(*recorder, &self.plan)
    }

    pub fn resume(&self) -> (Run, Resume) {
        let Opened::Resumed(recorder, resume) = self.open().unwrap() else { panic!("not resumed") };
        let mut run = Run::new(*recorder, &self.plan);
        run.frame.cycles = resume.cycles;
        (run, resume)
    }

    pub fn record(&self) -> Record {
        Record::open(&self.folder()).unwrap()
    }

    pub fn verify(&self) -> Verification {
        verify(&self.folder(), |_, _| ()).unwrap()
    }

    /// The summary as `verify` recomputes it from a record that must be sound.
    #[track_caller]
    pub fn verified(&self) -> Summary {
        let found = self.verify();
        assert_eq!(found.mismatches, []);
        found.summary.unwrap()
    }

    pub fn samples(&self, selection: Selection) -> Samples {
        let (record, mut all) = (self.record(), Samples::default());
        record
            .samples(&selection)
            .map(Result::unwrap)
            .for_each(|rows| all.extend(&rows, 0..rows.len()));
        all
    }
}

/// One run of the program. Dropping it is a crash: nothing is written on the way out.
pub struct Run {
    pub recorder: Recorder,
    pub frame: Frame,
}

impl Run {
    pub fn new(recorder: Recorder, plan: &Plan) -> Self {
        let mut frame = Frame::sized_for(plan);
        frame.quality.fill(Quality::Good);
        Self { recorder, frame }
    }

    pub fn log(&mut self, event: Event) {
        self.recorder.log(self.frame.time, "tester", event).unwrap();
    }

    pub fn start(&mut self, test: usize) {
        self.frame.test = Some(test);
        self.log(Event::TestStarted { test });
    }

    pub fn end(&mut self) -> TestResult {
        let test = self.frame.test.take().unwrap();
        self.frame.cycles = 0.0;
        self.log(Event::TestEnded { test });
        self.recorder.assessment().tests[test].clone()
    }

    pub fn tick(&mut self) {
        self.recorder.sample(&self.frame).unwrap();
        self.frame.time += TICK;
    }

    pub fn load(&mut self, flap: f64, edge: f64) {
        self.frame.moments.fill(Some(Moment { flap, edge, torsion: 0.0 }));
    }

    pub fn stay(&mut self, stage: Stage, flap: f64, ticks: usize) {
        self.frame.stage = stage;
        self.load(flap, 0.0);
        (0..ticks).for_each(|_| self.tick());
    }

    /// Cycles of 20 ticks from valley to valley, with ranges in flap and edge about a flap `mean`.
    pub fn swing(&mut self, cycles: usize, [flap, edge]: [f64; 2], mean: f64) {
        (self.frame.stage, self.frame.frequency_hz) = (Stage::Cycling, 5.0);
        let before = self.frame.cycles;
        for tick in 0..=20 * cycles {
            let turns = tick as f64 / 20.0;
            let wave = -0.5 * (TAU * turns).cos();
            self.frame.cycles = before + turns;
            self.load(mean + flap * wave, edge * wave);
            self.tick();
        }
    }

    pub fn pass_static(&mut self) {
        self.start(STATIC);
        self.stay(Stage::Hold, 1.005 * TARGET, 110);
        self.end();
    }

    pub fn pass_fatigue(&mut self) {
        for (test, cycles) in [(FATIGUE, 4), (FATIGUE + 1, 7)] {
            self.start(test);
            self.swing(cycles, [TARGET, 0.0], 0.0);
            self.end();
        }
    }

    pub fn finish(self) -> Summary {
        self.recorder.finish(self.frame.time)
    }
}

/// A whole record of [`plan`], with 11 of the 10 cycles that it owes.
pub fn finished(lab: &Lab) -> Summary {
    let mut run = lab.begin();
    run.pass_static();
    run.pass_fatigue();
    run.finish()
}

/// Scales the range of every fatigue target.
pub fn scale_fatigue_targets(plan: &mut Plan, factor: f64) {
    let points = plan.sections.iter_mut().flat_map(|section| &mut section.points);
    points.flat_map(|point| &mut point.target).for_each(|target| target.range *= factor);
}

pub fn trip(cause: &str) -> Trip {
    Trip { action: crate::TripAction::Unload, ..Trip::warning(cause, String::new()) }
}

pub fn inspection(finding: Finding, photographs: &[PathBuf]) -> Event {
    let photographs = photographs.iter().map(|path| path.display().to_string()).collect();
    Event::Inspection { finding, text: "Seen".to_owned(), photographs }
}

#[track_caller]
pub fn assert_near(found: impl Into<Option<f64>>, expected: f64, tolerance: f64) {
    let found = found.into().expect("there is no figure");
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

/// A static test and 16 runs of a fatigue test, each a segment, so that the overview is stored twice.
pub fn long_test(lab: &Lab) {
    for number in 0..16 {
        let mut run = if number == 0 { lab.begin() } else { lab.resume().0 };
        if number == 0 {
            run.pass_static();
        }
        run.start(FATIGUE);
        run.swing(2, [500.0 + 10.0 * f64::from(number), 50.0], 100.0);
        run.finish();
    }
}

/// Every file below `folder`, by its path from there, with its bytes.
pub fn files(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let within = |name: String| match fs::read(folder.join(&name)) {
        Ok(bytes) => vec![(name, bytes)],
        Err(_) => {
            let inner = files(&folder.join(&name)).into_iter();
            inner.map(|(path, bytes)| (format!("{name}/{path}"), bytes)).collect()
        }
    };
    store::list(folder).unwrap().into_iter().flat_map(within).collect()
}

/// Makes `folder` hold these files and no others.
pub fn restore(folder: &Path, files: &[(String, Vec<u8>)]) {
    fs::remove_dir_all(folder).unwrap();
    for (name, bytes) in files {
        fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        fs::write(folder.join(name), bytes).unwrap();
    }
}
