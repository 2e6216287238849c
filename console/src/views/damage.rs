//! The damage map: each section's Miner sums against their targets, all the way round.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use records::{PointDamage, SectionDamage};

use super::parts::{self, Column, named};
use crate::banner::{BAD, DOUBTFUL, GOOD};
use crate::protocol::status::Status;
use crate::words::{self, percent};

/// The map has a point every 15°, and a label at every third.
const LABELS: [u16; 8] = [0, 45, 90, 135, 180, 225, 270, 315];

/// The sections that have a fatigue target, with their indices.
pub(super) fn mapped(status: &Status) -> Vec<(usize, &SectionDamage)> {
    status.damage.iter().enumerate().filter(|(_, it)| it.damage_ratio().is_some()).collect()
}

pub(super) fn draw(frame: &mut Frame, area: Rect, chosen: usize, status: &Status) {
    let sections = mapped(status);
    let Some((_, section)) = sections.get(chosen) else {
        let area = parts::panel(frame, area, "Damage");
        return frame
            .render_widget(Line::from("No section of this campaign has a fatigue target."), area);
    };
    let in_figures = area.width >= 130;
    let summary = summary(status);
    let [head, area] = parts::with_head(area, summary.len() + 1);
    let head = parts::panel(frame, head, "Damage over target damage, from all fatigue tests");
    frame.render_widget(Paragraph::new(summary), head);

    let details = [detail(section), legend(in_figures)].concat();
    let room = usize::from(area.height).saturating_sub(details.len() + 1);
    let [map, foot] = parts::with_head(area, (sections.len() + 2).min(room));
    let cell = if in_figures { 4 } else { 2 };
    let labels = LABELS.map(|angle| format!("{:1$}", format!(" {angle}°"), 3 * cell)).concat();
    let columns = [
        Column::figures("Span m", 6),
        Column::figures("Least", 8),
        Column::text(labels, 24 * cell as u16),
        Column::rest(""),
    ];
    let rows =
        sections.iter().map(|&(index, it)| (row(status, index, it, in_figures), Style::new()));
    let title = "Round each section: 0° is flap, 90° is edge";
    parts::table(frame, map, title, &columns, rows.collect(), Some(chosen));
    let foot = parts::panel(frame, foot, &format!("At {:.2} m", section.span_m));
    frame.render_widget(Paragraph::new(details), foot);
}

fn summary(status: &Status) -> Vec<Line<'static>> {
    let progress = &status.progress;
    let required = status.damage.iter().flat_map(|it| &it.points).filter(|point| point.required);
    let tested = required.clone().filter(|point| point.tested()).count();
    let mut lines =
        vec![named("Tested", format!("{tested} of {} required points", required.count()))];
    if let Some((span_m, point)) = status.lagging().filter(|_| progress.deciding.is_some()) {
        let (angle, ratio) = (point.angle_deg, percent(point.progress()));
        lines.push(named("Ends on", format!("{span_m:.2} m at {angle:.0}°, now at {ratio}")));
    } else if let Some(planned) = progress.planned_cycles {
        lines.push(named("Ends on", format!("its count: {} of {planned:.0}", status.cycles)));
    }
    if progress.planned_cycles.is_some() {
        lines.push(named("Time left", words::time_left(status)));
    }
    if !progress.stiffness.is_empty() {
        let latest = &progress.stiffness[progress.stiffness.len().saturating_sub(6)..];
        let shares: Vec<_> = latest.iter().map(|share| format!("{:.1}", share * 100.0)).collect();
        lines.push(named("Stiffness", format!("{} % of the first check", shares.join(", "))));
    }
    lines
}

fn row(
    status: &Status,
    index: usize,
    section: &SectionDamage,
    in_figures: bool,
) -> Vec<Line<'static>> {
    let deciding = status.progress.deciding.filter(|[section, _]| *section == index);
    let all_required = section.points.iter().all(|it| it.required || it.damage_ratio.is_none());
    let cells = section.points.iter().enumerate().map(|(place, point)| {
        let mark = if point.required && !all_required { '*' } else { ' ' };
        let span = Span::styled(format!("{mark}{}", figure(point, in_figures)), style(point));
        if deciding == Some([index, place]) { span.reversed() } else { span }
    });
    let remark = match section.damage_ratio() {
        _ if deciding.is_some() => Span::styled("DECIDES", DOUBTFUL),
        _ if status.sections.get(index).is_some_and(|it| it.disturbed) => Span::raw("disturbed"),
        _ if !section.points.iter().any(|point| point.required) => Span::raw("not needed"),
        Some(1.0..) => Span::styled("tested", GOOD),
        _ => Span::default(),
    };
    let (span_m, least) = (format!("{:.2}", section.span_m), percent(section.damage_ratio()));
    vec![span_m.into(), least.into(), cells.collect(), remark.into()]
}

fn style(point: &PointDamage) -> Style {
    match point {
        _ if point.over_tested || point.overloaded => BAD,
        _ if point.tested() => GOOD,
        _ if point.required => Style::new().bold(),
        _ => Style::new(),
    }
}

/// Tenths of the target, or hundredths where there is room.
fn figure(point: &PointDamage, in_figures: bool) -> String {
    let width = if in_figures { 2 } else { 1 };
    let figure = match point.damage_ratio {
        None => "·".to_owned(),
        Some(_) if point.over_tested || point.overloaded => "!".repeat(width),
        Some(1.0..) => "█".repeat(width),
        Some(ratio) => format!("{:02}", (ratio * 100.0) as u32)[..width].to_owned(),
    };
    if in_figures { format!("{figure:3}") } else { figure }
}

fn legend(in_figures: bool) -> Vec<Line<'static>> {
    let figures = if in_figures { "00-99 % done" } else { "0-9 tenths done" };
    vec![
        named("Key", format!("{figures}   █ tested   ! over-test   · no target")),
        named("", "* required, in a section where only some points are"),
    ]
}

fn detail(section: &SectionDamage) -> Vec<Line<'static>> {
    let ratio = |point: &&PointDamage| point.damage_ratio.unwrap_or(0.0);
    let judged = section.points.iter().filter(|point| point.damage_ratio.is_some());
    let least = judged.clone().find(|point| point.damage_ratio == section.damage_ratio());
    let most = judged.max_by(|a, b| ratio(a).total_cmp(&ratio(b)));
    let line = |name, point: &PointDamage| {
        let rfsf = point.rfsf.map(|rfsf| format!(", rFSF {rfsf:.3}")).unwrap_or_default();
        let (bar, share) = (words::bar(ratio(&point), 20), percent(point.damage_ratio));
        let over = if point.over_tested { ", OVER-TESTED" } else { "" };
        named(name, format!("{bar} {share} at {:.0}°{rfsf}{over}", point.angle_deg))
    };
    least.map(|it| line("Least", it)).into_iter().chain(most.map(|it| line("Most", it))).collect()
}
