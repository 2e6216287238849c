//! Closed segments as Parquet: nothing is lost, whenever the work is cut short.

use parquet::file::reader::{FileReader, SerializedFileReader};

use super::*;

const RAW: Selection = Selection { test: None, from_s: None, to_s: None, raw: true };

fn names_in(lab: &Lab, folder: &str) -> Vec<String> {
    store::list(&lab.folder().join(folder)).unwrap()
}

#[test]
fn every_bit_of_a_converters_readings_survives() {
    let odd = [7.0, -0.0, 0.5, 4e9, f64::NAN, f64::from(i32::MIN), f64::from(i32::MAX)];
    let mut plan = plan();
    let channels = &mut plan.facility.channels[..odd.len()];
    channels.iter_mut().for_each(|channel| channel.resolution = Some(1.0));
    let lab = Lab::new(plan);
    // Each channel has its odd reading in the second batch, after a stale one in the first.
    let reading = |channel: usize, tick: i32| match tick {
        3 => f64::NAN,
        100 => odd[channel],
        _ => f64::from(tick * tick - 5000),
    };
    let mut run = lab.begin();
    for tick in 0..200 {
        (0..odd.len()).for_each(|channel| run.frame.raw[channel] = reading(channel, tick));
        run.tick();
    }
    run.finish();
    assert_eq!(names_in(&lab, "samples"), ["000001.parquet"]);
    assert_eq!(names_in(&lab, "streams"), [""; 0]);
    let stored = lab.samples(RAW);
    for channel in 0..odd.len() {
        let written = (0..200).map(|tick| reading(channel, tick).to_bits());
        assert!(stored.columns[channel].iter().map(|it| it.to_bits()).eq(written), "{channel}");
    }
    assert_eq!([2, 3].map(|row| stored.quality(row, 0)), [Quality::Good, Quality::Invalid]);
    lab.verified();
}

#[test]
fn a_record_of_format_1_goes_on_in_format_1_and_gives_the_same_figures() {
    let [old, new] = [1, 2].map(|format| {
        let lab = Lab::new(plan());
        fs::create_dir(lab.folder()).unwrap();
        let text = format!("bladerig record format {format}\n");
        fs::write(lab.folder().join("format.txt"), text).unwrap();
        lab.begin().pass_static();
        let (mut run, _) = lab.resume();
        run.pass_fatigue();
        assert_eq!(run.finish(), lab.verified());
        lab
    });
    let is_new = |name: &str| name.ends_with(".parquet") || name.starts_with("streams");
    assert!(!files(&old.folder()).iter().any(|file| is_new(&file.0)));
    let [old, new] = [old, new].map(|lab| {
        let peaks: Vec<_> = lab.record().peaks(FATIGUE).map(Result::unwrap).collect();
        format!("{:?}", (Summary { digest: None, ..lab.verified() }, lab.samples(RAW), peaks))
    });
    assert!(old == new);
}

#[test]
fn a_segment_that_cannot_be_compacted_stays_a_stream_until_the_next_run() {
    let lab = Lab::new(plan());
    let mut run = lab.begin();
    fs::write(lab.folder().join("samples"), "").unwrap();
    run.pass_static();
    assert_eq!(run.finish().storage_error, None);
    let record = lab.record();
    let warnings = record.entries().iter().map(|entry| entry.fact.to_string());
    assert_eq!(warnings.filter(|words| words.contains("not compacted")).count(), 1);
    assert_eq!(lab.verified().coverage.rows, 110);

    fs::remove_file(lab.folder().join("samples")).unwrap();
    lab.resume().0.finish();
    assert_eq!(names_in(&lab, "streams"), [""; 0]);
    assert_eq!(lab.verified().coverage.rows, 110);
}

#[test]
fn a_crash_at_any_step_of_compacting_loses_nothing() {
    const STREAM: &str = "streams/000001.arrows";
    const PARQUET: &str = "samples/000001.parquet";
    let lab = Lab::new(plan());
    lab.begin().pass_static();
    // The file is written by now, but the logbook does not know of it.
    let unlogged = files(&lab.folder());
    let bytes = |name: &str| unlogged.iter().find(|file| file.0 == name).unwrap().1.clone();
    let (stream, parquet) = (bytes(STREAM), bytes(PARQUET));
    let mut unwritten = unlogged.clone();
    unwritten.retain(|file| file.0 != PARQUET);
    let (mut run, _) = lab.resume();
    run.recorder.settle();
    drop(run);
    let logged = files(&lab.folder());
    assert!(!lab.folder().join(STREAM).exists());

    let half = &parquet[..parquet.len() / 2];
    for (state, name, left) in [
        (&unwritten, ".samples-000001.parquet.part", half),
        (&unwritten, PARQUET, half),
        (&unwritten, PARQUET, &parquet[..]),
        (&logged, STREAM, &stream[..]),
    ] {
        restore(&lab.folder(), state);
        fs::create_dir_all(lab.folder().join(name).parent().unwrap()).unwrap();
        fs::write(lab.folder().join(name), left).unwrap();
        assert_eq!(lab.verified().coverage.rows, 110);
        let (mut run, _) = lab.resume();
        run.pass_fatigue();
        assert_eq!(run.finish().tests[STATIC].hold_s, 1.09);
        let found = lab.verify();
        assert_eq!((found.sealed, found.mismatches, found.notes), (true, vec![], vec![]), "{name}");
    }
}

#[test]
fn a_reader_keeps_a_stream_that_is_compacted_under_it() {
    let lab = Lab::new(plan());
    let mut run = lab.begin();
    run.pass_static();
    let record = lab.record();
    run.recorder.settle();
    assert_eq!(names_in(&lab, "streams"), ["000002.arrows"]);
    assert_eq!(record.samples(&RAW).map(|batch| batch.unwrap().len()).sum::<usize>(), 110);
}

#[test]
fn one_channel_is_read_and_checked_without_the_others() {
    let lab = Lab::new(plan());
    finished(&lab);
    let path = lab.folder().join("samples/000001.parquet");
    let reader = SerializedFileReader::new(fs::File::open(&path).unwrap()).unwrap();
    let mut columns = reader.metadata().row_group(0).columns().iter();
    let second = columns.find(|column| column.column_descr().name() == "raw.force-0b");
    let (start, length) = second.unwrap().byte_range();
    let mut bytes = fs::read(&path).unwrap();
    bytes[(start + length - 1) as usize] ^= 1;
    fs::write(&path, bytes).unwrap();
    let record = lab.record();
    let reads = |signal| record.samples_of(&RAW, &[signal]).all(|batch| batch.is_ok());
    assert_eq!([0, 1, 2].map(reads), [true, false, true]);
}
