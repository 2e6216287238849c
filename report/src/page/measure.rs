//! How much room text takes, in CSS pixels, so that pages can be laid out without a browser.
//!
//! The widths are those of DejaVu Sans, the widest of the usual sans-serif fonts. Text in a narrower
//! one needs no more lines.

/// The advance of each printable ASCII character in hundredths of an em, rounded up.
const ASCII: &[u8; 95] = &[
    32, 41, 46, 84, 64, 96, 78, 28, 40, 40, 50, 84, 32, 37, 32, 34, 64, 64, 64, 64, 64, 64, 64, 64,
    64, 64, 34, 34, 84, 84, 84, 54, 100, 69, 69, 70, 78, 64, 58, 78, 76, 30, 30, 66, 56, 87, 75,
    79, 61, 79, 70, 64, 62, 74, 69, 99, 69, 62, 69, 40, 34, 40, 84, 50, 50, 62, 64, 55, 64, 62, 36,
    64, 64, 28, 28, 58, 28, 98, 64, 62, 64, 64, 42, 53, 40, 64, 60, 82, 60, 60, 53, 64, 34, 64, 84,
];
const BOLD: f64 = 1.16;
/// Every character of a monospace font, at the size that `.code` gives it.
const MONOSPACE_EM: f64 = 0.56;
/// A browser may round each advance up.
const ROUNDING: f64 = 1.03;
const LINE_HEIGHT: f64 = 1.35;

pub(super) const MM: f64 = 96.0 / 25.4;

#[derive(Clone, Copy)]
pub(super) enum Face {
    Regular,
    Bold,
    Monospace,
}

#[derive(Clone, Copy)]
pub(super) struct Font {
    pub(super) size: f64,
    pub(super) face: Face,
}

impl Font {
    /// 9 pt.
    pub(super) const BODY: Self = Self { size: 12.0, face: Face::Regular };

    pub(super) fn times(self, scale: f64) -> Self {
        Self { size: self.size * scale, ..self }
    }

    pub(super) fn with(self, face: Face) -> Self {
        Self { face, ..self }
    }

    pub(super) fn width(self, text: &str) -> f64 {
        let advance = |letter: char| match letter {
            ' '..='~' => f64::from(ASCII[letter as usize - 32]) / 100.0,
            '\u{a0}' | '·' => 0.32,
            '°' | '–' | '§' | '²' => 0.5,
            'µ' | 'ε' | 'γ' => 0.64,
            _ => 1.0,
        };
        let ems = |letter: char| match self.face {
            Face::Regular => advance(letter),
            Face::Bold => BOLD * advance(letter),
            Face::Monospace => MONOSPACE_EM,
        };
        self.size * text.chars().map(ems).sum::<f64>()
    }

    pub(super) fn longest_word(self, text: &str) -> f64 {
        text.split_ascii_whitespace().map(|word| self.width(word)).fold(0.0, f64::max)
    }

    /// Of `text` wrapped to `room`, with each of its line ends kept.
    pub(super) fn height(self, text: &str, room: f64) -> f64 {
        let (room, space) = (room.max(self.size) / ROUNDING, self.width(" "));
        let mut lines = 0.0;
        for line in text.split('\n') {
            let mut used = -space;
            lines += 1.0;
            for word in line.split_ascii_whitespace().map(|word| self.width(word)) {
                if used > 0.0 && used + space + word > room {
                    (lines, used) = (lines + 1.0, -space);
                }
                used += space + word;
                // A word that is longer than the line is broken anywhere, short of a letter.
                while used > room {
                    (lines, used) = (lines + 1.0, used - (room - self.size).max(room / 2.0));
                }
            }
        }
        lines * self.line()
    }

    pub(super) fn line(self) -> f64 {
        LINE_HEIGHT * self.size
    }

    /// The least room in which `width` of text stays on one line.
    pub(super) fn room_for(width: f64) -> f64 {
        width * ROUNDING + 0.5
    }
}
