//! The options of every command that reads a table.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use tables::{DateOrder, Decimal, Options};

#[allow(missing_docs, reason = "it would replace a command's own help")]
#[derive(clap::Args)]
pub struct Reading {
    /// The sheet of a workbook, the group of a TDMS file, or the set of a HAWC2 .st file.
    #[arg(long, value_name = "NAME", help_heading = "Reading")]
    pub sheet: Option<String>,
    /// The line that holds the column names; 0 if none does.
    #[arg(long, value_name = "LINE", help_heading = "Reading")]
    pub header_line: Option<u64>,
    /// What stands between cells: one character, "tab" or "space".
    #[arg(long, value_name = "MARK", value_parser = Options::parse_separator, help_heading = "Reading")]
    separator: Option<char>,
    /// The decimal mark.
    #[arg(long, value_name = "MARK", help_heading = "Reading",
          value_parser = either([("point", Decimal::Point), ("comma", Decimal::Comma)]))]
    decimal: Option<Decimal>,
    /// How to read a date such as 01/02/2024.
    #[arg(long, value_name = "ORDER", help_heading = "Reading",
          value_parser = either([("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)]))]
    dates: Option<DateOrder>,
    /// The code page of a text file, such as windows-1251.
    #[arg(long, value_name = "NAME", help_heading = "Reading")]
    encoding: Option<String>,
}

impl Reading {
    /// As the reader takes them.
    pub fn options(&self) -> Options {
        Options {
            encoding: self.encoding.clone(),
            separator: self.separator,
            decimal: self.decimal,
            dates: self.dates,
            header_line: self.header_line,
            sheet: self.sheet.clone(),
            ..Options::default()
        }
    }
}

fn either<T: Copy + Send + Sync + 'static>(
    choices: [(&'static str, T); 2],
) -> impl TypedValueParser<Value = T> {
    let chosen = move |word: String| choices[usize::from(word == choices[1].0)].1;
    PossibleValuesParser::new(choices.map(|(word, _)| word)).map(chosen)
}
