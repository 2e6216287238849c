//! Design loads from the time series of simulations.

use std::path::Path;
use std::rc::Rc;

use mechanics::layout::FlapEdge;
use mechanics::units::Dimension;
use tables::{Header, Options, Reader};

use super::fatigue::Fatigue;
use super::input::{self, Axes, Input, checked};
use super::weights::{Site, Weight};
use super::{LoadCase, Source, Stations, turned};
use crate::document::{Account, Field, Table};

/// The most pairs of moments that are held: 1.6 GB.
const MAX_MOMENTS: usize = 100_000_000;

/// How far a span may lie from a station of a file, in m.
const AT_STATION: f64 = 0.006;

/// Which channels give the moments at one span.
struct Station<'a> {
    span: f64,
    /// From the rotor's axes to the channels'.
    turn: f64,
    flap: &'a str,
    edge: &'a str,
    /// The blade's pitch, for channels that do not turn with it.
    pitch: Option<&'a str>,
}

/// One file's moments by station, and how long they last.
struct Simulation {
    moments: Vec<Vec<FlapEdge>>,
    duration_s: f64,
}

/// One `[[design_loads.series]]`.
struct Series<'a> {
    files: Vec<Field<'a>>,
    options: Options,
    weight: Weight,
    factor: f64,
    skip_s: f64,
}

pub(super) fn read(design_loads: &Table, input: &Input) -> Option<Source> {
    let mut site = Site::read(design_loads);
    let all = design_loads.key("series").tables();
    let all: Vec<_> = all.iter().map(|table| Series::read(table, &mut site)).collect();
    let first = all.iter().flatten().next();
    let stations = design_loads.key("station").tables();
    let stations: Vec<_> =
        stations.iter().map(|table| Station::read(table, input, first)).collect();
    let stations: Vec<Vec<Station>> = stations.into_iter().collect::<Option<_>>()?;
    let stations: Vec<Station> = stations.into_iter().flatten().collect();
    let all: Vec<Series> = all.into_iter().collect::<Option<_>>()?;
    if stations.is_empty() != all.is_empty() {
        let remedy = "a [[design_loads.station]] names the channels at a span, and a \
                      [[design_loads.series]] names the files";
        design_loads.report("time series need both stations and files", remedy);
        return None;
    }

    let (mut cases, mut room) = (Stations::<Vec<Rc<LoadCase>>>::default(), MAX_MOMENTS);
    let loaded: Vec<_> = all.iter().map(|series| series.load(&stations, &mut room)).collect();
    for (series, simulations) in all.iter().zip(loaded) {
        series.add_cases(simulations?, &stations, &mut cases);
    }
    if cases.0.len() < stations.len() {
        design_loads.report("two stations have the same span", "give each span one station");
        return None;
    }
    let lived = cases.0.iter().flat_map(|(_, cases)| cases).any(|case| case.repeats > 0.0);
    let fatigue = if lived { cases.clone().map(Fatigue::Series) } else { Stations::default() };
    Some(Source { extremes: cases, fatigue })
}

impl<'a> Station<'a> {
    /// One station, or without a `span` all that the first file has for these channels.
    fn read(table: &Table<'a>, input: &Input, first: Option<&Series>) -> Option<Vec<Self>> {
        let axes = Axes::read(table);
        let (flap, edge) = (table.key("flap").text(), table.key("edge").text());
        let unstated = flap.zip(first).filter(|_| table.key("span").optional().is_none());
        let spans = unstated.and_then(|(flap, first)| first.stations(flap));
        let spans = spans.or_else(|| input::span(table).map(|span| vec![span]));
        let pitch = table.key("pitch").maybe(Field::text);
        if pitch.is_some() && axes == Some(Axes::Chord) {
            return table
                .key("pitch")
                .refuse("chord axes turn with the pitch already", "leave `pitch` out");
        }
        let (axes, flap, edge) = (axes?, flap?, edge?);
        let station = |span| Self { span, turn: input.turn(axes, span), flap, edge, pitch };
        Some(spans?.into_iter().map(station).collect())
    }

    fn channels(&self) -> impl Iterator<Item = &'a str> {
        [self.flap, self.edge].into_iter().chain(self.pitch)
    }

    fn moments(
        &self,
        file: &tables::Table,
        channels: &[Channel],
        from: usize,
    ) -> Result<Vec<FlapEdge>, tables::Error> {
        let read = |at: usize, dimension| channels[at].read(file, dimension);
        let (flap, edge) = (read(0, Dimension::MOMENT)?, read(1, Dimension::MOMENT)?);
        let pitch = self.pitch.map(|_| read(2, Dimension::ANGLE)).transpose()?;
        // Pitch turns the blade's axes as twist does, so it turns a fixed moment the other way.
        let turn = |row: usize| self.turn - pitch.as_ref().map_or(0.0, |pitch| pitch[row]);
        Ok((from..flap.len()).map(|row| turned([flap[row], edge[row]], turn(row))).collect())
    }
}

/// A column among those that were read, and −1 if the campaign asks for its negative.
struct Channel {
    place: usize,
    sign: f64,
}

impl Channel {
    /// Finds a column, and adds it to those to read.
    fn find(
        header: &Header,
        name: &str,
        span: f64,
        columns: &mut Vec<usize>,
    ) -> Result<Self, tables::Error> {
        let (name, sign) = match (header.find_any(&[name])?, name.strip_prefix('-')) {
            (None, Some(negated)) => (negated, -1.0),
            _ => (name, 1.0),
        };
        let stations = header.stations(name);
        let column = match stations.iter().find(|(own, _)| (own - span).abs() < AT_STATION) {
            Some(&(_, column)) => column,
            None if stations.is_empty() || header.find_any(&[name])?.is_some() => {
                header.find(name)?
            }
            None => {
                let spans: Vec<_> = stations.iter().map(|(span, _)| span.to_string()).collect();
                let hint = format!("its stations are at {} m", spans.join(", "));
                let name = format!("{name} at {span} m");
                return Err(tables::Problem::NoColumn { name, hint }.in_file(&header.path));
            }
        };
        columns.push(column);
        Ok(Self { place: columns.len() - 1, sign })
    }

    fn read(&self, file: &tables::Table, dimension: Dimension) -> Result<Vec<f64>, tables::Error> {
        Ok(file.si(self.place, dimension)?.iter().map(|value| value * self.sign).collect())
    }
}

impl<'a> Series<'a> {
    fn read(table: &Table<'a>, site: &mut Site) -> Option<Self> {
        let (files, options, weight) =
            (table.key("files").list(), input::options(table), site.weigh(table));
        let factor = table.key("factor").maybe(|field| field.positive(Dimension::RATIO));
        let skip_s = table.key("skip").maybe(|field| field.non_negative(Dimension::TIME));
        if files.as_ref().is_some_and(Vec::is_empty) {
            return table.key("files").refuse("this series has no files", "list one or more");
        }
        Some(Self {
            files: files?,
            options,
            weight: weight?,
            factor: factor.unwrap_or(1.0),
            skip_s: skip_s.unwrap_or(0.0),
        })
    }

    /// The spans at which its first file has this quantity, if there are any.
    fn stations(&self, quantity: &str) -> Option<Vec<f64>> {
        let named = self.files[0];
        let reader = checked(named, Reader::open(&named.file()?, &self.options))?;
        let stations = reader.header().stations(quantity.trim_start_matches('-'));
        (!stations.is_empty()).then(|| stations.into_iter().map(|(span, _)| span).collect())
    }

    fn load(&self, stations: &[Station], room: &mut usize) -> Option<Vec<Simulation>> {
        let load = |&named: &Field| {
            let path = named.file().filter(|_| *room > 0)?;
            let simulation = checked(named, self.simulation(named, &path, stations))?;
            *room = room.saturating_sub(simulation.moments.iter().map(Vec::len).sum());
            if *room == 0 {
                let message =
                    format!("the series have more than {MAX_MOMENTS} samples over all stations");
                return named.refuse(message, "use fewer stations, or give Markov matrices");
            } else if simulation.duration_s <= 0.0 {
                return named
                    .refuse("this file covers no time", "check its time column, and `skip`");
            }
            Some(simulation)
        };
        self.files.iter().map(load).collect::<Vec<_>>().into_iter().collect()
    }

    fn simulation(
        &self,
        named: Field,
        path: &Path,
        stations: &[Station],
    ) -> Result<Simulation, tables::Error> {
        let reader = Reader::open(path, &self.options)?;
        let header = reader.header();
        let mut columns = Vec::new();
        let mut find = |station: &Station| -> Result<Vec<_>, _> {
            station
                .channels()
                .map(|name| Channel::find(header, name, station.span, &mut columns))
                .collect()
        };
        let channels = stations.iter().map(&mut find).collect::<Result<Vec<_>, _>>()?;
        columns.push(header.time_of(&columns)?.map_or_else(|| header.find("time"), Ok)?);
        let file = tables::Table::read_columns(reader, &columns)?;
        named.account_for(Account::of(&file, &self.options));
        let times = file.si(columns.len() - 1, Dimension::TIME)?;
        let from = times.iter().take_while(|&&time| time < times[0] + self.skip_s - 1e-9).count();
        let moments = stations
            .iter()
            .zip(&channels)
            .map(|(station, channels)| station.moments(&file, channels, from));
        let duration_s = times[from..].last().map_or(0.0, |last| last - times[from]);
        Ok(Simulation { moments: moments.collect::<Result<_, _>>()?, duration_s })
    }

    fn add_cases(
        &self,
        simulations: Vec<Simulation>,
        stations: &[Station],
        cases: &mut Stations<Vec<Rc<LoadCase>>>,
    ) {
        let repeats = match self.weight {
            Weight::Time(time_s) => {
                time_s / simulations.iter().map(|one| one.duration_s).sum::<f64>()
            }
            Weight::Events(events) => events / simulations.len() as f64,
        };
        for simulation in simulations {
            for (station, moments) in stations.iter().zip(simulation.moments) {
                cases.entry(station.span).push(Rc::new(LoadCase {
                    moments,
                    factor: self.factor,
                    repeats,
                }));
            }
        }
    }
}
