//! A blade without its tip (IEC 61400-23 Annex B).

use crate::layout::Blade;

/// A station nearer to the cut than this share of the length would make an element of no size.
const SAME_PLACE: f64 = 1e-6;

impl Blade {
    /// What is left inboard of `span`. None unless that lies between root and tip.
    pub fn cut(&self, span: f64) -> Option<Self> {
        let clear = span - SAME_PLACE * self.length();
        (clear > 0.0 && span < self.length()).then(|| {
            let kept = self.stations.iter().take_while(|station| station.span < clear).cloned();
            Self { stations: kept.chain([self.at(span)]).collect(), ..self.clone() }
        })
    }
}
