//! What recording costs: `benches/run record`.
//!
//! It records a fatigue test with 256 channels at 1 kHz in the temporary folder, which needs 2 GB.

use std::f64::consts::TAU;
use std::path::Path;
use std::time::{Duration, Instant};

use mechanics::layout::Moment;
use nix::time::ClockId;
use profiles::plan::Plan;
use profiles::sample;
use records::{Event, Frame, Opened, Options, Quality, Recorder, Stage, estimate_bytes, verify};
use report::quick_report;

const CHANNELS: usize = 256;
const RATE_HZ: u64 = 1000;
const REAL_TIME_S: u64 = 20;
const SHORT_S: u64 = 90;
/// The test of a million cycles has few channels and few rows, so that it is recorded in minutes.
const CYCLE: Duration = Duration::from_millis(250);
const CYCLE_ROWS: u32 = 4;

/// Makes frames of a 1 Hz test. Half the channels are counts of a converter, half are floats.
struct Source {
    frame: Frame,
    ticks: u64,
    random: u64,
}

impl Source {
    fn new(plan: &Plan) -> Self {
        let mut frame = Frame::sized_for(plan);
        frame.quality.fill(Quality::Good);
        (frame.test, frame.stage, frame.frequency_hz) = (Some(0), Stage::Cycling, 1.0);
        Self { frame, ticks: 0, random: 1 }
    }

    fn next(&mut self) -> &Frame {
        let frame = &mut self.frame;
        frame.time = Duration::from_nanos(self.ticks * 1_000_000_000 / RATE_HZ);
        frame.cycles = frame.time.as_secs_f64();
        let wave = (TAU * frame.cycles).sin();
        let mut noisy = |amplitude: f64| {
            self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            amplitude * (wave + 1e-3 * (self.random >> 40) as f64 / f64::from(1 << 24))
        };
        for pair in frame.raw.chunks_exact_mut(2) {
            pair.copy_from_slice(&[f64::from(noisy(1e4) as i32), f64::from(noisy(100.0) as f32)]);
        }
        frame
            .moments
            .fill_with(|| Some(Moment { flap: noisy(2e4), edge: noisy(1e4), torsion: noisy(1.0) }));
        for controls in
            [&mut frame.force_setpoints, &mut frame.stroke_setpoints, &mut frame.commands]
        {
            controls.fill_with(|| noisy(1.0));
        }
        self.ticks += 1;
        frame
    }

    fn record_until(&mut self, recorder: &mut Recorder, seconds: u64) {
        while self.ticks < seconds * RATE_HZ {
            recorder.sample(self.next()).expect("the frame is recorded");
        }
    }
}

fn plan() -> Plan {
    let mut plan = sample::plan(sample::FORCED);
    let facility = &mut plan.facility;
    facility.rate_hz = RATE_HZ as f64;
    facility.channels.resize(CHANNELS, facility.channels[0].clone());
    for (index, channel) in facility.channels.iter_mut().enumerate() {
        (channel.name, channel.rate_hz) = (format!("channel-{index}"), RATE_HZ as f64);
        (channel.resolution, channel.range) = ((index % 2 == 0).then_some(1.0), [-3e4, 3e4]);
    }
    plan.tests[0].duration_s = (10 * SHORT_S) as f64;
    plan
}

fn open(folder: &Path, plan: &Plan) -> Box<Recorder> {
    match Recorder::open(folder, plan, &[], Options::default()).expect("the record opens") {
        Opened::New(recorder) | Opened::Resumed(recorder, _) => recorder,
        Opened::Finished(_) => panic!("the test never ends"),
    }
}

fn processor_time() -> Duration {
    ClockId::CLOCK_PROCESS_CPUTIME_ID.now().expect("there is a clock").into()
}

fn peak_memory() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("?").trim().to_owned()
}

fn bytes_in(path: &Path) -> u64 {
    match std::fs::read_dir(path) {
        Ok(found) => found.flatten().map(|inner| bytes_in(&inner.path())).sum(),
        Err(_) => path.metadata().map_or(0, |file| file.len()),
    }
}

/// Frames come one at a time at their deadlines, so every commit and every wake-up is paid for.
fn in_real_time(folder: &Path, plan: &Plan) {
    let (mut recorder, mut source) = (open(folder, plan), Source::new(plan));
    let (start, used) = (Instant::now(), processor_time());
    while source.ticks < REAL_TIME_S * RATE_HZ {
        let frame = source.next();
        std::thread::sleep(frame.time.saturating_sub(start.elapsed()));
        recorder.sample(frame).expect("the frame is recorded");
    }
    let share = (processor_time() - used).as_secs_f64() / start.elapsed().as_secs_f64();
    println!("{CHANNELS} channels at {RATE_HZ} Hz in real time: {:.1} % of a core", 100.0 * share);
}

/// Crashes when a segment of 28 s is nearly full, which is the most that resuming judges again.
fn crash_and_resume(folder: &Path, plan: &Plan) -> Duration {
    let mut recorder = open(folder, plan);
    Source::new(plan).record_until(&mut recorder, 28);
    drop(recorder);
    let start = Instant::now();
    let _resumed = open(folder, plan);
    start.elapsed()
}

/// Times a quick report after 100,000 cycles, and after a million.
fn quick_reports(folder: &Path) {
    let mut plan = sample::plan(sample::FORCED);
    plan.facility.rate_hz = f64::from(CYCLE_ROWS) / CYCLE.as_secs_f64();
    let (mut recorder, mut frame) = (open(folder, &plan), Source::new(&plan).frame);
    frame.frequency_hz = 1.0 / CYCLE.as_secs_f64();
    recorder.log(frame.time, "bench", Event::TestStarted { test: 0 }).expect("it is logged");
    for row in 1..=1_000_000 * CYCLE_ROWS {
        (frame.time, frame.cycles) =
            (CYCLE * row / CYCLE_ROWS, f64::from(row) / f64::from(CYCLE_ROWS));
        let flap = (2e4 + 100.0 * frame.cycles.sin()) * (TAU * frame.cycles).sin();
        frame.moments.fill(Some(Moment { flap, edge: flap / 2.0, torsion: 0.0 }));
        recorder.sample(&frame).expect("the frame is recorded");
        if [100_000, 1_000_000].map(|cycles| cycles * CYCLE_ROWS).contains(&row) {
            let start = Instant::now();
            assert!(!quick_report(folder).expect("the report is made").damaged);
            println!("A quick report of {} cycles: {:.2?}", frame.cycles, start.elapsed());
        }
    }
}

fn main() {
    let (scratch, plan) = (tempfile::tempdir().expect("there is a temporary folder"), plan());
    let folder = scratch.path().join("long");
    let (mut recorder, mut source) = (open(&folder, &plan), Source::new(&plan));
    for seconds in [SHORT_S, 10 * SHORT_S] {
        source.record_until(&mut recorder, seconds);
        println!("Peak memory after {seconds} s of samples: {}", peak_memory());
    }
    recorder.finish(source.frame.time);
    let [written, estimated] = [bytes_in(&folder), estimate_bytes(&plan)].map(|bytes| bytes >> 20);
    println!("Size: {written} MiB, estimated as {estimated} MiB");

    let (start, used) = (Instant::now(), processor_time());
    let found = verify(&folder, |_, _| ()).expect("the record can be read");
    assert_eq!(found.mismatches, []);
    let [wall, core] = [start.elapsed(), processor_time() - used]
        .map(|time| found.samples as f64 / time.as_secs_f64() / 1e6);
    println!("verify: {wall:.0} M samples/s, or {core:.0} M for each second of a core");

    for (name, folder) in [("a new record", scratch.path().join("short")), ("the long one", folder)]
    {
        println!("Resuming {name} after a crash: {:.2?}", crash_and_resume(&folder, &plan));
    }
    in_real_time(&scratch.path().join("paced"), &plan);
    quick_reports(&scratch.path().join("million"));
}
