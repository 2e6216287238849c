//! People and scripts at a run: the console in a pseudo-terminal, `ctl`, and the notify command.

mod commissioning;
mod terminal;

use std::io::Write;
use std::os::unix::net::UnixStream;
use std::process::Stdio;

use nix::sys::signal::Signal;
use rand::{Rng, SeedableRng};
use records::Record;
use serde_json::Value;

use crate::support::{Folder, eventually, project};
pub(crate) use terminal::Process;
use terminal::Terminal;

const RUN: &str = "run campaign.toml --record record --twin";
const F12: &str = "\x1b[24~";

fn campaign() -> Folder {
    let folder = Folder::empty();
    for file in
        ["tests/operating/campaign.toml", "tests/bench/forced-rig.toml", "examples/tidal/blade.csv"]
    {
        std::fs::copy(project().join(file), folder.path(file.rsplit('/').next().unwrap())).unwrap();
    }
    folder
}

/// Starts a run without a terminal, and waits until it answers.
fn run_apart(folder: &Folder, options: &str) -> Process {
    let arguments = format!("{RUN} {options}");
    let mut command = folder.command(&arguments.split(' ').collect::<Vec<_>>());
    let run = Process(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    eventually("the run", || (folder.run("ctl record status").status == Some(0)).then_some(()));
    run
}

#[track_caller]
fn status_when(folder: &Folder, is_so: impl Fn(&Value) -> bool) -> Value {
    eventually("a status", || Some(folder.run("ctl record status --json").json()).filter(&is_so))
}

/// Checks that the logbook has lines that start with these, in this order. A line is `who: what`.
#[track_caller]
fn assert_logged(folder: &Folder, expected: &[&str]) {
    let record = Record::open(&folder.path("record")).unwrap();
    let line = |entry: &records::Entry| {
        format!("{}: {}", entry.who.split(" (").next().unwrap(), entry.fact.describe(record.plan()))
    };
    let logbook: Vec<_> = record.entries().iter().map(line).collect();
    let mut rest = logbook.iter();
    for text in expected {
        assert!(rest.any(|line| line.contains(text)), "no {text:?} in its place: {logbook:#?}");
    }
}

#[test]
fn an_operator_takes_a_campaign_through_a_hold_and_a_trip_to_its_end() {
    let folder = campaign();
    // The fault shows only when a2 takes load, which is in the second test, however slow the keys.
    let options = "--speed 20 --name shift --fault inverted-sensor:force-2b@0s";
    let mut terminal = Terminal::open(&folder, &format!("{RUN} {options}"), "");
    terminal.on("Press s to start the test day", "s");
    terminal.on("Is everybody clear", "y");
    terminal.on("RUNNING", "h");
    terminal.on("Press r to resume", "r");
    terminal.on("Carry on loading", "y");
    terminal.on("Inspect the blade", "i1no marks\r\r");
    terminal.on("Re-rigging is due", "s");
    terminal.on("Connect a2", "y");
    terminal.on("Press s to start the test night", "sy");
    terminal.on("press x to reset", "4");
    terminal.on("nothing blocks it", "/force-2b\rbwired the wrong way round\r");
    terminal.on("1 BYPASSED", "x");
    terminal.on("Has the cause been found", "y");
    terminal.on("Press s to carry on", "sy");
    assert_eq!(terminal.restored(), Some(0));
    terminal.on("Digest", "");

    assert_logged(
        &folder,
        &[
            "shift: Command: take control",
            "shift: Command: start",
            "shift: Command: hold",
            "shift: Command: resume",
            "Test day: passed",
            "shift: Inspection, sound: no marks",
            "shift: Rigged for test night",
            "shift: Command: start",
            "Trip: bridge disagreement, a2",
            "shift: force-2b bypassed: wired the wrong way round",
            "shift: Command: reset",
            "shift: Command: start",
            "Test night: passed",
        ],
    );
    assert_eq!(folder.run("verify record --json").exits_with(0).json()["outcome"], "completed");
}

#[test]
fn a_watcher_is_refused_with_the_reason_and_can_stop_from_inside_a_dialog() {
    let folder = campaign();
    let mut run = run_apart(&folder, "--speed 1");
    let mut day = Terminal::open(&folder, "console record --name day", "");
    let mut night = Terminal::open(&folder, "console record --name night", "1");
    day.on("Press s to start", "py");
    night.on("READY", "p");
    night.on("REFUSED hydraulics off: day", "nhalf a no");
    assert!(day.has_colour() && !night.has_colour());
    night.on("half a no", F12);
    day.on("STOP by night", "");
    night.on("STOPPED", "te\r");
    night.on("Accepted: note", "");

    day.process.signal(Signal::SIGTERM);
    assert_eq!(day.restored(), Some(0));
    night.on("nobody has control", "");
    run.signal(Signal::SIGKILL);
    run.exit_status();
    night.on("LINK LOST", "");
    let _again = run_apart(&folder, "--speed 1");
    night.on(" OFF │ SIMULATED", "q");
    assert_eq!(night.restored(), Some(0));
    assert_logged(&folder, &["night: Refused", "night: Command: stop", "night: Note: half a note"]);
}

#[test]
fn consoles_that_are_killed_deaf_or_garbled_change_no_sample() {
    let (calm, troubled) = (campaign(), campaign());
    calm.run(&format!("{RUN} --unattended --speed max")).exits_with(0);

    let mut run = run_apart(&troubled, "--unattended --speed 40");
    let mut consoles = [Signal::SIGKILL, Signal::SIGSTOP]
        .map(|signal| (Terminal::open(&troubled, "console record", ""), signal));
    for (console, signal) in &mut consoles {
        console.on("SIMULATED", "");
        console.process.signal(*signal);
    }
    let mut noise = rand_pcg::Pcg64::seed_from_u64(1);
    for greeting in ["", "{\"follows\":true}\n"].repeat(20) {
        let mut garbage = [0; 4096];
        noise.fill_bytes(&mut garbage);
        let mut stream = UnixStream::connect(troubled.path("record/operator.sock")).unwrap();
        let _ = stream.write_all(&[greeting.as_bytes(), &garbage].concat());
    }
    assert_eq!(run.exit_status(), Some(0));

    let [calm, troubled] = [calm, troubled].map(|folder| {
        folder.run("export record --format csv -o samples.csv").exits_with(0);
        let samples = std::fs::read_to_string(folder.path("samples.csv")).unwrap();
        (folder.run("verify record --json").exits_with(0).json()["tests"].take(), samples)
    });
    assert_eq!(calm.0, troubled.0);
    assert!(calm.1.lines().count() > 8000 && calm.1 == troubled.1, "the samples differ");
}

#[test]
fn a_jog_ends_by_itself_when_its_console_is_lost() {
    let folder = campaign();
    let _run = run_apart(&folder, "--speed 5");
    let mut console = Terminal::open(&folder, "console record", "");
    console.on("Press s to start", "py");
    console.on("READY", "jy+");
    console.on("Accepted: jog a0", "");
    console.process.signal(Signal::SIGKILL);
    let time_s = |status: &Value| status["time_s"].as_f64().unwrap();
    let lost = status_when(&folder, |status| status["in_control"].is_null());
    let later = status_when(&folder, |status| time_s(status) > time_s(&lost) + 10.0);
    // Nothing is linked to a0, so only time ends its jog: 0.3 s at 10 mm/s.
    let stroke_m = later["actuators"][0]["stroke_m"].as_f64().unwrap();
    assert!((0.002..0.004).contains(&stroke_m), "{stroke_m} m");
}

#[test]
fn a_script_drives_a_run_and_the_night_shift_is_told() {
    let folder = campaign();
    let notify = "[operator]\nnotify = ['sh', '-c', 'cat >> told']\n\n[hydraulics]";
    folder.edit("forced-rig.toml", "[hydraulics]", notify);
    let mut run = run_apart(&folder, "--speed max --fault inverted-sensor:force-2b@0s");
    let waits_for = |what: &str| status_when(&folder, |status| status["waiting_for"] == what);
    let ctl = |verb: &str| folder.run(&format!("ctl record --name cron {verb}"));

    assert!(ctl("reset").exits_with(1).stderr.contains("no trip"));
    assert!(ctl("bypass forse-2b --reason typo").exits_with(2).stderr.contains("force-2b"));
    ctl("note \x1b[2J $(reboot)").exits_with(0);
    eventually("a start", || (ctl("start").status == Some(0)).then_some(()));
    let status = waits_for("inspect");
    assert_eq!((&status["state"], &status["loaded"]), (&"off".into(), &false.into()));
    for verb in ["inspection sound fine", "rerigged", "start"] {
        ctl(verb).exits_with(0);
    }
    let status = waits_for("reset");
    assert_eq!((&status["state"], &status["test"]), (&"tripped".into(), &"night".into()));
    assert_eq!(status["trips"][0]["cause"], "bridge_disagreement");
    assert_eq!((status["trips"].as_array().unwrap().len(), &status["loaded"]), (1, &false.into()));
    ctl("end").exits_with(0);
    assert_eq!(run.exit_status(), Some(3));
    assert!(ctl("status").exits_with(2).stderr.contains("no run is writing"));

    assert_logged(&folder, &["cron: Refused: reset", r"cron: Note: \u{1b}[2J $(reboot)"]);
    let told = std::fs::read_to_string(folder.path("told")).unwrap();
    let told: Vec<Value> = told.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let find = |event: &str| told.iter().find(|notice| notice["event"] == event).unwrap();
    assert_eq!(
        (&find("test_ended")["test"], &find("test_ended")["passed"]),
        (&"day".into(), &true.into())
    );
    assert_eq!(find("trip")["interlock"]["subject"], "a2");
}

#[test]
fn an_alert_can_be_tested_and_a_signal_sends_one() {
    let folder = campaign();
    let pager = "test -e mended || { echo no route >&2; exit 1; }; echo $BLADERIG_EVENT >> told";
    let notify = format!("[operator]\nnotify = ['sh', '-c', '{pager}']\n\n[hydraulics]");
    folder.edit("forced-rig.toml", "[hydraulics]", &notify);
    let mut run = run_apart(&folder, "--speed 1");
    assert!(folder.run("ctl record alert").exits_with(1).stderr.contains("no route"));
    std::fs::write(folder.path("mended"), "").unwrap();
    folder.run("ctl record alert").exits_with(0);
    run.signal(Signal::SIGTERM);
    assert_eq!(run.exit_status(), Some(1));

    assert_logged(&folder, &["no route"]);
    let told = std::fs::read_to_string(folder.path("told")).unwrap();
    assert_eq!(Vec::from_iter(told.lines().filter(|it| *it != "waiting")), ["test", "run_ended"]);
}

#[test]
fn the_units_command_takes_an_amendment_from_a_file_and_needs_none_for_a_comment_or_a_pager() {
    let unit = std::fs::read_to_string(project().join("packaging/bladerig@.service")).unwrap();
    assert!(!unit.contains("SuccessExitStatus"));
    let flags = unit.split_once("--record record ").unwrap().1.split_once(" $OPTIONS").unwrap().0;
    let folder = campaign();
    let start_and_stop = || {
        let mut run = run_apart(&folder, flags);
        run.signal(Signal::SIGTERM);
        assert_eq!(run.exit_status(), Some(0));
    };
    start_and_stop();
    let harmless = "[operator]\nnotify = ['true']\n\n# Serviced in May.\n[hydraulics]";
    folder.edit("forced-rig.toml", "[hydraulics]", harmless);
    start_and_stop();

    folder.edit("campaign.toml", "cycles = 5\n", "cycles = 6\n");
    folder.run(&format!("{RUN} {flags}")).exits_with(2);
    std::fs::write(folder.path("amendment"), "QA\nOne more\n").unwrap();
    start_and_stop();
    assert!(!folder.path("amendment").exists());
    let verified = folder.run("verify record").exits_with(0).stdout;
    assert!(verified.contains("amended by QA: One more"), "{verified}");
}
