//! Lays a [`Plot`] out with plotters.
//!
//! plotters works in whole pixels, so the drawing is twice the size at which it is shown.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Mark, Plot, Series};

const WIDTH: i32 = 1400;
const HEIGHT: i32 = 420;
const TITLE_HEIGHT: i32 = 44;
const LEGEND_ROW: i32 = 32;
/// The room round the axes: left, right, top and bottom.
const MARGINS: [i32; 4] = [140, 44, 16, 76];
const FONT_SIZE: i32 = 27;
/// A generous width of one letter, since no font is at hand to measure.
const LETTER_WIDTH: i32 = 13;
const LONGEST_NAME: usize = 44;

/// Sizes beyond this are no measurements, and would overflow the arithmetic of the axes.
const ABSURD: f64 = 1e100;

/// Okabe and Ito's colours for colour-blind readers, less the yellow, and three darker ones.
const COLOURS: [RGBColor; 10] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(136, 34, 85),
    RGBColor(120, 120, 30),
    RGBColor(140, 140, 140),
    RGBColor(30, 30, 30),
];
pub(super) const DARK: usize = COLOURS.len() - 1;
const SHADE: RGBAColor = RGBAColor(120, 120, 120, 0.18);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Axes<'a> = DrawingArea<SVGBackend<'a>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
type Pixel = (i32, i32);

pub(super) fn svg(plot: &Plot) -> String {
    let series: Vec<Series> = plot.series.iter().map(|series| on_axes(plot, series)).collect();
    let mut ranges = [0, 1].map(|axis| range(plot, &series, axis));
    let height = if plot.to_scale { to_scale(&mut ranges) } else { HEIGHT };
    let top = if plot.title.is_empty() { 0 } else { TITLE_HEIGHT };
    let legend = legend(plot, top + height);
    let bottom = legend.last().map_or(top + height, |(_, _, (_, y))| y + LEGEND_ROW / 2 + 4);

    let mut text = String::new();
    let page =
        SVGBackend::with_string(&mut text, (WIDTH as u32, bottom as u32)).into_drawing_area();
    let drawn = page.fill(&WHITE).and_then(|()| {
        let font = ("sans-serif", FONT_SIZE + 2, FontStyle::Bold).into_text_style(&page);
        page.draw_text(&legible(&plot.title, 84), &font, (MARGINS[0], 12))?;
        let area = page.margin(top, bottom - top - height, 0, 0);
        draw_chart(plot, &series, ranges, &area, &page)?;
        draw_legend(&legend, &page)?;
        page.present()
    });
    debug_assert!(drawn.is_ok(), "writing to a string cannot fail");
    drop(page);
    text
}

/// The series in the axes' own measure. What they cannot show is not a number.
fn on_axes(plot: &Plot, series: &Series) -> Series {
    let measure = |point: &[f64; 2]| {
        let point = [0, 1]
            .map(|axis| if plot.logarithmic[axis] { point[axis].log10() } else { point[axis] });
        if point.iter().all(|value| value.abs() < ABSURD) { point } else { [f64::NAN; 2] }
    };
    Series { points: series.points.iter().map(measure).collect(), ..series.clone() }
}

fn range(plot: &Plot, series: &[Series], axis: usize) -> Range<f64> {
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    for series in series {
        let bars = series.mark == Mark::Bars;
        let reach = if bars && axis == 0 { bar_width(series) / 2.0 } else { 0.0 };
        let zero = (bars && axis == 1 && !plot.logarithmic[1]).then_some(0.0);
        for value in series.points.iter().map(|point| point[axis]).chain(zero) {
            (low, high) = (low.min(value - reach), high.max(value + reach));
        }
    }
    if low > high {
        (low, high) = (0.0, 1.0);
    }
    if plot.logarithmic[axis] {
        return (low - 0.02).floor()..(high + 0.02).ceil();
    }
    // A signal that hardly changes is drawn flat, and not as its last digits.
    let size = low.abs().max(high.abs());
    let least = if size < 1e-100 { 1.0 } else { size * [1e-9, 2e-3][axis] };
    let margin = ((high - low) * [0.015, 0.06][axis]).max((least - (high - low)) / 2.0);
    low - margin..high + margin
}

/// Widens the ranges until both axes have one scale, and gives the height that this takes.
fn to_scale(ranges: &mut [Range<f64>; 2]) -> i32 {
    let [left, right, top, bottom] = MARGINS;
    let width = f64::from(WIDTH - left - right);
    let [x, y] = ranges.clone().map(|range| range.end - range.start);
    let height = (width * y / x + 70.0).clamp(220.0, 560.0).round();
    let unit = (x * 1.04 / width).max(y / (height - 70.0));
    for (range, pixels) in ranges.iter_mut().zip([width, height]) {
        let middle = range.start.midpoint(range.end);
        *range = middle - unit * pixels / 2.0..middle + unit * pixels / 2.0;
    }
    height as i32 + top + bottom
}

fn draw_chart(
    plot: &Plot,
    series: &[Series],
    [x, y]: [Range<f64>; 2],
    area: &Area,
    page: &Area,
) -> Drawn {
    let [left, right, top, bottom] = MARGINS;
    let mut chart = ChartBuilder::on(area)
        .margin_right(right)
        .margin_top(top)
        .y_label_area_size(left)
        .x_label_area_size(bottom)
        .build_cartesian_2d(x.clone(), y.clone())?;
    let ticks = |axis: usize, range: &Range<f64>, most: usize| match plot.logarithmic[axis] {
        true => most.min((range.end - range.start) as usize + 1),
        false => most,
    };
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(RGBColor(221, 221, 221))
        .label_style(("sans-serif", FONT_SIZE))
        .x_labels(ticks(0, &x, 11))
        .y_labels(ticks(1, &y, 8))
        .x_label_formatter(&|value| tick(*value, &x, plot.logarithmic[0]))
        .y_label_formatter(&|value| tick(*value, &y, plot.logarithmic[1]))
        .x_desc(legible(&plot.labels[0], 84))
        .y_desc(legible(&plot.labels[1], 34))
        .draw()?;
    let axes = chart.plotting_area();
    for [from, to] in plot.bands.iter().flat_map(|bands| &bands.stretches) {
        let [from, to] = [from, to].map(|end| end.clamp(x.start, x.end));
        axes.draw(&Rectangle::new([(from, y.start), (to, y.end)], SHADE.filled()))?;
    }
    let floor = if plot.logarithmic[1] { y.start } else { 0.0 };
    series.iter().try_for_each(|series| draw_series(series, floor, axes, page))
}

fn draw_series(series: &Series, floor: f64, axes: &Axes, page: &Area) -> Drawn {
    let pixel = |[x, y]: [f64; 2]| axes.map_coordinate(&(x, y));
    let half = if series.mark == Mark::Bars { 0.45 * bar_width(series) } else { 0.0 };
    for run in series.points.split(|point| point[0].is_nan()) {
        if series.mark == Mark::Bars {
            for &[x, y] in run {
                let corners = [pixel([x - half, y]), pixel([x + half, floor])];
                page.draw(&Rectangle::new(corners, colour(series).mix(0.8).filled()))?;
            }
        } else {
            let mut pixels: Vec<Pixel> = run.iter().copied().map(pixel).collect();
            pixels.dedup();
            draw_marks(series, &pixels, &pixels, page)?;
        }
    }
    Ok(())
}

fn draw_marks(series: &Series, line: &[Pixel], symbols: &[Pixel], page: &Area) -> Drawn {
    let colour = colour(series);
    let stroke =
        colour.stroke_width(if line.len() > 300 || series.mark == Mark::Thin { 2 } else { 3 });
    match (series.mark, line) {
        (Mark::Points | Mark::Ticks | Mark::Bars, _) | (_, []) => {}
        (_, &[lone]) => page.draw(&Circle::new(lone, 3, colour.filled()))?,
        (Mark::Dashed, _) => page.draw(&DashedPathElement::new(line.to_vec(), 16, 10, stroke))?,
        (Mark::Line | Mark::Thin | Mark::Joined, _) => {
            page.draw(&PathElement::new(line, stroke))?
        }
    }
    if !matches!(series.mark, Mark::Points | Mark::Ticks | Mark::Joined) {
        return Ok(());
    }
    let fill = colour.filled();
    symbols.iter().try_for_each(|&(x, y)| match series.colour % 4 {
        _ if series.mark == Mark::Ticks => {
            page.draw(&PathElement::new([(x - 20, y), (x + 20, y)], stroke))
        }
        0 => page.draw(&Circle::new((x, y), 7, fill)),
        1 => page.draw(&Rectangle::new([(x - 6, y - 6), (x + 6, y + 6)], fill)),
        2 => page.draw(&TriangleMarker::new((x, y), 9, fill)),
        _ => page.draw(&Polygon::new([(x - 8, y), (x, y - 8), (x + 8, y), (x, y + 8)], fill)),
    })
}

/// Each entry's series, or none for the shading, with its name and its place in rows from `top`.
fn legend(plot: &Plot, top: i32) -> Vec<(Option<&Series>, String, Pixel)> {
    let named = plot.series.iter().filter(|series| !series.name.is_empty());
    let entries = named.map(|series| (Some(series), &series.name));
    let (mut x, mut y) = (MARGINS[0], top + LEGEND_ROW / 2 + 4);
    let place = |(series, name): (_, &String)| {
        let name = legible(name, LONGEST_NAME);
        let letters: i32 = name.chars().map(|letter| if letter < '\u{2e80}' { 1 } else { 2 }).sum();
        let width = 72 + LETTER_WIDTH * letters;
        if x + width > WIDTH && x > MARGINS[0] {
            (x, y) = (MARGINS[0], y + LEGEND_ROW);
        }
        x += width;
        (series, name, (x - width, y))
    };
    entries.chain(plot.bands.iter().map(|bands| (None, &bands.name))).map(place).collect()
}

fn draw_legend(legend: &[(Option<&Series>, String, Pixel)], page: &Area) -> Drawn {
    let font =
        ("sans-serif", FONT_SIZE).into_text_style(page).pos(Pos::new(HPos::Left, VPos::Center));
    legend.iter().try_for_each(|&(series, ref name, (x, y))| {
        let patch = [(x + 6, y - 10), (x + 38, y + 10)];
        match series {
            Some(series) if series.mark == Mark::Bars => {
                page.draw(&Rectangle::new(patch, colour(series).mix(0.8).filled()))?;
            }
            Some(series) => draw_marks(series, &[(x, y), (x + 44, y)], &[(x + 22, y)], page)?,
            None => page.draw(&Rectangle::new(patch, SHADE.filled()))?,
        }
        page.draw_text(name, &font, (x + 52, y))
    })
}

fn colour(series: &Series) -> RGBColor {
    COLOURS[series.colour % COLOURS.len()]
}

/// The least distance between neighbours.
fn bar_width(series: &Series) -> f64 {
    let steps = series.points.array_windows().map(|[a, b]| (b[0] - a[0]).abs());
    steps.filter(|step| *step > 0.0).reduce(f64::min).unwrap_or(1.0)
}

/// A tick's value with no more digits than tell it from its neighbours.
fn tick(value: f64, range: &Range<f64>, logarithmic: bool) -> String {
    if logarithmic {
        return match value.round() as i32 {
            _ if (value - value.round()).abs() > 1e-6 => String::new(),
            power @ -3..=4 => format!("{:.*}", (-power).max(0) as usize, 10_f64.powi(power)),
            power => format!("1e{power}"),
        };
    }
    let finest = ((range.end - range.start).log10().floor() - 2.0) as i32;
    let rounded = format!("{:.0}e{finest}", value / 10_f64.powi(finest));
    match rounded.parse::<f64>().unwrap_or(value) {
        0.0 => "0".to_owned(),
        value if (1e-4..1e7).contains(&range.start.abs().max(range.end.abs())) => value.to_string(),
        value => format!("{value:e}"),
    }
    .replacen('-', "−", 1)
}

/// Text that XML allows, cut to a length that fits.
fn legible(text: &str, most: usize) -> String {
    let allowed = |letter: char| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}');
    let mut letters = text.chars().map(|letter| if allowed(letter) { letter } else { ' ' });
    let mut short: String = letters.by_ref().take(most).collect();
    if letters.next().is_some() {
        short.pop();
        short.push('…');
    }
    short
}
