//! Decides where each printed page begins, so that the contents can give page numbers.
//!
//! No browser tells a page without scripts on which sheet a heading fell. So every break is forced,
//! a little before the browser would have made one of its own. Sizes follow `style.css`.

use super::columns::{DATA, TEXT_WIDTH, row_height};
use super::measure::{Face, Font, MM};
use super::{Block, Chapter, Page};

/// A4 less its margins, and less an allowance for what the estimates miss.
const PAGE_HEIGHT: f64 = (265.0 - 5.0) * MM;
/// A table of so many rows is not split.
const SHORT_TABLE: usize = 14;
const CAPTION: Font = Font { size: 0.92 * Font::BODY.size, face: Face::Regular };
/// The room that the number of a table or a figure takes in its caption.
const CAPTION_LEAD: &str = "Figure__000. ";
const FACTS_WIDTHS: [f64; 2] = [0.24 * TEXT_WIDTH, 0.76 * TEXT_WIDTH];

/// What is never split: a heading, a paragraph, a row or a figure.
#[derive(Clone, Copy, Default)]
struct Piece {
    height: f64,
    /// Above and below. Neighbours share the greater one.
    margins: [f64; 2],
    /// Whether it stays on the page of the next.
    clings: bool,
    /// What is printed again above it if it begins a page: the head of its table.
    repeats: f64,
}

impl Piece {
    /// With the rule under a chapter's title.
    fn underlined(self) -> Self {
        Self { height: self.height + 1.6 * MM, ..self }
    }
}

fn piece(height: f64, margins_mm: [f64; 2]) -> Piece {
    Piece { height, margins: margins_mm.map(|margin| margin * MM), ..Piece::default() }
}

fn heading(text: &str, scale: f64, margins_mm: [f64; 2]) -> Piece {
    let height = Font::BODY.times(scale).with(Face::Bold).height(text, TEXT_WIDTH);
    Piece { clings: true, ..piece(height, margins_mm) }
}

/// Rows of these heights, with the margins of the whole. Those of a `whole` one stay together.
fn rows(heights: impl Iterator<Item = f64>, margins_mm: [f64; 2], whole: bool) -> Vec<Piece> {
    let mut rows: Vec<_> =
        heights.map(|height| Piece { height, clings: whole, ..Piece::default() }).collect();
    if let Some(first) = rows.first_mut() {
        first.margins[0] = margins_mm[0] * MM;
    }
    if let Some(last) = rows.last_mut() {
        (last.margins[1], last.clings) = (margins_mm[1] * MM, false);
    }
    rows
}

fn caption_height(caption: &str) -> f64 {
    CAPTION.height(&format!("{CAPTION_LEAD}{caption}"), TEXT_WIDTH)
}

/// One piece for each row or entry of a block, or else one for all of it.
fn pieces(block: &Block, body: Font) -> Vec<Piece> {
    match block {
        Block::Heading { text } => vec![heading(text, 1.08, [4.5, 1.5])],
        Block::Text { text } => vec![piece(body.height(text, TEXT_WIDTH), [1.5; 2])],
        Block::Notice { text, .. } => {
            vec![piece(
                body.with(Face::Bold).height(text, TEXT_WIDTH - 7.2 * MM) + 3.0 * MM,
                [1.5; 2],
            )]
        }
        Block::List { entries } => {
            let printed = entries.iter().map(|entry| entry.as_printed(body));
            rows(
                printed.map(|(text, font)| font.height(&text, TEXT_WIDTH - 5.0 * MM)),
                [1.5; 2],
                false,
            )
        }
        Block::Facts { rows: facts } => {
            rows(facts.iter().map(|row| row_height(row, &FACTS_WIDTHS, body)), [2.0, 3.0], true)
        }
        Block::Table { caption, heads, rows: lines, widths } => {
            let widths: Vec<_> =
                widths.iter().map(|per_cent| per_cent / 100.0 * TEXT_WIDTH).collect();
            let head = row_height(heads, &widths, DATA.with(Face::Bold)) + 1.0;
            let heights = lines.iter().map(|row| row_height(row, &widths, DATA));
            let mut rows = rows(heights, [2.0, 3.0], lines.len() <= SHORT_TABLE);
            rows.iter_mut().skip(1).for_each(|row| row.repeats = head);
            let caption = if caption.is_empty() { 0.0 } else { caption_height(caption) + 2.5 * MM };
            rows[0].height += head + caption;
            rows[0].clings = lines.len() > 1;
            rows
        }
        Block::Figure { caption, svg } => {
            vec![piece(TEXT_WIDTH * aspect(svg) + caption_height(caption), [3.0, 4.0])]
        }
        Block::Photograph { caption, .. } => {
            vec![piece(106.0 * MM + caption_height(caption), [3.0, 4.0])]
        }
        Block::Signatures { roles } => {
            vec![piece(body.line() + 2.0 * MM + roles.len() as f64 * 8.6 * MM, [3.0, 3.0])]
        }
    }
}

/// A drawing's height over its width.
fn aspect(svg: &str) -> f64 {
    let sizes = svg.split_once("viewBox=\"0 0 ").and_then(|(_, rest)| rest.split_once('"'));
    let sizes = sizes.and_then(|(sizes, _)| sizes.split_once(' '));
    let ratio = sizes
        .and_then(|(width, height)| Some(height.parse::<f64>().ok()? / width.parse::<f64>().ok()?));
    ratio.unwrap_or(1.0)
}

/// How far the pages have been filled.
struct Flow {
    /// Counts from 1.
    page: usize,
    used: f64,
    /// The margin below the last piece.
    margin: f64,
}

impl Flow {
    fn turn(&mut self) {
        *self = Self { page: self.page + 1, used: 0.0, margin: 0.0 };
    }

    fn used_after(&self, pieces: &[Piece]) -> f64 {
        let add = |(used, margin): (f64, f64), piece: &Piece| {
            (used + margin.max(piece.margins[0]) + piece.height, piece.margins[1])
        };
        pieces.iter().fold((self.used, self.margin), add).0
    }

    /// For each piece: its page, and whether a break must be forced before it.
    fn place(&mut self, pieces: &[Piece]) -> Vec<(usize, bool)> {
        let mut places = Vec::new();
        for group in pieces.split_inclusive(|piece| !piece.clings) {
            for (index, piece) in group.iter().enumerate() {
                // A group that no page can hold is split after all.
                let needed = if index == 0 { group } else { &group[index..=index] };
                let turns = self.used > 0.0 && self.used_after(needed) > PAGE_HEIGHT;
                if turns {
                    self.turn();
                    self.used = piece.repeats;
                }
                places.push((self.page, turns));
                (self.used, self.margin) = (self.used_after(&[*piece]), piece.margins[1]);
                while self.used > PAGE_HEIGHT {
                    (self.page, self.used) =
                        (self.page + 1, self.used - PAGE_HEIGHT + piece.repeats);
                }
            }
        }
        places
    }

    fn place_chapter(&mut self, chapter: &mut Chapter, title: Piece, body: Font) {
        let (mut all, mut owners) = (vec![title], Vec::new());
        for (index, block) in chapter.blocks.iter().enumerate() {
            let mut own = pieces(block, body);
            if let (Block::Text { .. }, Some(Block::Figure { .. })) =
                (block, chapter.blocks.get(index + 1))
            {
                own[0].clings = true;
            }
            owners.extend((0..own.len()).map(|row| [index, row]));
            all.extend(own);
        }
        let places = self.place(&all);
        (chapter.page, chapter.begins_page) = places[0];
        chapter.breaks = vec![Vec::new(); chapter.blocks.len()];
        for ([block, row], _) in owners.into_iter().zip(&places[1..]).filter(|(_, place)| place.1) {
            chapter.breaks[block].push(row);
        }
    }
}

/// Sets each chapter's page and breaks. Returns the lines of the contents that begin a page.
pub(super) fn lay_out(page: &mut Page) -> Vec<usize> {
    let mut flow = Flow { page: 1, used: Font::BODY.line(), margin: 0.0 };
    let title = heading(&page.cover.title, 1.7, [0.0, 2.0]);
    // The cover has the small type of the tables, so that one page holds it.
    flow.place_chapter(&mut page.cover, title, DATA);
    flow.turn();
    let chapter_title = |text: &str| heading(&format!("00  {text}"), 1.4, [8.0, 3.0]).underlined();
    let lines = page.chapters.iter().map(|it| Font::BODY.height(&it.title, TEXT_WIDTH - 22.0 * MM));
    let contents = [vec![chapter_title("Contents")], rows(lines, [1.5; 2], false)].concat();
    let places = flow.place(&contents);
    for chapter in &mut page.chapters {
        flow.place_chapter(chapter, chapter_title(&chapter.title), Font::BODY);
    }
    places[1..].iter().enumerate().filter(|(_, place)| place.1).map(|(line, _)| line).collect()
}
