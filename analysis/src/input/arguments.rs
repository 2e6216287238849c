//! The arguments that say which files to read, and how.

use std::path::PathBuf;

use mechanics::sea::Water;
use mechanics::units::{Dimension, Quantity};

use super::Window;
use crate::reading::Reading;

const SEA_WATER_KG_PER_M3: f64 = 1025.0;

#[derive(clap::Args)]
#[group(id = "input")]
pub(crate) struct Arguments {
    /// Data files, or the folders of records.
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,

    /// Make one row of each stretch of this length, such as "10 min", or of each whole "file".
    #[arg(long, value_name = "LENGTH", value_parser = window, help_heading = "Time")]
    pub(crate) window: Option<Window>,
    /// Leave out rows before this time of the file, such as "30 s".
    #[arg(long, value_name = "TIME", value_parser = time, allow_hyphen_values = true, help_heading = "Time")]
    pub(super) from: Option<f64>,
    /// Leave out rows after this time of the file.
    #[arg(long, value_name = "TIME", value_parser = time, allow_hyphen_values = true, help_heading = "Time")]
    pub(super) to: Option<f64>,
    /// The column of times, where its name does not show it.
    #[arg(long, value_name = "NAME", help_heading = "Time")]
    pub(super) time: Option<String>,
    /// The sample rate of a file without times, such as "100 Hz".
    #[arg(long, value_parser = positive(Dimension::FREQUENCY), conflicts_with = "time", help_heading = "Time")]
    pub(super) rate: Option<f64>,
    /// Take only this test's samples from a record.
    #[arg(long, value_name = "ID", help_heading = "Time")]
    pub(super) test: Option<String>,

    /// Give a column the unit that its file leaves out, as in "direction=deg".
    #[arg(long, value_name = "NAME=UNIT", value_parser = unit, help_heading = "Reading")]
    pub(super) unit: Vec<(String, String)>,
    #[command(flatten)]
    pub(super) reading: Reading,

    /// The water's depth, such as "60 m". Without it the water is deep.
    #[arg(long, value_parser = positive(Dimension::LENGTH), help_heading = "Derived channels")]
    depth: Option<f64>,
    /// The fluid's density. Waves take "1025 kg/m3" without it.
    #[arg(long, value_parser = positive(Dimension::DENSITY), help_heading = "Derived channels")]
    pub(super) density: Option<f64>,
    /// The rotor's radius.
    #[arg(long, value_parser = positive(Dimension::LENGTH), help_heading = "Derived channels")]
    pub(super) radius: Option<f64>,
}

impl Arguments {
    /// Turns to other files, which are read whole. How text is written, and the water, stay.
    pub(crate) fn switch_to(
        &mut self,
        files: Vec<PathBuf>,
        sheet: Option<String>,
        header_line: Option<u64>,
    ) {
        self.files = files;
        self.unit.clear();
        (self.window, self.from, self.to, self.rate) = (None, None, None, None);
        (self.time, self.test) = (None, None);
        (self.reading.sheet, self.reading.header_line) = (sheet, header_line);
    }

    pub(crate) fn water(&self) -> Water {
        Water { density: self.density.unwrap_or(SEA_WATER_KG_PER_M3), depth: self.depth }
    }
}

fn time(text: &str) -> Result<f64, String> {
    Quantity::parse_as(text, Dimension::TIME)
        .map_err(|error| format!("{error}: write it like \"30 s\""))
}

fn positive(dimension: Dimension) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| match Quantity::parse_as(text, dimension) {
        Ok(value) if value > 0.0 => Ok(value),
        Ok(_) => Err("it must be above zero".to_owned()),
        Err(error) => Err(format!("{error}: write it like \"{}\"", dimension.example())),
    }
}

fn window(text: &str) -> Result<Window, String> {
    if text == "file" {
        Ok(Window::File)
    } else {
        positive(Dimension::TIME)(text).map(Window::Seconds)
    }
}

fn unit(text: &str) -> Result<(String, String), &'static str> {
    let (name, unit) = text.rsplit_once('=').ok_or("write it like direction=deg")?;
    Ok((name.to_owned(), unit.trim().to_owned()))
}
