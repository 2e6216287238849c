//! The key `cut`: the blade loses its tip, before the campaign or before one of its tests.

use mechanics::layout::Blade;
use mechanics::units::Dimension;

use super::reader::{Reader, SAME_SPAN};
use super::schedule::{Kind, Request};
use crate::document::Field;
use crate::programme::{Listen, Subject};

/// Gives each test's setup the last cut before it. `sections` are their spans.
pub(super) fn apply(reader: &Reader, tests: &mut [Request], sections: &[f64]) {
    let mut cut = None;
    let read = |field: Field, before: Option<f64>| {
        let length = before.or(reader.blade.map(Blade::length)).unwrap_or(f64::INFINITY);
        let is_on_blade = |span| span > SAME_SPAN && span < length - SAME_SPAN;
        let rule = format!("between the root and the tip, which is then at {length} m");
        let span = field.quantity_where(Dimension::LENGTH, is_on_blade, &rule)?;
        if let Some(lost) = sections.iter().find(|&&section| section > span - SAME_SPAN) {
            field.report(
                format!("this would cut off the section at {lost} m"),
                "every section is recorded in every test: remove that one, or cut further out",
            );
        }
        Some(span)
    };
    if let Some(blade) = reader.root.key("blade").maybe(Field::table) {
        cut = blade.key("cut").maybe(|field| read(field, None));
    }
    for test in tests {
        cut = test.table.key("cut").maybe(|field| read(field, cut)).or(cut);
        test.setup.cut = cut;
        cut.into_iter().for_each(|cut| check_held(test, cut));
    }
}

/// Reports whatever the test would hang on the part that is gone.
fn check_held(test: &Request, cut: f64) {
    let saddles = test.setup.saddles.iter();
    let mut parts: Vec<_> =
        saddles.map(|fitted| (format!("saddle {:?}", fitted.name), fitted.saddle.span)).collect();
    if let Kind::Listen(Listen { subject: Subject::Weight { cells, .. }, .. }) = &test.kind {
        parts.extend(cells.iter().map(|&(_, span)| ("a load cell".to_owned(), span)));
    }
    for (part, span) in parts.into_iter().filter(|&(_, span)| span > cut) {
        test.table.key("id").report(
            format!("test {:?} has {part} at {span} m, but the blade is cut at {cut} m", test.id),
            "rig the test without it, or make the cut later or further out",
        );
    }
}
