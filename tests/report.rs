//! `bladerig report`, on a record of the twin.

use std::fs;

use crate::support::Folder;

/// In place of the example's whole programme.
const TESTS: &str = r#"
[[test]]
id = "pull"
kind = "static"
rigging = "flatwise"
load = "flatwise"
dwell = "1 s"
hold = "2 s"

[[test]]
id = "cycles"
kind = "forced"
rigging = "flatwise"
flap = { frequency = "1 Hz", ratio = 0.1 }
cycles = 400_000
"#;

/// The text of each cell in the table whose caption starts with `caption`, head first.
fn table(html: &str, caption: &str) -> Vec<Vec<String>> {
    let (_, rest) = html.split_once(&format!("<caption>{caption}")).unwrap();
    let cells = |row: &str| {
        let texts = row.split("<t").filter(|cell| cell.starts_with(['d', 'h']));
        let text = |cell: &str| cell.split(['>', '<']).nth(1).unwrap().replace("&#x2f;", "/");
        texts.map(text).collect()
    };
    rest.split_once("</table>").unwrap().0.split("<tr>").skip(1).map(cells).collect()
}

#[test]
fn the_reports_figures_are_those_of_verify() {
    let folder = Folder::copy_of("examples/tidal");
    let campaign = fs::read_to_string(folder.path("campaign.toml")).unwrap();
    let (before_tests, _) = campaign.split_once("\n[[test]]").unwrap();
    fs::write(folder.path("campaign.toml"), format!("{before_tests}{TESTS}")).unwrap();
    folder.run("run campaign.toml --record record --twin --speed max --unattended");
    // The campaign fails, since nothing tests the edges.
    let verified = folder.run("verify record --json").exits_with(1).json();
    assert_eq!(verified["verified"], true);
    let written = folder.run("report record -o report.html --json").exits_with(0).json();
    let html = fs::read_to_string(folder.path("report.html")).unwrap();

    for key in ["digest", "outcome", "verified"] {
        assert_eq!(written[key], verified[key]);
    }
    assert!(html.contains(verified["digest"].as_str().unwrap()));
    let tests = &verified["tests"];
    assert!(html.contains(&format!("held for {:.2} s", tests[0]["hold_s"].as_f64().unwrap())));
    let cycles = (tests[1]["cycles"].as_f64().unwrap() * 10.0).round() / 10.0;
    assert!(html.contains(&format!("; {cycles} cycles")));
    for (test, caption, head, key, unit) in [
        (0, "Sections in pull", "Peak, kN·m", "peak_moment_Nm", 1e3),
        (0, "Sections in pull", "Held / target", "held_share", 1.0),
        (1, "Sections after cycles", "Peak, kN·m", "peak_moment_Nm", 1e3),
        (1, "Sections after cycles", "Damage / target", "damage_ratio", 1.0),
    ] {
        let (rows, sections) = (table(&html, caption), tests[test]["sections"].as_array().unwrap());
        let column = rows[0].iter().position(|own| own == head).unwrap();
        assert_eq!((rows.len(), sections.len()), (5, 4));
        for (row, section) in rows[1..].iter().zip(sections) {
            let printed: f64 = row[column].parse().unwrap();
            let rounded: f64 =
                format!("{:.3e}", section[key].as_f64().unwrap() / unit).parse().unwrap();
            assert_eq!(printed, rounded, "{key} at {} m", row[0]);
        }
    }

    fs::write(folder.path("record/samples/extra.arrows"), "").unwrap();
    folder.run("report record -o report.html").exits_with(1);
    assert!(fs::read_to_string(folder.path("report.html")).unwrap().contains("DOES NOT VERIFY"));
    folder.run("report record -o nowhere/report.html").exits_with(2);
}

#[test]
fn a_folder_that_is_no_record_is_bad_input_and_writes_nothing() {
    let folder = Folder::empty();
    folder.run("report . -o report.html").exits_with(2);
    assert!(!folder.path("report.html").exists());
}

#[test]
fn damage_that_a_spiking_gauge_has_counted_needs_judgement() {
    let folder = Folder::copy_of("tests/faults");
    let fault = "--fault spiking-sensor:mid-gauge=20%@12s";
    folder.run(&format!("run forced.toml --record r --twin --speed max --unattended {fault}"));
    let report = folder.run("report r -o r.html --json").exits_with(0).json();
    let open = report["open_deviations"].to_string();
    assert!(open.contains("Sensor: ") && open.contains("mid-gauge"), "{open}");
    let page = std::fs::read_to_string(folder.path("r.html")).unwrap();
    assert!(page.contains("but mid-gauge failed a health check"));
}
