//! Every channel's value, raw value, quality and trend.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use records::{Quality, one_line};

use super::parts::{self, Column, Plot};
use crate::app::App;
use crate::banner::{BAD, DOUBTFUL};
use crate::protocol::feed::Feed;
use crate::protocol::status::{ChannelRow, Status};
use crate::words::{self, Scale};

const HEIGHTS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
/// A trend is at least this share of full scale high, so that noise looks flat.
const MIN_SPAN: f64 = 0.002;

/// The channels whose name or quality holds the searched text, with their indices.
pub(crate) fn found<'a>(
    status: &'a Status,
    search: &str,
) -> impl Iterator<Item = (usize, &'a ChannelRow)> + use<'a> {
    let search = search.trim().to_lowercase();
    status.channels.iter().enumerate().filter(move |(_, channel)| {
        channel.name.to_lowercase().contains(&search)
            || words::quality(channel.quality).eq_ignore_ascii_case(&search)
    })
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App, status: &Status) {
    let found: Vec<_> = found(status, &app.search).collect();
    let [list, chart] = parts::with_foot(area, if parts::is_large(area) { 14 } else { 5 });
    let name_width = if area.width >= 120 { 40 } else { 22 };
    let seconds = usize::from(area.width - name_width - 38);
    let columns = [
        Column::text("Channel", name_width),
        Column::figures("Value", 9),
        Column::text("", 4),
        Column::figures("Raw", 10),
        Column::text("Quality", 8),
        Column::rest(format!("Peaks, last {seconds} s")),
    ];
    let title = match (one_line(&app.search), app.searching) {
        (search, true) => format!("Search: {search}█  (Enter keeps it, Esc clears it)"),
        (search, _) if search.is_empty() => "Channels (/ searches)".to_owned(),
        (search, _) => format!("Channels with \"{search}\" (Esc shows all)"),
    };
    let rows = found.iter().map(|&(index, it)| row(it, sparkline(&app.feed, index, it, seconds)));
    parts::table(frame, list, &title, &columns, rows.collect(), Some(app.row()));
    match found.get(app.row()) {
        Some(&(index, channel)) => draw_trend(frame, chart, &app.feed, index, channel),
        None => frame.render_widget(Line::from(" No channel matches."), chart),
    }
}

/// Five figures of full scale, which is about what a sensor resolves.
fn scale(channel: &ChannelRow) -> Scale<'_> {
    Scale::new(&channel.unit, channel.full_scale / if channel.unit.is_empty() { 1.0 } else { 10.0 })
}

fn row(channel: &ChannelRow, trend: String) -> (Vec<Line<'static>>, Style) {
    let scale = scale(channel);
    let raw = channel.raw.map(|raw| match raw.fract() == 0.0 && raw.abs() < 1e9 {
        true => raw.to_string(),
        false => records::figure(raw),
    });
    let cells = [
        one_line(&channel.name),
        scale.number(channel.value),
        scale.symbol.to_owned(),
        raw.unwrap_or_else(|| words::NONE.to_owned()),
        words::quality(channel.quality).to_owned(),
        trend,
    ];
    let style = match channel.quality {
        Quality::Good => Style::new(),
        Quality::Bypassed => DOUBTFUL,
        _ => BAD,
    };
    (cells.map(Line::from).into(), style)
}

/// The least and greatest value in each second, oldest first.
fn history(feed: &Feed, index: usize) -> impl ExactSizeIterator<Item = Option<[f64; 2]>> {
    feed.trend.iter().map(move |point| point.get(index).copied()?.map(|it| it.map(f64::from)))
}

fn sparkline(feed: &Feed, index: usize, channel: &ChannelRow, seconds: usize) -> String {
    let history = history(feed, index);
    let older = history.len().saturating_sub(seconds);
    let peaks: Vec<_> = history.skip(older).map(|second| second.map(|[_, most]| most)).collect();
    let [low, high] = parts::bounds(peaks.iter().flatten().copied()).unwrap_or_default();
    let span = (high - low).max(channel.full_scale * MIN_SPAN);
    let height = |peak: f64| HEIGHTS[(((peak - low) / span * 8.0) as usize).min(7)];
    peaks.into_iter().map(|peak| peak.map_or(' ', height)).collect()
}

fn draw_trend(frame: &mut Frame, area: Rect, feed: &Feed, index: usize, channel: &ChannelRow) {
    let seconds = history(feed, index).len();
    let (name, window) = (one_line(&channel.name), words::duration(seconds as f64));
    let area = parts::panel(frame, area, &format!("{name}: least and greatest, last {window}"));
    let line = |side: usize| {
        let points = history(feed, index).enumerate();
        points.map(|(second, pair)| Some((second as f64, pair?[side]))).collect()
    };
    let plot = Plot {
        x: [0.0, seconds.saturating_sub(1).max(1) as f64],
        lines: vec![line(0), line(1)],
        least_span: channel.full_scale * MIN_SPAN,
        ..Plot::default()
    };
    plot.draw(frame, area, scale(channel));
}
