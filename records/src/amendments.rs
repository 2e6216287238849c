//! What an amendment changed: the lines of the input files, and the demands that it eased.

use std::fmt::{self, Display, Formatter};
use std::path::Path;

use profiles::criteria::Criteria;
use profiles::plan::{DamagePoint, Plan, Section, Test};
use profiles::programme::{End, Fatigue, Programme};
use similar::{DiffTag, TextDiff};

use crate::entry::{Entry, Fact, Filed};
use crate::error::Result;
use crate::judge::Quantity;
use crate::wording::{figure, one_line};

/// Of one amendment, so many changed lines are shown. The record has both files whole.
pub const MAX_CHANGES: usize = 200;
/// A target that falls by less than this fraction has only been rounded another way.
const ROUNDING: f64 = 1e-6;

/// One line of an input file, before and after an amendment.
pub struct Change {
    /// The file, and the line in its new copy.
    pub place: String,
    /// None where it was added.
    pub old: Option<String>,
    /// None where it was removed.
    pub new: Option<String>,
}

impl Display for Change {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let [old, new] = [&self.old, &self.new].map(|line| line.as_deref().unwrap_or("(nothing)"));
        formatter.write_str(&one_line(&format!("{}: was {old}, is now {new}", self.place)))
    }
}

/// The changes that `entry` made to the files before it. Empty unless it is an amendment.
pub fn changes(folder: &Path, entries: &[Entry], entry: &Entry) -> Result<Vec<Change>> {
    let Fact::Inputs { files: new, amendment: Some(_), .. } = &entry.fact else {
        return Ok(Vec::new());
    };
    let mut earlier = entries.iter().rev().filter(|earlier| earlier.number < entry.number);
    let old = earlier.find_map(|earlier| match &earlier.fact {
        Fact::Inputs { files, .. } => Some(files.as_slice()),
        _ => None,
    });
    let old = old.unwrap_or_default();
    let name = |file: &Filed| file.path.rsplit('/').next().unwrap_or_default().to_owned();
    let namesake =
        |files: &[Filed], file: &Filed| files.iter().position(|it| name(it) == name(file));
    // A file that has changed its name too is known by its place in the list.
    let predecessor = |index: usize| {
        let renamed = old.get(index).is_some_and(|old| namesake(new, old).is_none());
        namesake(old, &new[index]).or(renamed.then_some(index))
    };
    let hash = |file: &Filed| format!("a file of SHA-256 {}", file.sha256);
    let mut changes = Vec::new();
    for (index, file) in new.iter().enumerate() {
        let before = predecessor(index).map(|at| &old[at]);
        if before.is_some_and(|before| before.sha256 == file.sha256) {
            continue;
        }
        let lines = match before {
            Some(before) => changed_lines(&name(file), &before.read(folder)?, &file.read(folder)?),
            None => Vec::new(),
        };
        let whole = Change { place: name(file), old: before.map(hash), new: Some(hash(file)) };
        changes.extend(if lines.is_empty() { vec![whole] } else { lines });
    }
    let gone =
        (0..old.len()).filter(|&at| (0..new.len()).all(|index| predecessor(index) != Some(at)));
    changes.extend(gone.map(|at| Change {
        place: name(&old[at]),
        old: Some(hash(&old[at])),
        new: None,
    }));
    Ok(changes)
}

/// Empty for a file that is not text.
fn changed_lines(name: &str, old: &[u8], new: &[u8]) -> Vec<Change> {
    if old.contains(&0) || new.contains(&0) {
        return Vec::new();
    }
    let texts = [old, new].map(String::from_utf8_lossy);
    let [old, new] = texts.each_ref().map(|text| text.lines().map(str::trim).collect::<Vec<_>>());
    let diff = TextDiff::from_slices(&old, &new);
    let mut changes = Vec::new();
    for (tag, removed, added) in diff.ops().iter().map(|operation| operation.as_tag_tuple()) {
        let line = |lines: &[&str], at: usize| lines.get(at).map(|line| (*line).to_owned());
        let count = if tag == DiffTag::Equal { 0 } else { removed.len().max(added.len()) };
        changes.extend((0..count).map(|at| Change {
            place: format!("{name}, line {}", (added.start + at).min(added.end) + 1),
            old: line(&old[removed.clone()], at),
            new: line(&new[added.clone()], at),
        }));
    }
    changes
}

/// Each test that `new` has dropped, or has given fewer cycles.
pub fn cut(old: &Plan, new: &Plan) -> Vec<String> {
    let count = |test: &Test| match &test.programme {
        Programme::Fatigue(Fatigue { end: End::Cycles(count), .. }) => Some(*count),
        _ => None,
    };
    let cut = |test: &Test| {
        let Some(successor) = successor(test, new) else {
            return Some(format!("the test {} was dropped", test.id));
        };
        let (was, is) = count(test).zip(count(successor)).filter(|(was, is)| is < was)?;
        Some(format!("the count of {} fell from {was} to {is}", test.id))
    };
    old.tests.iter().filter_map(cut).collect()
}

fn successor<'a>(test: &Test, new: &'a Plan) -> Option<&'a Test> {
    new.tests.iter().find(|successor| successor.id == test.id)
}

/// Each way in which `new` demands less of the blade than `old`, with the old and the new value.
pub fn eased(old: &Plan, new: &Plan) -> Vec<String> {
    let mut eased = Vec::new();
    for test in &old.tests {
        eased.extend(successor(test, new).into_iter().flat_map(|it| of_test(old, test, it)));
    }
    eased.extend(of_fatigue(&old.sections, &new.sections));
    for quantity in Quantity::ALL.into_iter().filter(|it| it.limit(new) > it.limit(old)) {
        let [from, to] = [old, new].map(|plan| figure(100.0 * quantity.limit(plan)));
        eased.push(format!("the limit on {} rose from {from} % to {to} %", quantity.name()));
    }
    let guarded = |plan: &Plan| matches!(plan.criteria, Some(Criteria { guard_band: true, .. }));
    eased.extend((guarded(old) && !guarded(new)).then(|| "the guard band was dropped".to_owned()));
    eased
}

fn of_test(plan: &Plan, old: &Test, new: &Test) -> Vec<String> {
    let (id, mut eased) = (&old.id, Vec::new());
    if let (Programme::Pull(was), Programme::Pull(is)) = (&old.programme, &new.programme)
        && old.static_targets().is_some()
        && is.hold_s < was.hold_s
    {
        eased.push(format!("the hold of {id} fell from {} s to {} s", was.hold_s, is.hold_s));
    }
    let fall = |(section, target): (usize, &Option<[f64; 2]>)| {
        let [flap, edge] = (*target)?;
        let successor = new.static_targets().and_then(|targets| *targets.get(section)?);
        let [new_flap, new_edge] = successor.unwrap_or_default();
        let size = flap.hypot(edge);
        Some((plan.sections[section].span, size, (new_flap * flap + new_edge * edge) / size))
    };
    let falls = old.static_targets().unwrap_or_default().iter().enumerate().filter_map(fall);
    eased.extend(greatest_fall(&format!("the target of {id}"), falls));
    eased
}

fn of_fatigue(old: &[Section], new: &[Section]) -> Vec<String> {
    let (mut falls, mut dropped, mut recurved) = (Vec::new(), 0, Vec::new());
    for (section, successor) in old.iter().zip(new) {
        for (index, point) in section.points.iter().enumerate().filter(|(_, point)| point.required)
        {
            match successor.points.get(index).filter(|successor| successor.required) {
                None => dropped += 1,
                Some(successor) if successor.curve() != point.curve() => {
                    recurved.push(section.span)
                }
                Some(successor) => {
                    falls.extend(
                        equivalent_ranges(point, successor)
                            .map(|[was, is]| (section.span, was, is)),
                    );
                }
            }
        }
    }
    let mut eased = Vec::from_iter(greatest_fall("the fatigue target's range", falls.into_iter()));
    eased.extend((dropped > 0).then(|| format!("{dropped} damage points are no longer required")));
    eased.extend(recurved.first().map(|span| format!("an S-N curve changed, first at {span} m")));
    eased
}

/// The old target's range, and that which the new one comes to at the old cycles and mean.
fn equivalent_ranges(old: &DamagePoint, new: &DamagePoint) -> Option<[f64; 2]> {
    let (load, was, is) = (old.target?, old.goal()?, new.goal()?);
    let by_damage = (is.damage / was.damage).powf(old.slope.recip());
    let by_factor = was.stress_factor.zip(is.stress_factor).map_or(1.0, |(was, is)| was / is);
    Some([load.range, load.range * by_damage.min(by_factor)])
}

/// The worst among places, each a span with its old and its new moment.
fn greatest_fall(what: &str, places: impl Iterator<Item = (f64, f64, f64)>) -> Option<String> {
    let falls: Vec<_> = places.filter(|(_, was, is)| *is < was * (1.0 - ROUNDING)).collect();
    // Of places that fell alike, the first is named.
    let left = |&&(_, was, is): &&(f64, f64, f64)| (is / was / ROUNDING).round() as i64;
    let &(span, was, is) = falls.iter().min_by_key(left)?;
    Some(format!(
        "{what} fell by {}{:.1} %, at {span} m from {} to {} kN·m",
        if falls.len() > 1 { "up to " } else { "" },
        100.0 * (1.0 - is / was),
        figure(was / 1e3),
        figure(is / 1e3)
    ))
}
