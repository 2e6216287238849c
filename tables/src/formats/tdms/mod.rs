//! NI's TDMS files.
//!
//! The `tedium` crate cannot read the segments without metadata that LabVIEW streams, a file whose
//! logger was stopped, or DAQmx data, so the segments are indexed here.

mod index;
mod metadata;

use std::fs::File;

use super::bytes::Binary;
use super::runs::{self, Origin};
use crate::Options;
use crate::error::{Note, Problem, listing};
use crate::header::{Column, Content, Format, plain_name};
use crate::reader::{Opened, Output, Source};
use index::{Index, Object};

/// The most scales of a channel, and the most terms of one.
const MOST_SCALES: usize = 64;

struct Tdms {
    file: File,
    /// A channel that cannot be read is refused only if it is wanted.
    origins: Vec<Result<Origin, (String, String)>>,
    cut_short: bool,
}

struct Channel {
    group: String,
    name: String,
    object: Object,
}

pub(super) fn open(file: File, options: &Options) -> Result<Opened, Problem> {
    let Index { objects, cut_short } = Index::read(&file)?;
    let channels = chosen_channels(objects, options.sheet.as_deref())?;
    let grouped = channels.iter().any(|channel| channel.group != channels[0].group);
    let (mut columns, mut origins) = (Vec::new(), Vec::new());
    if let Some(steps) = time_steps(&channels) {
        columns.push(Column::new("time", "s"));
        origins.push(Ok(steps));
    }
    for Channel { group, name, object } in channels {
        let name = if grouped { format!("{group}/{name}") } else { name };
        let unit = object.text("unit_string").or(object.text("NI_UnitDescription"));
        let column = unit.map_or_else(|| Column::labelled(&name), |unit| Column::new(&name, unit));
        columns.push(column.holding(match object.runs.first() {
            Some(run) if run.kind == Binary::Since1904 => Content::Stamps,
            Some(_) => Content::Numbers,
            None => Content::Text,
        }));
        let scales = scales(&object).map_err(|kind| (name, kind));
        origins.push(scales.map(|scales| Origin::Stored { runs: object.runs, scales }));
    }
    Ok(Opened::new(Format::Tdms, columns, Tdms { file, origins, cut_short }))
}

fn chosen_channels(objects: Vec<Object>, group: Option<&str>) -> Result<Vec<Channel>, Problem> {
    let channel = |object: Object| {
        let (group, name) = split_path(&object.path)?;
        Some(Channel { group, name, object })
    };
    let mut channels: Vec<_> = objects.into_iter().filter_map(channel).collect();
    let mut groups: Vec<_> = channels.iter().map(|channel| channel.group.clone()).collect();
    groups.dedup();
    channels
        .retain(|channel| group.is_none_or(|name| plain_name(name) == plain_name(&channel.group)));
    match group {
        _ if !channels.is_empty() => Ok(channels),
        Some(name) => Err(Problem::NoSheet { name: name.to_owned(), known: listing(groups) }),
        None => Err(Problem::NoTable),
    }
}

/// The group and the channel in `/'group'/'channel'`, where `''` stands for a quote.
fn split_path(path: &str) -> Option<(String, String)> {
    let inner = path.strip_prefix("/'")?.strip_suffix('\'')?;
    let closes = |&(at, _): &(usize, &str)| inner[..at].matches('\'').count() % 2 == 0;
    let (at, mark) = inner.match_indices("'/'").take(100).find(closes)?;
    Some((inner[..at].replace("''", "'"), inner[at + mark.len()..].replace("''", "'")))
}

/// The times of waveforms, if all channels share them and none holds times of its own.
fn time_steps(channels: &[Channel]) -> Option<Origin> {
    let stored =
        || channels.iter().map(|channel| &channel.object).filter(|object| !object.runs.is_empty());
    let timing = |object: &Object| {
        let step = object.number("wf_increment").filter(|step| *step > 0.0)?;
        Some((object.number("wf_start_offset").unwrap_or(0.0), step))
    };
    let (first, step) = timing(stored().next()?)?;
    let count = stored().map(|object| object.runs.iter().map(|run| run.count).sum()).max()?;
    let own =
        channels.iter().any(|channel| plain_name(&Column::labelled(&channel.name).name) == "time");
    let shared = stored().all(|object| timing(object) == Some((first, step)));
    (shared && !own).then_some(Origin::Steps { first, step, count })
}

/// The polynomials that turn stored numbers into values, or the type of a scale that is none.
fn scales(object: &Object) -> Result<Vec<Vec<f64>>, String> {
    let unscaled = object.text("NI_Scaling_Status") != Some("scaled");
    let count = object.number("NI_Number_Of_Scales").filter(|_| unscaled).unwrap_or(0.0);
    let (mut scale, mut chain) = ((count as usize).checked_sub(1), Vec::new());
    // Each scale names the one that feeds it. One without a type is the converter's raw number.
    while let Some(place) = scale {
        let Some(kind) = object.text(&format!("NI_Scale[{place}]_Scale_Type")) else { break };
        let setting = |name: &str| object.number(&format!("NI_Scale[{place}]_{kind}_{name}"));
        let terms: Vec<_> = match kind {
            "Linear" => vec![setting("Y_Intercept"), setting("Slope")],
            "Polynomial" => {
                let size = setting("Coefficients_Size").map_or(4, |size| size as usize);
                (0..size.min(MOST_SCALES))
                    .map(|term| setting(&format!("Coefficients[{term}]")))
                    .collect()
            }
            _ => Vec::new(),
        };
        let terms = terms.into_iter().collect::<Option<Vec<f64>>>();
        let sound = |terms: &Vec<f64>| !terms.is_empty() && chain.len() < MOST_SCALES;
        chain.insert(0, terms.filter(sound).ok_or(kind)?);
        scale =
            setting("Input_Source").filter(|&source| source >= 0.0).map(|source| source as usize);
    }
    Ok(chain)
}

impl Source for Tdms {
    fn stream(self: Box<Self>, output: &mut Output<'_>) -> Result<(), Problem> {
        let refuse = |(channel, kind): &(String, String)| Problem::UnknownScale {
            channel: channel.clone(),
            kind: kind.clone(),
        };
        let wanted =
            output.wanted.iter().map(|&column| self.origins[column].as_ref().map_err(refuse));
        let wanted = wanted.collect::<Result<Vec<_>, _>>()?;
        if self.cut_short {
            let rows = wanted.iter().map(|origin| origin.count()).max().unwrap_or(0);
            output.remarks.notes.push(Note::CutShort(rows));
        }
        runs::stream(&self.file, &wanted, output)
    }
}
