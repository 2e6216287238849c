//! The three export formats, read back by the `tables` crate or as text.

use super::*;

/// Channel 0 is a force with a gain of 2, and reads 0, 1, 2 … with a stale sample at 3.
fn recorded(plan: Plan) -> Lab {
    let mut lab = Lab::new(plan);
    lab.plan.facility.channels[0].gain = 2.0;
    let mut run = lab.begin();
    run.start(STATIC);
    for tick in 0..200 {
        run.frame.raw[0] = f64::from(tick);
        run.frame.quality[0] = if tick == 3 { Quality::Stale } else { Quality::Good };
        run.stay(Stage::Hold, TARGET, 1);
    }
    run.end();
    run.stay(Stage::Idle, 0.0, 10);
    run.finish();
    lab
}

fn export(lab: &Lab, selection: Selection, format: Format, name: &str) -> Result<u64, ExportError> {
    let signals = [0, Signal::of_moments(&lab.plan, 1)];
    lab.record().export(&selection, &signals, format, &lab.path(name), |_| ())
}

#[test]
fn csv_has_units_and_only_the_selected_rows() {
    let lab = recorded(plan());
    let selection = Selection { from_s: Some(0.02), to_s: Some(0.03), ..Selection::default() };
    assert_eq!(export(&lab, selection, Format::Csv, "a.csv").unwrap(), 2);
    let expected = "time [s],test,stage,cycles,frequency [Hz],missed,force-0a [N],flap_moment_2m [N·m]\n\
                    0.02,static,hold,0.0,0.0,0.0,4.0,1000.0\n\
                    0.03,static,hold,0.0,0.0,0.0,,1000.0\n";
    assert_eq!(fs::read_to_string(lab.path("a.csv")).unwrap(), expected);

    export(&lab, Selection { raw: true, ..selection }, Format::Csv, "a.csv").unwrap();
    let raw = fs::read_to_string(lab.path("a.csv")).unwrap();
    assert!(
        raw.contains("raw.force-0a,quality.force-0a")
            && raw.contains(",2.0,good,")
            && raw.contains(",,stale,")
    );
}

#[test]
fn parquet_and_tdms_read_back_with_their_units() {
    let lab = recorded(plan());
    for (format, name) in [(Format::Parquet, "a.parquet"), (Format::Tdms, "a.tdms")] {
        let selection =
            Selection { test: Some(STATIC), from_s: Some(0.04), ..Selection::default() };
        export(&lab, selection, format, name).unwrap();
        let table = tables::Table::read(&lab.path(name), &tables::Options::default()).unwrap();
        let column = table.header().find("force-0a").unwrap();
        let forces = table.si(column, mechanics::units::Dimension::FORCE).unwrap();
        assert_eq!(forces, (4..200).map(|tick| f64::from(2 * tick)).collect::<Vec<_>>());
    }
}

#[test]
fn users_text_never_becomes_a_formula() {
    let mut plan = plan();
    plan.facility.channels[0].name = "=HYPERLINK(1)".to_owned();
    plan.tests[STATIC].id = " @a;+b,\"-c".to_owned();
    let lab = recorded(plan);
    export(&lab, Selection::default(), Format::Csv, "a.csv").unwrap();
    let mut reader = csv::Reader::from_path(lab.path("a.csv")).unwrap();
    assert_eq!(&reader.headers().unwrap()[6], "'=HYPERLINK(1) [N]");
    assert_eq!(&reader.records().next().unwrap().unwrap()[1], " '@a;'+b,\"'-c");
}

#[test]
fn a_failed_export_replaces_nothing() {
    let lab = recorded(plan());
    let all = Selection::default();
    for name in ["record/logbook.sqlite", "record/samples/new.csv", "record/samples/../format.txt"]
    {
        assert!(matches!(export(&lab, all, Format::Csv, name), Err(ExportError::InsideRecord(_))));
    }
    fs::write(lab.path("a.csv"), "earlier").unwrap();
    let nothing = Selection { test: Some(FATIGUE), ..all };
    assert!(matches!(export(&lab, nothing, Format::Csv, "a.csv"), Err(ExportError::NoRows)));
    fs::remove_file(lab.folder().join("samples/000002.arrows")).unwrap();
    assert!(matches!(export(&lab, all, Format::Csv, "a.csv"), Err(ExportError::Record(_))));
    assert_eq!(fs::read_to_string(lab.path("a.csv")).unwrap(), "earlier");
    assert_eq!(store::list(lab.scratch.path()).unwrap(), ["a.csv", "campaign.toml", "record"]);
}
