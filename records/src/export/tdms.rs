//! TDMS: one group of floating-point channels, with NaN for no value and codes for names.

use std::fs::File;
use std::io;

use tedium::{ChannelPath, DataLayout, PropertyPath, PropertyValue, TdmsError, TdmsFile};

use super::{Header, Sink, Source, inert};
use crate::samples::Samples;

const GROUP: &str = "samples";

struct Tdms {
    file: TdmsFile<File>,
    channels: Vec<ChannelPath>,
    /// In the order of `channels`.
    sources: Vec<Source>,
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
    Ok(Tdms {
        file,
        channels,
        sources: header.columns.iter().map(|column| column.source).collect(),
    })
}

impl Sink for Tdms {
    fn write(&mut self, _: &Header, samples: &Samples) -> io::Result<()> {
        let values = self
            .sources
            .iter()
            .flat_map(|source| (0..samples.len()).map(|row| source.number(samples, row)));
        let values: Vec<f64> = values.collect();
        let mut writer = self.file.writer().map_err(io::Error::other)?;
        let written = writer.write_channels(&self.channels, &values, DataLayout::Contigious);
        // tedium states a chunk's length only if the list of channels has changed, so that readers
        // would take a shorter chunk for a broken one. Turning the list round makes it change.
        self.channels.reverse();
        self.sources.reverse();
        written.and_then(|()| writer.sync()).map_err(io::Error::other)
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::export::Column;

    #[test]
    fn chunks_of_different_lengths_read_back_in_order() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("a.tdms");
        let columns = [("time", Source::Time), ("load", Source::Signal(0))];
        let columns =
            columns.map(|(name, source)| Column { name: name.into(), unit: "s".into(), source });
        let header = Header { columns: columns.into(), tests: Vec::new(), origin: Vec::new() };
        let mut sink = begin(File::create_new(&path).unwrap(), &header).unwrap();
        for time_s in [vec![1.0, 2.0], vec![3.0, 4.0, 5.0, 6.0], vec![7.0]] {
            let columns = vec![time_s.iter().map(|time| -time).collect()];
            sink.write(&header, &Samples { time_s, columns, ..Samples::default() }).unwrap();
        }
        sink.finish().unwrap();
        let mut loads = [0.0; 7];
        TdmsFile::load(&path)
            .unwrap()
            .read_channel(&ChannelPath::new(GROUP, "load"), &mut loads)
            .unwrap();
        assert_eq!(loads, [-1.0, -2.0, -3.0, -4.0, -5.0, -6.0, -7.0]);
    }
}
