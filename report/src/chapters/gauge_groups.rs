//! Rosettes and bolts at each level of a static test (10.2.3).

use profiles::gauge_group::GaugeGroup;
use profiles::plan::Section;
use records::Reading;

use super::readings::Sensor;
use crate::input::{ReportedTest, value};
use crate::page::{Cell, Chapter};
use crate::words::metres;

/// `heads` name the `levels`.
pub(super) fn add(
    chapter: &mut Chapter,
    reported: ReportedTest,
    strains: &[Sensor],
    levels: &[&Reading],
    heads: &[String],
) {
    let lines = |(section, group): (&Section, &GaugeGroup)| {
        let predicted = group
            .figures(|channel| Some(strains.iter().find(|it| it.channel == channel)?.predicted));
        let measured = levels.iter().map(|level| group.figures(|channel| value(level, channel)));
        let measured: Vec<_> = measured.map(|figures| figures.map(|it| it.named())).collect();
        let line = |(index, (name, predicted, unit)): (usize, (&str, f64, &str))| {
            let name = format!("{} at {}: {name}, {unit}", group.name, metres(section.span));
            let figures = measured
                .iter()
                .map(|named| Some(named.as_ref()?[index].1))
                .chain([Some(predicted)]);
            [Cell::from(name)]
                .into_iter()
                .chain(figures.map(|it| Cell::fixed(it, 1.0, 1)))
                .collect()
        };
        predicted.iter().flat_map(|it| it.named()).enumerate().map(line).collect::<Vec<Vec<Cell>>>()
    };
    let groups =
        reported.plan.sections.iter().flat_map(|at| at.groups.iter().map(move |group| (at, group)));
    chapter.table(
        format!(
            "Rosettes and bolts in {}, from the tare. A bolt's preload is left out.",
            reported.test.id
        ),
        ["Figure".to_owned()]
            .into_iter()
            .chain(heads.iter().cloned())
            .chain(["Predicted".to_owned()]),
        groups.flat_map(lines),
    );
}
