//! The recent past, kept for consoles that attach later or fall behind.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{LogLine, TracePoint, TrendPoint};

/// The logbook's tail, the live chart and the channels' trends.
pub struct Feed {
    pub log: Recent<LogLine>,
    pub trace: Recent<TracePoint>,
    pub trend: Recent<TrendPoint>,
}

impl Default for Feed {
    fn default() -> Self {
        Self { log: Recent::new(1000), trace: Recent::new(600), trend: Recent::new(240) }
    }
}

/// The latest items of an endless series.
pub struct Recent<T> {
    items: VecDeque<Arc<T>>,
    room: usize,
    pushed: usize,
}

impl<T> Recent<T> {
    fn new(room: usize) -> Self {
        Self { items: VecDeque::new(), room, pushed: 0 }
    }

    pub fn extend(&mut self, items: impl IntoIterator<Item = impl Into<Arc<T>>>) {
        for item in items {
            if self.items.len() == self.room {
                self.items.pop_front();
            }
            self.items.push_back(item.into());
            self.pushed += 1;
        }
    }

    /// Oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> + ExactSizeIterator + Clone {
        self.items.iter().map(Arc::as_ref)
    }

    /// What is left of the items after the first `seen`, which then counts them too.
    pub fn since(&self, seen: &mut usize) -> Vec<Arc<T>> {
        let new = self.pushed - std::mem::replace(seen, self.pushed);
        self.items.iter().skip(self.items.len().saturating_sub(new)).cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_gets_each_item_once_and_skips_what_it_fell_behind_on() {
        let (mut recent, mut seen) = (Recent::<u8>::new(3), 0);
        recent.extend([1, 2]);
        assert_eq!(recent.since(&mut seen), [1, 2].map(Arc::new));
        assert_eq!(recent.since(&mut seen), []);
        recent.extend(3..=7);
        assert_eq!(recent.since(&mut seen), [5, 6, 7].map(Arc::new));
    }
}
