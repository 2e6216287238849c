//! Other people's data files, read as named columns with units.
//!
//! [`Reader`] streams chosen columns of a file of any size, and [`Table`] holds a small one whole.
//! [`List`] keeps the words too.
//! The format is found from the content. A value that is missing or unreadable is never a finite
//! number. Each line of a text is read as a row or a heading, or is named in a [`Note`].

mod advice;
mod clock;
mod error;
mod formats;
mod grid;
mod header;
mod list;
mod note;
mod options;
mod reader;
mod table;
mod text;

pub use error::{Error, Problem};
pub use header::{Column, Content, Format, Header, plain_name};
pub use list::{Cell, List, Meaning};
pub use note::{Aside, Note, Passage};
pub use options::{DateOrder, Decimal, Options};
pub use reader::{Gap, Reader, Remarks};
pub use table::Table;
pub use text::read_text;
