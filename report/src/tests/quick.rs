//! The report that takes the samples on trust.

use super::reporting::{part, report_of};
use super::*;
use crate::quick_report;

#[test]
fn a_quick_report_draws_the_same_without_reading_samples_or_old_peaks() {
    let lab = Lab::new(plan());
    long_test(&lab);
    assert_eq!(lab.folder().join("overview").read_dir().unwrap().count(), 1);
    let full = report_of(&lab);
    for name in ["samples/000003.parquet", "samples/000017.parquet", "peaks/000016.parquet"] {
        let length = fs::read(lab.folder().join(name)).unwrap().len();
        fs::write(lab.folder().join(name), vec![0; length]).unwrap();
    }
    let quick = quick_report(&lab.folder()).unwrap();
    let plots = |html: &str| {
        let plots = html.split("<svg").skip(1).map(|rest| rest.split("</svg>").next().unwrap());
        plots.map(str::to_owned).collect::<Vec<_>>()
    };
    assert!(plots(&quick.html) == plots(&full.html) && plots(&full.html).len() > 3);
    assert_eq!((full.verified, quick.verified, quick.damaged), (true, false, false));
    let cover = part(&quick, "cover");
    assert!(cover.contains("did not read again the samples of") && cover.contains("32 cycles"));
    assert!(!quick.html.contains("record verifies") && !full.html.contains("QUICK"));
    assert!(report_of(&lab).damaged);

    fs::remove_file(lab.folder().join("samples/000003.parquet")).unwrap();
    assert!(quick_report(&lab.folder()).unwrap().damaged);
}

#[test]
fn a_changed_overview_is_noticed() {
    let lab = Lab::new(plan());
    long_test(&lab);
    fs::write(lab.folder().join("overview/000016.json"), "{}").unwrap();
    assert_eq!(lab.verify().mismatches[0].file, "overview/000016.json");
    assert!(quick_report(&lab.folder()).unwrap().damaged);
}
