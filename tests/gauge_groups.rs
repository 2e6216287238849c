//! Rosettes and bolts, from the campaign file to the report.

use std::f64::consts::PI;

use crate::support::Folder;

const GROUPS: &str = r#"
    { channel = "a", flap = "2 µε/(kN·m)", calibrated = true },
    { channel = "b", flap = "1.5 µε/(kN·m)", calibrated = true },
    { channel = "c", flap = "-0.6 µε/(kN·m)", calibrated = true },
    { channel = "near", flap = "1.2 µε/(kN·m)", calibrated = true },
    { channel = "far", flap = "0.8 µε/(kN·m)", calibrated = true },
]
rosettes = [{ name = "web", gauges = ["a", "b", "c"], angles = ["0 deg", "45 deg", "90 deg"] }]
bolts = [{ name = "stud", gauges = ["near", "far"], angles = ["0 deg", "180 deg"], diameter = "30 mm", modulus = "210 GPa" }]"#;

fn gauged() -> Folder {
    let folder = Folder::copy_of("tests/faults");
    let root = "\"3 µε/(kN·m)\", calibrated = true }";
    folder.edit("static.toml", &format!("{root}]"), &format!("{root},{GROUPS}"));
    let mut rig = std::fs::read_to_string(folder.path("rig.toml")).unwrap();
    for (address, name) in (40..).zip(["a", "b", "c", "near", "far"]) {
        rig += &format!(
            "\n[[channel]]\nname = \"{name}\"\nserial = \"{name}\"\nlike = \"root-gauge\"\n\
             point = {{ table = \"input\", address = {address}, type = \"i16\" }}\n"
        );
    }
    std::fs::write(folder.path("rig.toml"), rig).unwrap();
    folder
}

#[test]
fn a_static_test_gives_the_shear_of_a_rosette_and_the_load_of_a_bolt() {
    let folder = gauged();
    let plan = folder.run("plan static.toml --json").exits_with(0).json();
    let run = "run static.toml --twin --speed max --unattended --record r --json";
    let summary = folder.run(run).exits_with(0).json();
    // Gauges are zeroed under the tare. Each kN·m beyond it gives as many µε as the file says.
    let root = &plan["tests"][0]["sections"][0];
    let [peak, tare] =
        [&root["peak_moment_Nm"], &root["tare_Nm"]["flap"]].map(|it| it.as_f64().unwrap());
    let unit = (peak - tare) * 1e-9;
    let stiffness = 210e9 * PI / 4.0 * 0.03 * 0.03;
    for groups in [&plan, &summary].map(|it| &it["tests"][0]["gauge_groups"]) {
        for (found, expected) in [
            (&groups[0]["rosette"]["shear"], (2.0 * 1.5 - 2.0 + 0.6) * unit),
            (&groups[1]["bolt"]["tension_N"], stiffness * unit),
            (&groups[1]["bolt"]["bending_Nm"], stiffness * 0.2 * unit * 0.03 / 8.0),
        ] {
            let ratio = found.as_f64().unwrap() / expected;
            assert!((ratio - 1.0).abs() < 0.01, "{found} for {expected}");
        }
    }
    folder.run("report r -o r.html --quick").exits_with(0);
    let report = std::fs::read_to_string(folder.path("r.html")).unwrap();
    for expected in ["greater principal strain", "stud"] {
        assert!(report.contains(expected), "the report lacks {expected:?}");
    }
}

#[test]
fn gauges_that_cannot_make_a_group_are_refused() {
    for (old, new, complaint) in [
        ("\"45 deg\"", "\"180 deg\"", "three different directions"),
        ("\"180 deg\"", "\"90 deg\"", "two opposite ones"),
        ("\"45 deg\", ", "", "give each gauge its angle"),
        ("[\"a\", ", "[\"mid-gauge\", ", "not one of the section's gauges"),
    ] {
        let folder = gauged();
        folder.edit("static.toml", old, new);
        let words = folder.run("plan static.toml").exits_with(2).error_in_one_line();
        assert!(words.contains(complaint), "{new}: {words}");
    }
}
