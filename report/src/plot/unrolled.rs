//! The damage map as one picture: the span across, and the angle round the section down.
//!
//! It holds only numbers and fixed words, so nothing in it needs escaping.

use std::fmt::Write;

use profiles::plan::{DamagePoint, Plan};

use crate::words::plain;
use records::{PointDamage, SectionDamage};

const WIDTH: f64 = 1400.0;
/// The room for the labels of the angles, and that which is left on the right.
const MARGINS: [f64; 2] = [170.0, 20.0];
const TOP: f64 = 12.0;
/// A point every 15°.
const ROWS: f64 = 24.0;
const ROW_HEIGHT: f64 = 27.0;
const MAX_COLUMN_WIDTH: f64 = 130.0;
/// A narrower column has no room for its figures.
const MIN_LABELLED_WIDTH: f64 = 72.0;
const SADDLE_FILL: &str = "#b9b9b9";

/// How a point stands. The sign says the same as the colour, for a grey print.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Short,
    Tested,
    OverTested,
    NotRequired,
}

impl Standing {
    const ALL: [Self; 4] = [Self::Tested, Self::Short, Self::OverTested, Self::NotRequired];

    fn of(point: &PointDamage) -> Self {
        match (point.required, point.tested(), point.over_tested) {
            (false, ..) => Self::NotRequired,
            (true, false, _) => Self::Short,
            (true, true, true) => Self::OverTested,
            (true, true, false) => Self::Tested,
        }
    }

    /// Its fill, the colour of its text, its sign and its name.
    fn style(self) -> [&'static str; 4] {
        match self {
            Self::Short => ["#b3261e", "#fff", "!", "Not tested (!)"],
            Self::Tested => ["#a8dcb5", "#111", "", "Tested"],
            Self::OverTested => ["#f7d488", "#111", "+", "Over-tested (+)"],
            Self::NotRequired => ["#dfe6ee", "#444", "", "Not required"],
        }
    }
}

#[derive(Default)]
struct Canvas(String);

impl Canvas {
    fn rectangle(&mut self, [x, y, width, height]: [f64; 4], fill: &str, stroke: &str) {
        let _ = write!(
            self.0,
            r#"<rect x="{x:.0}" y="{y:.0}" width="{width:.0}" height="{height:.0}" fill="{fill}" stroke="{stroke}"/>"#
        );
    }

    fn text(&mut self, [x, middle]: [f64; 2], anchor: &str, fill: &str, text: &str) {
        let y = middle + 7.0;
        let _ = write!(
            self.0,
            r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}" fill="{fill}">{text}</text>"#
        );
    }
}

/// The amplitude that a point has had, over that which it needed in as many cycles.
fn load_ratio(point: &PointDamage, planned: &DamagePoint) -> Option<f64> {
    Some(point.progress()?.powf(planned.slope.recip()))
}

pub(crate) fn svg(plan: &Plan, map: &[SectionDamage]) -> String {
    let length = plan.tests.first().map_or(1.0, |test| test.rigging.layout.blade.length());
    // Half a column is left at each end, for a section at the root or the tip.
    let (left, across) =
        (MARGINS[0] + MAX_COLUMN_WIDTH / 2.0, WIDTH - MARGINS[0] - MARGINS[1] - MAX_COLUMN_WIDTH);
    let x = |span: f64| left + across * (span / length).clamp(0.0, 1.0);
    let (height, mut canvas) = (ROWS * ROW_HEIGHT, Canvas::default());
    let bottom = TOP + height;

    canvas.rectangle([left, TOP, across, height], "#f7f7f7", "#555");
    for test in plan.tests.iter().filter(|test| test.forecast.is_some()) {
        for &[from, to] in &test.rigging.disturbed_stretches {
            canvas.rectangle([x(from), TOP, x(to) - x(from), height], SADDLE_FILL, "none");
        }
    }
    let row = |angle_deg: f64| TOP + ROW_HEIGHT * (angle_deg * ROWS / 360.0).round();
    for (index, name) in ["flap ", "", "edge ", "", "−flap ", "", "−edge ", ""].iter().enumerate()
    {
        let angle = 45.0 * index as f64;
        canvas.text(
            [MARGINS[0] - 10.0, row(angle) + ROW_HEIGHT / 2.0],
            "end",
            "#111",
            &format!("{name}{angle}°"),
        );
    }
    let mut labelled_to = 0.0;
    for (section, planned) in map.iter().zip(&plan.sections) {
        let middle = x(section.span_m);
        let gaps =
            map.iter().map(|other| (x(other.span_m) - middle).abs()).filter(|gap| *gap > 0.0);
        let width = gaps.fold(MAX_COLUMN_WIDTH, f64::min).max(2.0);
        canvas.rectangle([middle - width / 2.0, TOP, width, height], "#fff", "#555");
        for (point, planned) in section.points.iter().zip(&planned.points) {
            let Some(ratio) = load_ratio(point, planned) else { continue };
            let ([fill, ink, sign, _], top) = (Standing::of(point).style(), row(point.angle_deg));
            canvas.rectangle([middle - width / 2.0, top, width, ROW_HEIGHT], fill, "#fff");
            // Rounded down, so that nothing short of its target shows as 1.
            let text = match width >= MIN_LABELLED_WIDTH {
                true => format!("{sign}{:.2}", (100.0 * ratio.min(99.0)).floor() / 100.0),
                false => sign.to_owned(),
            };
            canvas.text([middle, top + ROW_HEIGHT / 2.0], "middle", ink, &text);
        }
        if middle >= labelled_to {
            canvas.text([middle, bottom + 20.0], "middle", "#111", &plain(section.span_m));
            labelled_to = middle + MIN_LABELLED_WIDTH;
        }
    }
    if x(length) >= labelled_to {
        canvas.text([x(length), bottom + 20.0], "middle", "#111", &plain(length));
    }
    canvas.text([left + across / 2.0, bottom + 52.0], "middle", "#111", "Span from the root, m");
    legend(&mut canvas, bottom + 92.0);
    format!(
        r#"<svg width="{WIDTH}" height="{0}" viewBox="0 0 {WIDTH} {0}" xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" font-size="21">{1}</svg>"#,
        bottom + 112.0,
        canvas.0
    )
}

fn legend(canvas: &mut Canvas, middle: f64) {
    let standings = Standing::ALL.map(Standing::style).map(|[fill, .., name]| (fill, name));
    let mut x = MARGINS[0];
    for (fill, name) in
        standings.into_iter().chain([("#fff", "No target"), (SADDLE_FILL, "Saddles")])
    {
        canvas.rectangle([x, middle - 11.0, 32.0, 22.0], fill, "#555");
        canvas.text([x + 40.0, middle], "start", "#111", name);
        x += 66.0 + 12.0 * name.len() as f64;
    }
}
