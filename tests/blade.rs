//! `bladerig blade`.

use std::process::{Command, Output};

use serde_json::Value;

/// A uniform blade whose first flap mode is at 1.875104² · √(EI/m) / (2π L²).
const TABLE: &str = "span [m],mass [kg/m],flap stiffness [N m2]\n0,50,2e7\n10,50,2e7\n";
const FIRST_FLAP_HZ: f64 = 3.539_17;

fn blade(table: &str, flags: &[&str]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("blade.csv");
    std::fs::write(&path, table).unwrap();
    Command::new(env!("CARGO_BIN_EXE_bladerig"))
        .arg("blade")
        .arg(path)
        .args(flags)
        .output()
        .unwrap()
}

#[test]
fn a_table_without_edge_stiffness_gives_flap_modes_and_says_so() {
    let output = blade(TABLE, &["--json"]);
    let found: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((&found["mass_kg"], &found["centre_of_gravity_m"]), (&500.0.into(), &5.0.into()));
    let modes = found["modes"].as_array().unwrap();
    assert!(modes.iter().all(|mode| mode["direction"] == "flap"));
    assert!((modes[0]["frequency_hz"].as_f64().unwrap() / FIRST_FLAP_HZ - 1.0).abs() < 1e-3);
    assert!(String::from_utf8_lossy(&output.stderr).contains("edge modes are unknown"));
}

#[test]
fn four_times_the_stiffness_doubles_the_edge_frequency() {
    let text = String::from_utf8(blade(TABLE, &["--edge-to-flap", "4"]).stdout).unwrap();
    assert!(
        text.lines().any(|line| line.starts_with("Edge 1") && line.ends_with("7.078 Hz")),
        "{text}"
    );
}

#[test]
fn a_length_without_its_unit_or_a_bad_table_is_bad_input() {
    assert_eq!(blade(TABLE, &["--length", "10"]).status.code(), Some(2));
    let output = blade(&TABLE.replace("10,50", "10,-50"), &[]);
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("mass in row 2"));
}

#[test]
fn half_of_a_uniform_blade_has_half_the_mass_and_four_times_the_frequency() {
    let found: Value =
        serde_json::from_slice(&blade(TABLE, &["--cut", "5 m", "--json"]).stdout).unwrap();
    assert_eq!((&found["mass_kg"], &found["centre_of_gravity_m"]), (&250.0.into(), &2.5.into()));
    assert!(
        (found["modes"][0]["frequency_hz"].as_f64().unwrap() / FIRST_FLAP_HZ - 4.0).abs() < 4e-3
    );
    assert_eq!(blade(TABLE, &["--cut", "11 m"]).status.code(), Some(2));
}
