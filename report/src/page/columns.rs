//! The widths of a table's columns and the heights of its rows, as `style.css` prints them.

use super::measure::{Face, Font, MM};
use super::{Cell, Tone};

/// What is left of A4 between the margins and the strip of marks.
pub(super) const TEXT_WIDTH: f64 = 177.0 * MM;
/// Both paddings of a cell, and what a cell after a number gets besides.
const PADDING: f64 = 2.8 * MM;
const AFTER_NUMBER: f64 = 1.6 * MM;
/// Above and below a cell's text, with its rule.
const ROW_PADDING: f64 = 1.2 * MM + 1.0;
/// A column of text is not squeezed below this many ems, and keeps whole words up to the second.
const TEXT_EMS: [f64; 2] = [7.0, 15.0];

pub(super) const DATA: Font = Font { size: 0.85 * Font::BODY.size, face: Face::Regular };

impl Cell {
    /// Its text with its link, and the font that its tone makes of `font`.
    pub(super) fn as_printed(&self, font: Font) -> (String, Font) {
        let face = match self.tone {
            Tone::Bad | Tone::Strong => Face::Bold,
            Tone::Code => Face::Monospace,
            Tone::Plain | Tone::Good | Tone::Doubt | Tone::Faint => font.face,
        };
        (format!("{}{}", self.text, if self.link.is_some() { " §00" } else { "" }), font.with(face))
    }
}

fn padding(row: &[Cell], column: usize) -> f64 {
    let follows_number = column > 0 && row[column - 1].number && !row[column].number;
    PADDING + if follows_number { AFTER_NUMBER } else { 0.0 }
}

/// Each column gets the least that it needs, and the rest goes to those that would wrap.
pub(super) fn widths(heads: &[Cell], rows: &[Vec<Cell>]) -> Vec<f64> {
    let needs = |column: usize| {
        let head = DATA.with(Face::Bold).longest_word(&heads[column].text);
        let of_cell = |row: &Vec<Cell>| {
            let cell = row.get(column)?;
            let (text, font) = cell.as_printed(DATA);
            let whole = text.lines().map(|line| font.width(line)).fold(0.0, f64::max);
            let [least, most] = TEXT_EMS.map(|ems| ems * DATA.size);
            let least =
                if cell.number { whole } else { font.longest_word(&text).clamp(least, most) };
            Some(
                [least.min(whole), whole].map(|width| Font::room_for(width) + padding(row, column)),
            )
        };
        let head = Font::room_for(head) + padding(heads, column);
        rows.iter().filter_map(of_cell).fold([head; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])])
    };
    let needs: Vec<[f64; 2]> = (0..heads.len()).map(needs).collect();
    let [least, most] = [0, 1].map(|end| needs.iter().map(|need| need[end]).sum::<f64>());
    if most <= TEXT_WIDTH {
        return needs.iter().map(|need| need[1] * TEXT_WIDTH / most).collect();
    }
    if least >= TEXT_WIDTH {
        return needs.iter().map(|need| need[0] * TEXT_WIDTH / least).collect();
    }
    // The columns that need little more get it first, so that one long text does not wrap them all.
    let mut by_want: Vec<usize> = (0..needs.len()).collect();
    by_want.sort_by(|&a, &b| (needs[a][1] - needs[a][0]).total_cmp(&(needs[b][1] - needs[b][0])));
    let (mut widths, mut spare) = (vec![0.0; needs.len()], TEXT_WIDTH - least);
    for (done, &column) in by_want.iter().enumerate() {
        let [least, most] = needs[column];
        let more = (most - least).min(spare / (needs.len() - done) as f64);
        (widths[column], spare) = (least + more, spare - more);
    }
    widths
}

pub(super) fn row_height(row: &[Cell], widths: &[f64], font: Font) -> f64 {
    let height = |(column, (cell, width)): (usize, (&Cell, &f64))| {
        let (text, font) = cell.as_printed(font);
        font.height(&text, width - padding(row, column))
    };
    (row.iter().zip(widths).enumerate().map(height).fold(0.0, f64::max) + ROW_PADDING).ceil()
}
