//! The deflected shape, and the moment against its target along the span.

use mechanics::layout::Lab;
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style};
use ratatui::symbols::Marker;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use ratatui::widgets::canvas::{Canvas, Context, Points};
use records::one_line;

use super::parts::{self, Column, Plot, Point};
use crate::protocol::status::{BladePose, LinkRow, SectionRow, Status};
use crate::words::{self, Scale, percent};

const SIDE: usize = 1;
const DOWN: usize = 2;

pub(super) fn draw(frame: &mut Frame, area: Rect, chosen: usize, status: &Status) {
    let angles = words::wrap(&angles(&status.blade), usize::from(area.width - 2));
    let [area, foot] = parts::with_foot(area, angles.len().min(3));
    let table_rows = (status.sections.len() + 2).min(usize::from(area.height) / 2 + 1);
    let [pictures, table] = parts::with_foot(area, table_rows);
    let [shape, moments] = Layout::horizontal([Constraint::Fill(1); 2]).spacing(1).areas(pictures);

    let sizes = status.sections.iter().flat_map(|section| [section.target, section.tare]);
    let size = sizes.flatten().fold(1e3, f64::max);
    let scale = Scale::new("N·m", size);
    let (what, against) = match status.progress.planned_cycles {
        Some(_) => ("Range", "planned"),
        None => ("Moment", "target"),
    };
    draw_shape(frame, shape, &status.blade);
    let moments = parts::panel(frame, moments, &format!("{what} along the span: + {against}"));
    moment_plot(&status.sections, size).draw(frame, moments, scale);
    let columns = [
        Column::figures("Span m", 7),
        Column::figures(what, 9),
        Column::figures(against[..1].to_uppercase() + &against[1..], 9),
        Column::figures("Share", 9),
        Column::figures("Tare", 9),
        Column::figures("Angles", 9),
        Column::figures("Levers", 9),
        Column::rest(""),
    ];
    let bar_width = usize::from(area.width.saturating_sub(90)).min(40);
    let rows = status.sections.iter().map(|it| (row(it, scale, bar_width), Style::new())).collect();
    let title = format!("In {}; Angles and Levers are corrections", scale.symbol);
    parts::table(frame, table, &title, &columns, rows, Some(chosen));
    let angles: Vec<_> = angles.into_iter().map(|line| Line::from(format!(" {line}"))).collect();
    frame.render_widget(Paragraph::new(angles), foot);
}

fn row(section: &SectionRow, scale: Scale, bar_width: usize) -> Vec<Line<'static>> {
    let share = section.moment.zip(section.target).map(|(moment, target)| moment / target);
    let remark = match share {
        _ if section.disturbed => "disturbed".to_owned(),
        Some(share) => words::bar(share, bar_width),
        None => String::new(),
    };
    let correction = |which: usize| scale.number(section.corrections.map(|pair| pair[which]));
    let cells = [
        format!("{:.2}", section.span_m),
        scale.number(section.moment),
        scale.number(section.target),
        percent(share),
        scale.number(section.tare),
        correction(0),
        correction(1),
        remark,
    ];
    cells.map(Line::from).into()
}

fn angles(blade: &BladePose) -> String {
    let angle = |link: &LinkRow| {
        let degrees = link.angle?.to_degrees();
        Some(format!("{}\u{a0}{degrees:+.1}°", one_line(&link.actuator)))
    };
    match blade.links.iter().filter_map(angle).collect::<Vec<_>>() {
        angles if angles.is_empty() => String::new(),
        angles => format!("Links off square: {}", angles.join("  ")),
    }
}

fn moment_plot(sections: &[SectionRow], size: f64) -> Plot {
    let marks = sections.iter().filter_map(|it| Some((it.span_m, it.target?)));
    Plot {
        x: [0.0, sections.last().map_or(0.0, |section| section.span_m).max(1.0)],
        lines: vec![sections.iter().map(|it| Some((it.span_m, it.moment?))).collect()],
        marks: marks.collect(),
        least_span: size / 10.0,
    }
}

fn draw_shape(frame: &mut Frame, area: Rect, blade: &BladePose) {
    let (Some(tip), Some(rest)) = (blade.shape.last(), blade.tare.last()) else {
        let area = parts::panel(frame, area, "Shape");
        return frame.render_widget(Line::from("Not known now."), area);
    };
    let moved = distance(tip, rest);
    let across = seen_across(blade);
    let from = if across == DOWN { "the side" } else { "above" };
    let area = parts::panel(frame, area, &format!("From {from}: tip {moved:.3} m from tare"));

    let flat = |place: &Lab| (place[0], -place[across]);
    let shape: Vec<_> = blade.shape.iter().map(flat).collect();
    let tare: Vec<_> = blade.tare.iter().map(flat).collect();
    let link =
        |link: &LinkRow| (flat(&along(&blade.shape, link.span_m)), link.anchor.as_ref().map(flat));
    let links: Vec<_> = blade.links.iter().map(link).collect();
    let all = || shape.iter().chain(&tare).chain(links.iter().filter_map(|(_, it)| it.as_ref()));
    let x = parts::bounds(all().map(|(x, _)| *x)).unwrap_or_default();
    let [low, high] = parts::bounds(all().map(|(_, y)| *y)).unwrap_or_default();
    let pad = ((x[1] - x[0]) / 10.0 - (high - low)).max(0.0) / 2.0;
    let paint = |context: &mut Context| paint_shape(context, &shape, &tare, &links);
    let canvas = Canvas::default().marker(Marker::Braille).paint(paint);
    frame.render_widget(canvas.x_bounds(x).y_bounds([low - pad, high + pad]), area);
}

fn paint_shape(
    context: &mut Context,
    shape: &[Point],
    tare: &[Point],
    links: &[(Point, Option<Point>)],
) {
    context.draw(&Points::new(tare, Color::DarkGray));
    for (saddle, anchor) in links {
        parts::polyline(context, &[Some(*saddle), *anchor], Color::Yellow);
        if anchor.is_none() {
            context.print(saddle.0, saddle.1, "■");
        }
    }
    parts::polyline(context, &shape.iter().copied().map(Some).collect::<Vec<_>>(), Color::Cyan);
}

fn distance(from: &Lab, to: &Lab) -> f64 {
    from.iter().zip(to).map(|(from, to)| (to - from).powi(2)).sum::<f64>().sqrt()
}

/// The place at `span_m` along a shape.
fn along(shape: &[Lab], mut span_m: f64) -> Lab {
    for pair in shape.windows(2) {
        let length = distance(&pair[0], &pair[1]);
        if span_m < length {
            return [0, 1, 2].map(|i| pair[0][i] + (pair[1][i] - pair[0][i]) * span_m / length);
        }
        span_m -= length;
    }
    shape.last().copied().unwrap_or_default()
}

/// The lab axis along which the links mostly pull.
fn seen_across(blade: &BladePose) -> usize {
    let reach = |axis: usize| -> f64 {
        blade.links.iter().filter_map(|link| Some(link.anchor?[axis].abs())).sum()
    };
    if reach(SIDE) > reach(DOWN) { SIDE } else { DOWN }
}
