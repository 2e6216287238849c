//! TDMS: one group of floating-point channels, with NaN for no value and codes for names.

use std::fs::File;
use std::io;

use tedium::{ChannelPath, DataLayout, PropertyPath, PropertyValue, TdmsError, TdmsFile};

use super::{Header, Sink, inert};
use crate::samples::Samples;

const GROUP: &str = "samples";

struct Tdms {
    file: TdmsFile<File>,
    channels: Vec<ChannelPath>,
}

pub(super) fn begin(file: File, header: &Header) -> io::Result<Box<dyn Sink>> {
    describe(file, header).map(|tdms| Box::new(tdms) as _).map_err(io::Error::other)
}

// People open TDMS in a spreadsheet too, so text is made inert as it is for CSV.
fn describe(file: File, header: &Header) -> Result<Tdms, TdmsError> {
    let text = |text: &str| PropertyValue::String(inert(text));
    let mut file = TdmsFile::new(file)?;
    let mut writer = file.writer()?;
    let origin: Vec<_> = header.origin.iter().map(|(name, value)| (*name, text(value))).collect();
    writer.write_properties(&PropertyPath::file(), &origin)?;
    let keys: Vec<_> = (0..header.tests.len()).map(|test| format!("test_{test}")).collect();
    let tests: Vec<_> =
        keys.iter().zip(&header.tests).map(|(key, id)| (key.as_str(), text(id))).collect();
    writer.write_properties(&PropertyPath::group(GROUP), &tests)?;
    let mut channels = Vec::new();
    for column in &header.columns {
        let name = inert(&column.name);
        let unit = [("unit_string", text(&column.unit))];
        writer.write_properties(&PropertyPath::channel(GROUP, &name), &unit)?;
        channels.push(ChannelPath::new(GROUP, &name));
    }
    writer.sync()?;
    drop(writer);
    Ok(Tdms { file, channels })
}

impl Sink for Tdms {
    fn write(&mut self, header: &Header, samples: &Samples) -> io::Result<()> {
        let columns = header.columns.iter().map(|column| column.source);
        let values = columns
            .flat_map(|source| (0..samples.len()).map(move |row| source.number(samples, row)));
        let values: Vec<f64> = values.collect();
        let mut writer = self.file.writer().map_err(io::Error::other)?;
        let written = writer.write_channels(&self.channels, &values, DataLayout::Contigious);
        written.and_then(|()| writer.sync()).map_err(io::Error::other)
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        Ok(())
    }
}
