use proptest::prelude::*;

use super::*;

/// Each range with its total count, in rising order.
fn by_range(cycles: Vec<Cycle>) -> Vec<(f64, f64)> {
    let mut totals: Vec<(f64, f64)> = Vec::new();
    for Cycle { range, count, .. } in sorted(cycles) {
        match totals.last_mut() {
            Some(total) if total.0 == range => total.1 += count,
            _ => totals.push((range, count)),
        }
    }
    totals
}

fn sorted(mut cycles: Vec<Cycle>) -> Vec<Cycle> {
    let key = |cycle: &Cycle| [cycle.range, cycle.mean, cycle.count];
    cycles.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap());
    cycles
}

/// ASTM E1049 5.4.4 step by step, on a whole series in memory.
fn by_the_standard(series: &[f64]) -> Vec<Cycle> {
    let mut series: Vec<f64> = series.iter().copied().filter(|value| value.is_finite()).collect();
    series.dedup();
    let turns = |&i: &usize| {
        i == 0
            || i + 1 == series.len()
            || (series[i] > series[i - 1]) == (series[i] > series[i + 1])
    };
    let (mut points, mut cycles) = (Vec::new(), Vec::new());
    for i in (0..series.len()).filter(turns) {
        points.push(series[i]);
        while let [.., a, b, c] = points[..] {
            if f64::abs(c - b) < f64::abs(b - a) {
                break;
            } else if points.len() == 3 {
                cycles.push(Cycle::between(a, b, 0.5));
                points.remove(0);
            } else {
                cycles.push(Cycle::between(a, b, 1.0));
                points.truncate(points.len() - 3);
                points.push(c);
            }
        }
    }
    cycles.extend(points.windows(2).map(|swing| Cycle::between(swing[0], swing[1], 0.5)));
    cycles
}

#[test]
fn the_astm_example_is_counted_as_published() {
    let cycles = count(&[-2., 1., -3., 5., -1., 3., -4., 4., -2.]);
    assert_eq!(by_range(cycles), [(3., 0.5), (4., 1.5), (6., 0.5), (8., 1.), (9., 0.5)]);
}

#[test]
fn ends_flat_peaks_and_the_residue_are_counted() {
    assert_eq!(by_range(count(&[1., 6., 2., 5., 0.])), [(3., 1.), (5., 0.5), (6., 0.5)]);
    assert_eq!(by_range(count(&[0., 5., 5., 0.])), [(5., 1.)]);
    assert_eq!(by_range(count(&[1., 2., 4., 8.])), [(7., 0.5)]);
    assert_eq!(by_range(count(&[0., 9., 4., 6., 1.])), [(2., 1.), (8., 0.5), (9., 0.5)]);
    assert_eq!(by_range(count(&[0., 1e3, 500., 503., 500., 503., 0.])), [(3., 2.), (1e3, 1.)]);
}

#[test]
fn a_series_that_never_moves_has_no_cycles() {
    for series in [&[7.0; 4][..], &[7.0; 3000], &[7.0], &[]] {
        assert_eq!(count(series), []);
    }
}

#[test]
fn a_count_resumes_from_its_checkpoint() {
    let (mut counter, mut cycles) = (Counter::default(), Vec::new());
    counter.extend(&[0., 10., 4.], |cycle| cycles.push(cycle));
    let checkpoint = serde_json::to_string(&counter).unwrap();
    let mut counter: Counter = serde_json::from_str(&checkpoint).unwrap();
    counter.extend(&[6., -10., 0.], |cycle| cycles.push(cycle));
    cycles.extend(counter.residue());
    assert_eq!(by_range(cycles), [(2., 1.), (10., 1.), (20., 0.5)]);
}

#[test]
fn a_missing_sample_is_reported_and_loses_no_cycle() {
    let (mut counter, mut cycles) = (Counter::default(), Vec::new());
    counter.extend(&[0., 5., f64::NAN, 1., 4., 0.], |cycle| cycles.push(cycle));
    cycles.extend(counter.residue());
    assert_eq!((by_range(cycles), counter.missing()), (vec![(3., 1.), (5., 1.)], 1));
}

#[test]
fn a_million_nearly_equal_cycles_leave_a_small_state() {
    let (mut counter, mut total, mut longest) = (Counter::default(), 0.0, 0);
    for swing in 0..=2_000_000 {
        let swing = f64::from(swing);
        let amplitude = 1.0 + 1e-9 * swing + 1e-3 * (swing * swing).sin();
        counter.push(if swing % 2.0 == 0.0 { amplitude } else { -amplitude }, |c| total += c.count);
        longest = longest.max(counter.open.len());
    }
    assert_eq!(total + counter.residue().map(|cycle| cycle.count).sum::<f64>(), 1e6);
    assert!(longest < 100, "{longest} points were open");
}

#[test]
fn a_matrix_keeps_the_count_and_average_of_each_bin() {
    let mut matrix = Matrix::new(10.0, 5.0);
    for (range, mean, count) in [(10.0, -1.0, 1.0), (4.0, -4.0, 2.0), (10.5, 0.0, 0.5)] {
        matrix.add(Cycle { range, mean, count });
    }
    let matrix: Matrix = serde_json::from_str(&serde_json::to_string(&matrix).unwrap()).unwrap();
    let cell = |ranges, means, [range, mean, count]: [f64; 3]| Cell {
        ranges,
        means: Some(means),
        cycles: Cycle { range, mean, count },
    };
    let expected =
        [cell([0., 10.], [-5., 0.], [6., -3., 3.]), cell([10., 20.], [0., 5.], [10.5, 0., 0.5])];
    assert_eq!(matrix.cells().collect::<Vec<_>>(), expected);
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    /// Few levels give many flat spots and equal ranges, which is where counters differ.
    #[test]
    fn counting_does_not_depend_on_the_chunks(
        steps in prop::collection::vec(0..1_000_000, 0..5000),
        levels in prop::sample::select(vec![2, 3, 7, 100, 1_000_000]),
        gap in 0..10_000_usize,
        lengths in prop::collection::vec(1..3000_usize, 1..6),
    ) {
        let mut series: Vec<f64> = steps.iter().map(|step| f64::from(step % levels)).collect();
        if let Some(sample) = series.get_mut(gap) {
            *sample = f64::NAN;
        }
        let (mut counter, mut cycles, mut rest) = (Counter::default(), Vec::new(), &series[..]);
        for length in lengths.iter().cycle().take(series.len()) {
            let chunk;
            (chunk, rest) = rest.split_at(rest.len().min(*length));
            counter.extend(chunk, |cycle| cycles.push(cycle));
        }
        cycles.extend(counter.residue());
        prop_assert_eq!(sorted(cycles), sorted(by_the_standard(&series)));

        let mut one_by_one = Counter::default();
        series.iter().for_each(|&sample| one_by_one.push(sample, |_| ()));
        prop_assert_eq!(counter, one_by_one);
    }
}
