//! A refusal's advice works wherever a table is read, and oversized input is refused in short.

use std::fs;

use serde_json::Value;

use crate::support::Folder;

const HEAD: &str = "span [m];mass [kg/m];flap stiffness [MN m2];edge stiffness [MN m2];chord [m]";

/// Blades of 10 m, with a doubt each about the table, the decimal mark and the dates.
fn doubtful_blades() -> [String; 3] {
    let rows = |mass: &str| format!("0;{mass};300;400;1\n10;{mass};300;400;1\n");
    [
        format!("{HEAD}\n{}\nSpare\n{HEAD};twist [deg]\n0;9;9;9;1;0\n10;9;9;9;1;0\n", rows("150")),
        format!("{HEAD}\n{}", rows("150.000")),
        format!("{HEAD};made\n{}", rows("150").replace('\n', ";01/03/2025\n")),
    ]
}

/// What stands between `before` and the end of its line, as alternatives.
#[track_caller]
fn advice(message: &str, before: &str) -> Vec<String> {
    let (_, rest) = message.split_once(before).unwrap_or_else(|| panic!("no advice in: {message}"));
    let line = rest.lines().next().unwrap().trim_end_matches(" beside the file's name");
    line.split(" or ").map(|option| option.trim_matches('`').to_owned()).collect()
}

/// The result of the command with each option that its refusal offers.
#[track_caller]
fn follow_flags(folder: &Folder, command: &str) -> Vec<Value> {
    let flags = advice(&folder.run(command).exits_with(2).stderr, ": give ");
    flags
        .iter()
        .map(|flag| folder.run(&format!("{command} {flag} --json")).exits_with(0).json())
        .collect()
}

/// The plan with each key that its refusal offers, put after `place`.
#[track_caller]
fn follow_keys(folder: &Folder, place: &str, join: &str) -> Vec<Value> {
    let keys = advice(&folder.run("plan campaign.toml").exits_with(2).stderr, "help: add ");
    let plan = |key: &String| {
        let with_key = format!("{place}{join}{key}");
        folder.edit("campaign.toml", place, &with_key);
        let plan = folder.run("plan campaign.toml --json").exits_with(0).json();
        folder.edit("campaign.toml", &with_key, place);
        plan
    };
    keys.iter().map(plan).collect()
}

fn tidal_with(name: &str, text: &str) -> Folder {
    let folder = Folder::copy_of("examples/tidal");
    fs::write(folder.path(name), text).unwrap();
    folder
}

#[test]
fn blade_takes_each_option_that_it_advises() {
    let masses = doubtful_blades().map(|text| {
        let found = follow_flags(&tidal_with("a", &text), "blade a");
        found.iter().map(|blade| blade["mass_kg"].as_f64().unwrap()).collect::<Vec<_>>()
    });
    assert_eq!(masses, [[1500.0, 90.0], [1500.0, 1.5e6], [1500.0, 1500.0]]);
    let folder = tidal_with("a", &format!("3;4\n{HEAD}\n0;1;9;9;1\n10;1;9;9;1\n"));
    assert_eq!(follow_flags(&folder, "blade a")[0]["mass_kg"], 10.0);
}

#[test]
fn analyse_takes_each_option_that_it_advises() {
    let [tables, marks, _] = doubtful_blades().map(|text| tidal_with("a", &text));
    let figures = |folder: &Folder, command: &str, pointer: &str| {
        let found = follow_flags(folder, command);
        found.iter().map(|one| one.pointer(pointer).unwrap().as_f64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(figures(&tables, "analyse stats a -c mass", "/channels/0/max"), [150.0, 9.0]);
    assert_eq!(figures(&marks, "analyse stats a -c mass", "/channels/0/max"), [150.0, 150e3]);
    let dates = tidal_with("a", "day,x\n01/01/2025,0\n01/02/2025,1\n");
    let durations = figures(&dates, "analyse rainflow a -c x --slope 4", "/equivalent_loads/0/neq");
    assert_eq!(durations, [31.0 * 86_400.0, 86_400.0]);
}

#[test]
fn a_clock_in_an_unknown_unit_is_named() {
    let folder = tidal_with("a", "Time [ticks],x\n0,1\n1,2\n");
    let said = folder.run("analyse columns a -c x").exits_with(0).stderr;
    assert!(said.contains("the unit \"ticks\", which is not known"), "{said}");
}

#[test]
fn advice_on_a_sites_file_reaches_that_file() {
    let seas = "Hm0 [m],Te [s]\n1,8\n\nHm0 [m],Te [s],hours\n1,8,5\n";
    let folder = tidal_with("site", seas);
    fs::write(folder.path("a"), "Hm0 [m],Te [s],P [kW]\n1,8,20\n1,8,20\n1,8,20\n").unwrap();
    assert_eq!(follow_flags(&folder, "analyse power a --power P --site site").len(), 2);
}

#[test]
fn each_table_of_a_campaign_takes_the_keys_that_are_advised_and_is_listed_in_the_plan() {
    let twice = |name: &str| {
        let folder = Folder::copy_of("examples/tidal");
        let text = fs::read_to_string(folder.path(name)).unwrap();
        let wider = text.replace('\n', ",1\n").replacen(",1\n", ",spare\n", 1);
        fs::write(folder.path(name), format!("{text}\n{wider}")).unwrap();
        (folder, text.lines().count())
    };
    for (name, join) in [("blade.csv", "\n"), ("sea.csv", ", ")] {
        let (folder, lines) = twice(name);
        let plans = follow_keys(&folder, &format!("file = \"{name}\""), join);
        for (plan, first) in plans.iter().zip([2, lines + 3]) {
            let rows =
                format!("{name}: {} rows from lines {first} to {}", lines - 1, first + lines - 2);
            assert!(plan["sources"].to_string().contains(&rows), "{}", plan["sources"]);
        }
    }
    let folder = tidal_with("loads.csv", "span [m];flap [kN·m]\n0;1.500\n9;0\n");
    let place = "[design_loads.moments]\nfile = \"loads.csv\"";
    folder.edit("campaign.toml", "[blade]", &format!("{place}\naxes = \"rotor\"\n[blade]"));
    assert_eq!(follow_keys(&folder, place, "\n").len(), 2);
}

#[test]
fn a_sea_may_be_given_by_its_parameters() {
    let folder = Folder::copy_of("examples/tidal");
    folder.edit("campaign.toml", "file = \"sea.csv\"", "hs = \"3 m\", tp = \"9 s\", seed = 4");
    let sea = |folder: &Folder| {
        let plan = folder.run("plan campaign.toml --json").exits_with(0).json();
        plan["tests"].as_array().unwrap().iter().find(|test| test["id"] == "sea").unwrap().clone()
    };
    let first = sea(&folder);
    assert_eq!(first, sea(&folder));
    folder.edit("campaign.toml", "seed = 4", "seed = 5, peak_factor = 1");
    assert_ne!(first["actuators"], sea(&folder)["actuators"]);
    folder.edit("campaign.toml", "peak_factor = 1", "peak_factor = 0.5");
    assert!(folder.run("plan campaign.toml").exits_with(2).stderr.contains("from 1 to 10"));
}

#[test]
fn oversized_input_gets_a_short_refusal() {
    let keys = |count: u32| (0..count).map(|key| format!("k{key} = 1\n")).collect::<String>();
    let names: Vec<String> = (0..20_001).map(|column| format!("c{column}")).collect();
    for (command, text, words) in [
        ("plan", "[[section]]\n".repeat(201), "201 items, and the limit is 200"),
        ("plan", "[[test]]\n".repeat(501), "the limit is 500"),
        ("plan", format!("[[test]]\nblocks = [{}]", "{},".repeat(5001)), "the limit is 5000"),
        ("plan", keys(1001), "the limit is 1000"),
        ("plan", keys(1000), "more problems than these 50"),
        ("plan", format!("a = {}", "[".repeat(50_000)), "a:1"),
        ("plan", format!("standard = \"{}\"", "é".repeat(50_000)), "`standard` cannot be"),
        ("blade", format!("{HEAD}\n{}", "0;1;1;1;1\n".repeat(2001)), "more than 2000 rows"),
        ("analyse stats", format!("{}\n1,2\n", names.join(",")), "more than 20000 columns"),
        ("analyse stats", format!("{}\n1,2\n", names[..1003].join(",")), "more than 1000 names"),
    ] {
        let message = tidal_with("a", &text).run(&format!("{command} a")).exits_with(2).stderr;
        assert!(message.contains(words) && message.len() < 20_000, "{words}: {message:.2000}");
    }
}

const CHANNELS: &str = "Strain channels of the root
Name;Point table;Point address;Point type;Gain [µε];Range min [µε];Range max [µε];S/N;Calibrated;Uncertainty;Like;Cable
cap;input;200;i16;0,25;-8000;8000;0071;23.11.2026;0,5 %;;red
other-cap;input;201;i16;;;;SG-2;;2 µε;cap;blue
";

/// A proof load of stated forces, with one gauge from [`CHANNELS`].
const PROOF: &str = r#"
name = "Channels from a sheet"
rig = "rig.toml"
standard = "wind"
blade = { file = "stout.csv", edge_to_flap = 3, chord = "0.8 m" }
section = [{ span = "0 m", gauges = [{ channel = "other-cap", flap = "1.5 µε/(kN·m)" }] }]
saddle = [{ name = "middle", span = "5 m", mass = "200 kg" }]
rigging = [{ name = "rod", link = [{ actuator = "inner", kind = "rod", saddle = "middle", anchor = { along = "5 m", down = "2 m" }, stiffness = "3 MN/m" }] }]
test = [{ id = "proof", kind = "static", forces = { inner = "40 kN" }, levels = 2, inspect_after = false }]
"#;

fn lab_with_a_sheet() -> Folder {
    let folder = Folder::copy_of("tests/faults");
    let sheet = r#"channel_sheet = { file = "channels.csv", columns = { serial = "S/N" }, ignore = "Cable" }"#;
    folder.edit("rig.toml", "[[bus]]", &format!("{sheet}\n[[bus]]"));
    fs::write(folder.path("channels.csv"), CHANNELS).unwrap();
    fs::write(folder.path("proof.toml"), PROOF).unwrap();
    folder
}

#[test]
fn channels_come_from_a_sheet_which_the_record_keeps() {
    let (folder, run) =
        (lab_with_a_sheet(), "run proof.toml --record r --twin --speed max --unattended");
    folder.run(run).exits_with(0);
    let copy =
        |name: &str| fs::read_to_string(folder.path(&format!("r/inputs/000002/{name}"))).unwrap();
    assert_eq!(copy("channels.csv"), CHANNELS);
    let plan: Value = serde_json::from_str(&copy("plan.json")).unwrap();
    let channels = plan["facility"]["channels"].as_array().unwrap();
    let [cap, other] =
        ["cap", "other-cap"].map(|name| channels.iter().find(|it| it["name"] == name).unwrap());
    assert_eq!(
        (&cap["instrument"]["serial"], &cap["instrument"]["calibrated"]),
        (&"0071".into(), &"2026-11-23".into())
    );
    for (value, expected) in [(&other["gain"], 0.25e-6), (&other["range"][0], -8e-3)] {
        assert!((value.as_f64().unwrap() / expected - 1.0).abs() < 1e-12, "{other}");
    }
    folder.edit("channels.csv", "0,25", "0,26");
    assert!(folder.run(run).exits_with(2).stderr.contains("channels.csv"));
}

#[test]
fn each_mistake_in_a_sheet_is_named_by_its_row_and_column() {
    for (old, new, expected) in [
        ("SG-2", "", "channels.csv, row 4: `serial` is missing"),
        ("other-cap", "cap", "row 4, column 'Name': the name 'cap' is taken"),
        ("Uncertainty", "Doubt", "row 2, column 'Doubt': no key has this name"),
        ("23.11.2026", "03/11/2026", "`dates = 'day-first'`"),
        ("0,25", "1,250", "`decimal = 'point'`"),
    ] {
        let folder = lab_with_a_sheet();
        folder.edit("channels.csv", old, new);
        let problems = folder.run("plan proof.toml").exits_with(2).error_in_one_line();
        assert!(problems.replace('"', "'").contains(expected), "{expected}: {problems}");
    }
}
