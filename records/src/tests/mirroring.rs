//! The second copy: it follows, gets lost, catches up, and stands in for the record.

use super::*;

fn mirrored(name: &str) -> Lab {
    let mut lab = Lab::new(plan());
    lab.options.mirror = Some(lab.path(name));
    lab
}

#[track_caller]
fn verified_mirror(lab: &Lab) -> Summary {
    let found = verify(lab.options.mirror.as_ref().unwrap(), |_, _| ()).unwrap();
    assert_eq!(found.mismatches, []);
    found.summary.unwrap()
}

fn times_told(run: &Run, words: &str) -> usize {
    run.recorder.recent().iter().filter(|entry| entry.fact.to_string().contains(words)).count()
}

#[test]
fn a_mirror_ends_as_a_sealed_record_with_the_same_digest_and_files() {
    let lab = mirrored("mirror");
    long_test(&lab);
    let (mut run, _) = lab.resume();
    run.log(Event::Trip(trip("door")));
    run.log(Event::Reset);
    run.pass_fatigue();
    let summary = run.finish();
    assert_eq!((verified_mirror(&lab), lab.verified()), (summary.clone(), summary));
    // SQLite lays out the same entries differently, and the seal has the hash of its file.
    let [ours, theirs] = ["record", "mirror"].map(|name| {
        let mut files = files(&lab.path(name));
        files.retain(|file| !["logbook.sqlite", "SHA256SUMS"].contains(&file.0.as_str()));
        files
    });
    assert!(ours == theirs && lab.path("mirror/SHA256SUMS").exists());
}

#[test]
fn a_test_goes_on_from_the_mirror_when_the_record_is_lost() {
    let lab = mirrored("mirror");
    let mut run = lab.begin();
    run.pass_static();
    run.start(FATIGUE);
    for _ in 0..3 {
        run.swing(1, [TARGET, 0.0], 0.0);
        run.log(Event::Note { text: "Ends a batch".to_owned() });
        assert_eq!(run.recorder.settle(), None);
    }
    drop(run);
    assert_eq!(verified_mirror(&lab), lab.verified());

    fs::remove_dir_all(lab.folder()).unwrap();
    fs::rename(lab.path("mirror"), lab.folder()).unwrap();
    let (mut run, resume) = lab.resume();
    assert_eq!((resume.test, resume.cycles), (FATIGUE, 3.0));
    run.pass_fatigue();
    let summary = run.finish();
    assert_eq!((summary.outcome, verified_mirror(&lab)), (Outcome::Completed, lab.verified()));
}

#[test]
fn a_lost_mirror_warns_and_catches_up() {
    let lab = mirrored("disk/mirror");
    fs::create_dir(lab.path("disk")).unwrap();
    let mut run = lab.begin();
    assert_eq!(run.recorder.settle(), None);
    fs::rename(lab.path("disk"), lab.path("away")).unwrap();
    run.pass_static();
    assert!(run.recorder.settle().is_some());
    run.stay(Stage::Idle, 0.0, 80);
    assert_eq!((times_told(&run, "mirror behind"), times_told(&run, "caught up")), (1, 0));
    assert_eq!(run.recorder.storage().state, StorageState::Fine);

    fs::rename(lab.path("away"), lab.path("disk")).unwrap();
    assert_eq!(run.recorder.settle(), None);
    run.stay(Stage::Idle, 0.0, 80);
    assert_eq!((times_told(&run, "mirror behind"), times_told(&run, "caught up")), (1, 1));
    run.pass_fatigue();
    assert_eq!(run.finish(), verified_mirror(&lab));
}

#[test]
fn a_mirror_that_hangs_holds_up_nothing() {
    let lab = mirrored("mirror");
    let mut run = lab.begin();
    assert_eq!(run.recorder.settle(), None);
    // Opening a pipe to write to it hangs until somebody reads.
    let pipe = lab.path("mirror/.statistics-000001.parquet.part");
    nix::unistd::mkfifo(&pipe, nix::sys::stat::Mode::S_IRWXU).unwrap();
    run.pass_static();
    run.pass_fatigue();
    assert!(lab.verified().tests.iter().all(|test| test.ended));
    assert!(verified_mirror(&lab).tests.iter().all(|test| !test.ended));

    fs::read(&pipe).unwrap();
    run.recorder.settle();
    assert_eq!(run.finish(), verified_mirror(&lab));
}

#[test]
fn a_mirror_that_missed_the_end_is_made_up_from_the_finished_record() {
    let lab = mirrored("disk/mirror");
    let summary = finished(&lab);
    assert!(summary.mirror_error.is_some() && summary.storage_error.is_none());
    let sealed = files(&lab.folder());
    fs::create_dir(lab.path("disk")).unwrap();
    assert!(matches!(lab.open(), Ok(Opened::Finished(again)) if again.mirror_error.is_none()));
    assert_eq!(verified_mirror(&lab).digest, summary.digest);
    assert!(files(&lab.folder()) == sealed, "a finished record was changed");
}

#[test]
fn a_mirror_that_was_cut_off_between_its_files_and_its_logbook_resumes() {
    let lab = mirrored("mirror");
    let mut run = lab.begin();
    run.pass_static();
    assert_eq!(run.recorder.settle(), None);
    let mut cut_off = files(&lab.path("mirror"));
    run.pass_fatigue();
    run.finish();
    let mut later = files(&lab.path("mirror"));
    later.retain(|file| file.0.contains('/'));
    cut_off.extend(later);

    restore(&lab.folder(), &cut_off);
    fs::remove_dir_all(lab.path("mirror")).unwrap();
    assert_eq!(lab.verified().coverage.rows, 110);
    let (mut run, resume) = lab.resume();
    assert_eq!(resume.test, FATIGUE);
    run.pass_fatigue();
    assert_eq!(run.finish(), lab.verified());
    assert!(files(&lab.path("record/unlisted")).iter().any(|file| file.0.contains("samples")));
}

#[test]
fn a_folder_that_holds_anything_else_is_never_made_a_mirror() {
    let other = Lab::new(plan());
    other.begin().finish();
    let remains = Lab::new(plan());
    finished(&remains);
    fs::remove_file(remains.folder().join("logbook.sqlite")).unwrap();
    let mut lab = Lab::new(plan());
    finished(&lab);
    let inside = lab.folder().join("copy");
    for folder in [other.folder(), remains.folder(), other.path(""), inside, lab.folder()] {
        let before = files(&folder);
        lab.options.mirror = Some(folder.clone());
        assert!(matches!(lab.open(), Err(Error::Mirror { .. })), "{}", folder.display());
        assert!(files(&folder) == before);
    }
}
