//! A document as plain blocks, and the one place that turns them into markup.
//!
//! The template escapes every string but the plots, which escape their own text.

mod columns;
mod measure;
mod paginate;

use minijinja::value::{Serde, Value};
use minijinja::{Environment, context};
use serde::{Serialize, Serializer};

use super::plot::Plot;
use super::words::{NONE, figure, fixed};

/// A chapter that can be linked to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    Cover,
    Particulars,
    Conformity,
    Deviations,
    Amendments,
    Setup,
    Instruments,
    Test(usize),
    Damage,
    MoreCycles,
    Evaluation,
    Blade,
    Uncertainty,
    Trips,
    Logbook,
    References,
}

impl Serialize for Place {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Test(index) => serializer.collect_str(&format_args!("test-{}", index + 1)),
            other => serializer.serialize_str(&format!("{other:?}").to_lowercase()),
        }
    }
}

/// How a cell or a notice is set off. The words always say the same as the colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Tone {
    #[default]
    Plain,
    Good,
    Doubt,
    Bad,
    Faint,
    Strong,
    Code,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Cell {
    text: String,
    tone: Tone,
    number: bool,
    link: Option<Place>,
}

impl Cell {
    pub(super) fn number(text: impl Into<Option<String>>) -> Self {
        Self {
            text: text.into().unwrap_or_else(|| NONE.to_owned()),
            number: true,
            ..Self::default()
        }
    }

    /// A value in units of `size`, to four figures.
    pub(super) fn figure(value: impl Into<Option<f64>>, size: f64) -> Self {
        Self::number(
            value.into().filter(|value| value.is_finite()).map(|value| figure(value / size)),
        )
    }

    /// A value in units of `size`, to so many decimals.
    pub(super) fn fixed(value: impl Into<Option<f64>>, size: f64, decimals: usize) -> Self {
        let value = value.into().filter(|value| value.is_finite());
        Self::number(value.map(|value| fixed(value / size, decimals)))
    }

    /// What a person should have stated.
    pub(super) fn stated(text: Option<&String>) -> Self {
        text.map_or_else(|| Self::from("missing").toned(Tone::Doubt), Self::from)
    }

    pub(super) fn toned(self, tone: Tone) -> Self {
        Self { tone, ..self }
    }

    pub(super) fn linked(self, place: Place) -> Self {
        Self { link: Some(place), ..self }
    }
}

impl<T: AsRef<str>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self { text: text.as_ref().to_owned(), ..Self::default() }
    }
}

/// A table's row, from text and cells.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($crate::page::Cell::from($cell)),*] };
}
pub(super) use row;

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Block {
    Heading { text: String },
    Text { text: String },
    Notice { text: String, tone: Tone },
    List { entries: Vec<Cell> },
    Facts { rows: Vec<Vec<Cell>> },
    Table { caption: String, heads: Vec<Cell>, rows: Vec<Vec<Cell>>, widths: Vec<f64> },
    Figure { caption: String, svg: String },
    Photograph { caption: String, media_type: &'static str, base64: String },
    Signatures { roles: [&'static str; 3] },
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Chapter {
    place: Place,
    title: String,
    blocks: Vec<Block>,
    /// The printed page that it starts on, and whether at its top.
    page: usize,
    begins_page: bool,
    /// By block: the rows that begin a page. Row 0 stands for the block itself.
    breaks: Vec<Vec<usize>>,
}

impl Chapter {
    pub(super) fn new(place: Place, title: impl Into<String>) -> Self {
        let (blocks, breaks) = (Vec::new(), Vec::new());
        Self { place, title: title.into(), blocks, page: 0, begins_page: false, breaks }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub(super) fn heading(&mut self, text: impl Into<String>) {
        self.blocks.push(Block::Heading { text: text.into() });
    }

    pub(super) fn text(&mut self, text: impl Into<String>) {
        self.blocks.push(Block::Text { text: text.into() });
    }

    pub(super) fn notice(&mut self, tone: Tone, text: impl Into<String>) {
        self.blocks.push(Block::Notice { text: text.into(), tone });
    }

    pub(super) fn list<T: Into<Cell>>(&mut self, entries: impl IntoIterator<Item = T>) {
        let entries: Vec<Cell> = entries.into_iter().map(Into::into).collect();
        self.blocks.extend((!entries.is_empty()).then_some(Block::List { entries }));
    }

    /// Rows of a name and its value.
    pub(super) fn facts(&mut self, rows: Vec<Vec<Cell>>) {
        self.blocks.push(Block::Facts { rows });
    }

    /// A table, unless it has no rows. A column of numbers is set to the right, with its head.
    pub(super) fn table<T: AsRef<str>>(
        &mut self,
        caption: impl Into<String>,
        heads: impl IntoIterator<Item = T>,
        rows: impl IntoIterator<Item = Vec<Cell>>,
    ) {
        let rows: Vec<_> = rows.into_iter().collect();
        let Some(first) = rows.first() else { return };
        let head = |(text, below): (T, &Cell)| Cell {
            number: below.number,
            ..Cell::from(text.as_ref().replace(", °", ",\u{a0}°").replace(", %", ",\u{a0}%"))
        };
        let heads: Vec<_> = heads.into_iter().zip(first).map(head).collect();
        let per_cent = |width: f64| (1e4 * width / columns::TEXT_WIDTH).round() / 100.0;
        let widths = columns::widths(&heads, &rows).into_iter().map(per_cent).collect();
        self.blocks.push(Block::Table { caption: caption.into(), heads, rows, widths });
    }

    /// A plot, unless it has nothing to show.
    pub(super) fn figure(&mut self, caption: impl Into<String>, plot: &Plot) {
        if !plot.is_empty() {
            self.drawing(caption, plot.svg());
        }
    }

    /// `svg` is not escaped.
    pub(super) fn drawing(&mut self, caption: impl Into<String>, svg: String) {
        self.blocks.push(Block::Figure { caption: caption.into(), svg });
    }

    pub(super) fn photograph(&mut self, caption: String, media_type: &'static str, bytes: &[u8]) {
        use base64::Engine;
        let base64 = base64::engine::general_purpose::STANDARD.encode(bytes);
        self.blocks.push(Block::Photograph { caption, media_type, base64 });
    }

    pub(super) fn signatures(&mut self, roles: [&'static str; 3]) {
        self.blocks.push(Block::Signatures { roles });
    }
}

#[derive(Debug, Serialize)]
pub(super) struct Page {
    /// What kind of document it is.
    pub(super) document: &'static str,
    /// What every printed page must say.
    pub(super) marks: Vec<&'static str>,
    /// The start of the digest, for the foot of every page.
    pub(super) digest: Option<String>,
    pub(super) cover: Chapter,
    pub(super) chapters: Vec<Chapter>,
}

impl Page {
    pub(super) fn html(mut self) -> Result<String, minijinja::Error> {
        // The digest goes into a style sheet, where escaping for HTML would not make it safe.
        self.digest
            .iter_mut()
            .for_each(|digest| digest.retain(|letter| letter.is_ascii_hexdigit()));
        let contents_breaks = paginate::lay_out(&mut self);
        let mut templates = Environment::new();
        templates.add_template("style.css", include_str!("style.css"))?;
        templates.add_template("page.html", include_str!("page.html"))?;
        let html = templates
            .get_template("page.html")?
            .render(context! { contents_breaks, ..Value::from(Serde(&self)) })?;
        let misleads = |letter: char| {
            (letter.is_control() && !letter.is_ascii_whitespace())
                || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        };
        Ok(html.replace(misleads, "\u{fffd}"))
    }
}
