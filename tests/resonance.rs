//! Locked axes, springs, one-way masses and rotating masses, through the command line.

use std::f64::consts::{SQRT_2, TAU};

use crate::support::Folder;

/// The frequency and then each channel, about its mean, over some cycles of the record `r`.
fn swings(folder: &Folder, channels: &[&str], [from, to]: [u32; 2]) -> (f64, Vec<Vec<f64>>) {
    let (from, to) = (format!("cycle {from}"), format!("cycle {to}"));
    let mut export = folder.command(&["export", "r", "-o", "s.csv", "--from", &from, "--to", &to]);
    export.args(channels.iter().flat_map(|channel| ["--channel", channel]));
    assert!(export.output().unwrap().status.success());
    let text = std::fs::read_to_string(folder.path("s.csv")).unwrap();
    let column = |name: &str| -> Vec<f64> {
        let mut rows = text.lines().map(|line| line.split(','));
        let at = rows.next().unwrap().position(|head| head.starts_with(&format!("{name} [")));
        rows.map(|mut row| row.nth(at.unwrap()).unwrap().parse().unwrap()).collect()
    };
    let about_its_mean = |name: &&str| {
        let values = column(name);
        let middle = mean(values.iter().copied());
        values.iter().map(|value| value - middle).collect()
    };
    (mean(column("frequency").into_iter()), channels.iter().map(about_its_mean).collect())
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

fn amplitude(values: &[f64]) -> f64 {
    SQRT_2 * mean(values.iter().map(|value| value * value)).sqrt()
}

#[test]
fn the_elliptical_demo_keeps_its_phase_and_tests_every_point() {
    let folder = Folder::empty();
    let summary = folder.run("demo --example elliptical --record r --json").exits_with(0).json();
    let [reported, truth] =
        [&summary["tests"][0], &summary["truth"][0]].map(|it| it["sections"].as_array().unwrap());
    assert_eq!((reported.len(), truth.len()), (4, 4));
    for (reported, truth) in reported.iter().zip(truth) {
        let [reported, true_peak] =
            [reported, truth].map(|it| it["peak_moment_Nm"].as_f64().unwrap());
        assert!((reported / true_peak - 1.0).abs() < 0.005, "{reported} for {true_peak}");
        assert!(truth["damage_ratio"].as_f64() >= Some(1.0), "{truth}");
    }

    // Two sine waves correlate by the cosine of the phase between them.
    let (_, gauges) = swings(&folder, &["pressure-0", "trailing-0"], [20, 80]);
    let product = mean(gauges[0].iter().zip(&gauges[1]).map(|(flap, edge)| flap * edge));
    let seen = (2.0 * product / amplitude(&gauges[0]) / amplitude(&gauges[1])).acos().to_degrees();
    let recorded = summary["tests"][0]["phase_deg"].as_array().unwrap().iter();
    for phase in recorded.map(|it| it.as_f64().unwrap()).chain([seen]) {
        assert!((phase - 95.0).abs() < 3.0, "{phase}");
    }

    assert_eq!(folder.run("verify r --json").exits_with(0).json()["tests"], summary["tests"]);
    folder.run("report r -o r.html --quick").exits_with(0);
    let report = std::fs::read_to_string(folder.path("r.html")).unwrap();
    for expected in ["a spring of", "a one-way mass of"] {
        assert!(report.contains(expected), "the report lacks {expected:?}");
    }
}

#[test]
fn a_rotating_mass_pushes_with_its_mass_times_its_acceleration() {
    let folder = Folder::copy_of("tests/faults");
    folder.edit("rotor.toml", "span = \"16 m\"", "span = \"13 m\"");
    folder.run("run rotor.toml --twin --speed max --unattended --record r").exits_with(0);
    let (frequency, read) = swings(&folder, &["rotor-force", "rotor-stroke", "tip"], [8, 28]);
    assert!((amplitude(&read[1]) / 0.2 - 1.0).abs() < 0.01, "{}", amplitude(&read[1]));
    let place: Vec<_> = read[1].iter().zip(&read[2]).map(|(own, saddle)| saddle + own).collect();
    let expected = 50.0 * (TAU * frequency).powi(2) * amplitude(&place);
    assert!(
        (amplitude(&read[0]) / expected - 1.0).abs() < 0.02,
        "{}, {expected}",
        amplitude(&read[0])
    );
}

#[test]
fn the_spare_force_of_a_rotating_mass_takes_moment_from_the_sections_beyond_it() {
    let outer_over_root = |mass: u32| {
        let folder = Folder::copy_of("tests/faults");
        folder.edit("rotor.toml", "span = \"13 m\"", "span = \"9 m\"");
        folder.edit("rotor.toml", "span = \"6 m\"\n", "span = \"12 m\"\n");
        folder.edit("rotor.toml", "\"6 m\", flap_range = \"250", "\"12 m\", flap_range = \"60");
        // The saddle makes up for the mass, so the mode stays the same.
        folder.edit("rotor.toml", "\"50 kg\"", &format!("\"{mass} kg\""));
        folder.edit("rotor.toml", "\"80 kg\"", &format!("\"{} kg\"", 200 - mass));
        let plan = folder.run("plan rotor.toml --json").exits_with(0).json();
        let range = |at: usize| plan["tests"][0]["sections"][at]["range_Nm"]["flap"].as_f64();
        range(1).unwrap() / range(0).unwrap()
    };
    assert!(outer_over_root(130) < 0.99 * outer_over_root(80));
}

#[test]
fn a_set_up_that_cannot_work_is_refused_with_its_remedy() {
    let (ellipse, rotor, rig) = ("elliptical.toml", "rotor.toml", "exciter-rig.toml");
    for (file, old, new, complaint) in [
        (ellipse, "lock = \"1:1\"", "phase = \"90 deg\"", "only locked axes have a phase"),
        (ellipse, "\"1:1\"", "\"1:3\"", "1:2"),
        (ellipse, "\"1:1\"", "\"1:1\", frequency = \"1 Hz\"", "remove `frequency`"),
        (ellipse, "\"exciter\" }", "\"exciter\", lock = \"1:1\" }", "no axis is at resonance"),
        (ellipse, "\"exciter\" }", "[\"exciter\", \"exciter\"] }", "name each actuator once"),
        (ellipse, "stiffness = \"20 kN/m\"", "", "neither a spring nor a mass"),
        (ellipse, "mass_up_to", "turn = \"50 deg\"\nmass_up_to", "between -45° and 45°"),
        (
            ellipse,
            "0.1 m\" }\nstiffness = \"1.5",
            "0.1 m\" }\nstiffness = \"0.05",
            "make it stiffer",
        ),
        (rotor, "\"50 kg\"", "\"20 kg\"", "set its `eccentricity` between"),
        (rig, "\"1.5 s\"", "\"20 s\"", "needs a `run_up` of"),
    ] {
        let folder = Folder::copy_of("tests/faults");
        folder.edit(file, old, new);
        let campaign = if file == rig { rotor } else { file };
        let words = folder.run(&format!("plan {campaign}")).exits_with(2).error_in_one_line();
        assert!(words.contains(complaint), "{new}: {words}");
    }
}
