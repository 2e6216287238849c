//! Plots as SVG text, in colours and dashes that survive a grey print.

mod draw;
pub(super) mod unrolled;

pub use records::overview::Trace;

/// The most points that a line keeps. More than this cannot be told apart on a page.
const MAX_POINTS: usize = 1200;

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// A solid line. A point that is not finite breaks it.
    Line,
    /// A fine line, to lie behind symbols.
    Thin,
    /// A broken line, as for a prediction or a limit.
    Dashed,
    /// A symbol at each point.
    Points,
    /// A short level stroke at each point, as for a target.
    Ticks,
    /// A solid line with a symbol at each point.
    Joined,
    /// A bar from zero, centred on each point.
    Bars,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    mark: Mark,
    colour: usize,
    points: Vec<[f64; 2]>,
}

/// Shaded stretches of the x axis.
#[derive(Clone, Debug)]
struct Bands {
    name: String,
    stretches: Vec<[f64; 2]>,
}

/// One plot. All its text stays text, whatever markup it holds.
#[derive(Clone, Debug, Default)]
pub struct Plot {
    title: String,
    labels: [String; 2],
    logarithmic: [bool; 2],
    to_scale: bool,
    series: Vec<Series>,
    bands: Option<Bands>,
    colours: usize,
}

impl Plot {
    /// An empty plot. Each label should end in its unit.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self {
            title: title.to_owned(),
            labels: [x_label, y_label].map(str::to_owned),
            ..Self::default()
        }
    }

    /// Makes the x axis, the y axis or both logarithmic. Values of zero or less are then left out.
    pub fn logarithmic(&mut self, x: bool, y: bool) -> &mut Self {
        self.logarithmic = [x, y];
        self
    }

    /// Adds a series in a new colour. One without a name is left out of the legend.
    ///
    /// A long series is thinned so that every peak and valley that could be seen is kept.
    pub fn add(
        &mut self,
        mark: Mark,
        name: &str,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) -> &mut Self {
        self.colours += 1;
        self.add_alike(mark, name, points)
    }

    /// Adds a series in the colour of the last, such as the prediction beside a measurement.
    pub fn add_alike(
        &mut self,
        mark: Mark,
        name: &str,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) -> &mut Self {
        let mut trace = Trace::new(MAX_POINTS);
        points.into_iter().for_each(|point| trace.push(point));
        let colour = self.colours.saturating_sub(1);
        self.series.push(Series { name: name.to_owned(), mark, colour, points: trace.points() });
        self
    }

    /// Adds a dark, broken line that takes no colour from the series.
    pub(super) fn limit(&mut self, name: &str, points: [[f64; 2]; 2]) -> &mut Self {
        let (name, points) = (name.to_owned(), points.into());
        self.series.push(Series { name, mark: Mark::Dashed, colour: draw::DARK, points });
        self
    }

    /// Shades stretches of the x axis.
    pub(super) fn shade(&mut self, name: &str, stretches: &[[f64; 2]]) -> &mut Self {
        let bands = Bands { name: name.to_owned(), stretches: stretches.to_vec() };
        self.bands = Some(bands).filter(|_| !stretches.is_empty());
        self
    }

    /// Gives a unit of x and a unit of y the same length.
    pub(super) fn at_true_scale(&mut self) -> &mut Self {
        self.to_scale = true;
        self
    }

    pub(super) fn is_empty(&self) -> bool {
        let drawn = |point: &[f64; 2]| point.iter().all(|value| value.is_finite());
        !self.series.iter().any(|series| series.points.iter().any(drawn))
    }

    /// The plot as an SVG document.
    pub fn svg(&self) -> String {
        draw::svg(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_stays_text() {
        let svg = Plot::new("<script>", "a & b", "\u{1b}")
            .add(Mark::Line, "</svg><b>", [[0.0, 0.0], [1.0, 1.0]])
            .svg();
        assert!(svg.contains("&lt;script&gt;") && svg.contains("a &amp; b"));
        assert!(!svg.contains("<script") && !svg.contains("<b>") && !svg.contains('\u{1b}'));
    }

    #[test]
    fn any_numbers_give_a_labelled_plot() {
        let cases: [&[[f64; 2]]; 5] = [
            &[],
            &[[1.0, 1.0]],
            &[[f64::NAN, 1.0], [f64::INFINITY, 0.0]],
            &[[1e308, -1e308], [-1e308, 1e308]],
            &[[1e9, 1e-300], [1e9 + 1e-7, 2e-300]],
        ];
        for points in cases {
            for (mark, log) in [(Mark::Line, false), (Mark::Dashed, true), (Mark::Bars, false)] {
                let mut plot = Plot::new("", "Time, s", "Load, N");
                let svg = plot.logarithmic(log, log).add(mark, "", points.iter().copied()).svg();
                assert!(svg.contains("Time, s") && svg.contains("Load, N") && !svg.contains("NaN"));
            }
        }
    }

    #[test]
    fn a_million_points_make_a_small_file() {
        let wave = (0..1_000_000).map(|row| [f64::from(row), f64::from(row).sin()]);
        assert!(Plot::new("", "x", "y").add(Mark::Line, "", wave).svg().len() < 30_000);
    }
}
