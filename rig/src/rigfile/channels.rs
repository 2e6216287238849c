//! The rig file's inputs: `[[channel]]`, `[[switch]]` and `[[counter]]`.

use jiff::ToSpan;
use mechanics::units::{Dimension, Quantity};
use profiles::document::{Field, SheetLayout, Table};
use profiles::facility::{Channel, Instrument, Uncertainty};

use super::buses::{Buses, PointFacts};

const SHEET: SheetLayout = SheetLayout { key: "name", parted: &["point", "range"] };

/// The channels' tables, by file: the rig file's own, and then the rows of each sheet.
pub(super) fn by_file<'a>(root: &Table<'a>) -> Vec<Vec<Table<'a>>> {
    [vec![root.key("channel").tables()], root.key("channel_sheet").sheets(&SHEET)].concat()
}

/// What a key asks of the input that it names.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Measures(Dimension),
    Switch,
    Counter,
}

struct Input<'a> {
    name: &'a str,
    /// None where a problem has been reported already.
    kind: Option<Kind>,
    channel: Option<Channel>,
}

/// Every input by name, faulty ones too, so that one mistake is not reported at each use.
pub(super) struct Channels<'a>(Vec<Input<'a>>);

impl<'a> Channels<'a> {
    pub(super) fn read(root: &Table<'a>, buses: &mut Buses, rate_hz: f64) -> Self {
        let mut inputs = Self(Vec::new());
        let mut point = |table: &Table| buses.add_input(&table.key("point").table()?);
        // A channel is `like` one in its own file, so that a new calibration in another spares it.
        for tables in by_file(root) {
            let (first, mut likes) = (inputs.0.len(), Vec::<Option<usize>>::new());
            let what = if first == 0 { "earlier channel" } else { "earlier channel of this file" };
            for table in &tables {
                let earlier = inputs.0[first..].iter().map(|input| input.name);
                likes.push(table.key("like").maybe(|like| like.reference(what, earlier)));
                let line = std::iter::successors(Some(likes.len() - 1), |&index| likes[index]);
                let sensor = Sensor(line.map(|index| tables[index]).collect());
                let gain = sensor.shared("gain").any_quantity();
                let channel = sensor.channel(gain, point(table), rate_hz);
                inputs.add(table, gain.map(|gain| Kind::Measures(gain.dimension)), channel);
            }
        }
        for table in root.key("switch").tables() {
            let inverted = table.key("inverted").maybe(Field::flag).unwrap_or(false);
            let (gain, offset) = if inverted { (-1.0, 1.0) } else { (1.0, 0.0) };
            let channel = point(&table).map(|facts| Channel {
                gain,
                offset,
                range: [0.0, 1.0],
                ..bare(&facts)
            });
            inputs.add(&table, Some(Kind::Switch), channel);
        }
        for table in root.key("counter").tables() {
            let channel = point(&table).map(|facts| bare(&facts));
            inputs.add(&table, Some(Kind::Counter), channel);
        }
        inputs
    }

    fn add(&mut self, table: &Table<'a>, kind: Option<Kind>, channel: Option<Channel>) {
        let name = unique_name(table, self.0.iter().map(|input| input.name));
        let channel =
            channel.zip(name).map(|(channel, name)| Channel { name: name.into(), ..channel });
        self.0.push(Input { name: name.unwrap_or_default(), kind, channel });
    }

    /// The input that `field` names, which must be of one of the `kinds`.
    pub(super) fn find(&self, field: Field, kinds: &[Kind]) -> Option<usize> {
        let index = field.reference("input", self.0.iter().map(|input| input.name))?;
        let Input { name, kind, .. } = self.0[index];
        let describe = |kind: &Kind| match kind {
            Kind::Measures(dimension) => format!("a [[channel]] that measures {dimension}"),
            Kind::Switch => "a [[switch]]".to_owned(),
            Kind::Counter => "a [[counter]]".to_owned(),
        };
        if kinds.contains(&kind?) {
            return Some(index);
        }
        let wanted: Vec<_> = kinds.iter().map(describe).collect();
        field.refuse(
            format!("{name:?} is {}", describe(&kind?)),
            format!("name {}", wanted.join(" or ")),
        )
    }

    pub(super) fn get(&self, index: usize) -> Option<&Channel> {
        self.0.get(index)?.channel.as_ref()
    }

    pub(super) fn finish(self) -> Option<Vec<Channel>> {
        self.0.into_iter().map(|input| input.channel).collect()
    }
}

/// A table's `name`, which no table before it may have.
pub(super) fn unique_name<'a, 'b>(
    table: &Table<'a>,
    mut taken: impl Iterator<Item = &'b str>,
) -> Option<&'a str> {
    let field = table.key("name");
    let name = field.text()?;
    if name.trim().is_empty() || name.contains(char::is_control) {
        field.report("this name is empty or has a control character", "use printable text");
    } else if taken.any(|other| other == name) {
        field.report(format!("the name {name:?} is taken"), "give each its own name");
    }
    Some(name)
}

/// An input that is read as it stands.
fn bare(facts: &PointFacts) -> Channel {
    Channel {
        name: String::new(),
        dimension: Dimension::RATIO,
        gain: 1.0,
        offset: 0.0,
        range: facts.raw_range,
        resolution: facts.integer.then_some(1.0),
        rate_hz: facts.rate_hz,
        record_every: 1,
        zeroed: false,
        instrument: None,
    }
}

/// A channel's table, followed by those that it is `like`.
struct Sensor<'a>(Vec<Table<'a>>);

impl<'a> Sensor<'a> {
    fn own(&self, key: &'static str) -> Field<'a> {
        self.0[0].key(key)
    }

    /// A key that sensors of one type have in common.
    fn shared(&self, key: &'static str) -> Field<'a> {
        self.0.iter().find_map(|table| table.key(key).optional()).unwrap_or(self.own(key))
    }

    fn channel(
        &self,
        gain: Option<Quantity>,
        facts: Option<PointFacts>,
        rate_hz: f64,
    ) -> Option<Channel> {
        let Some(Quantity { value: gain, dimension }) = gain else {
            self.0[0].skip_rest();
            return None;
        };
        if gain == 0.0 {
            self.shared("gain").report("the gain is zero", "give the value of one raw unit");
        }
        let offset = self.shared("offset").maybe(|offset| offset.quantity(dimension));
        let range = self.shared("range").range(dimension);
        let zeroed = self.shared("zeroed").maybe(Field::flag);
        let record_every = self.shared("record_rate").maybe(|field| {
            let every = rate_hz / field.positive(Dimension::FREQUENCY)?;
            if !(1.0..=1e6).contains(&every) || (every - every.round()).abs() > 1e-6 {
                return field.refuse(
                    "the tick rate is no multiple of this",
                    "choose a rate that divides `rate`",
                );
            }
            Some(every.round() as u32)
        });
        let instrument = self.instrument(dimension);
        let facts = facts?;
        let drifts = [Dimension::FORCE, Dimension::LENGTH, Dimension::STRAIN].contains(&dimension);
        Some(Channel {
            dimension,
            gain,
            offset: offset.unwrap_or(0.0),
            range: range?,
            resolution: facts.integer.then_some(gain.abs()),
            record_every: record_every.unwrap_or(1),
            zeroed: zeroed.unwrap_or(drifts),
            instrument: Some(instrument?),
            ..bare(&facts)
        })
    }

    fn instrument(&self, dimension: Dimension) -> Option<Instrument> {
        let serial = self.own("serial").string();
        let calibrated = self.shared("calibrated").date();
        let due = self.shared("due").maybe(Field::date);
        if due.zip(calibrated).is_some_and(|(due, calibrated)| due < calibrated) {
            self.shared("due")
                .report("this is before the calibration", "give the day on which it expires");
        }
        let uncertainty = uncertainty(self.shared("uncertainty"), dimension);
        Some(Instrument {
            make: self.shared("make").maybe(Field::string),
            certificate: self.own("certificate").maybe(Field::string),
            position: self.own("position").maybe(Field::string),
            filter: self.shared("filter").maybe(Field::string),
            cutoff_hz: self.shared("cutoff").maybe(|cutoff| cutoff.positive(Dimension::FREQUENCY)),
            serial: serial?,
            calibrated: calibrated?,
            due: due.unwrap_or(calibrated?.saturating_add(1.year())),
            uncertainty: uncertainty?,
        })
    }
}

fn uncertainty(field: Field, dimension: Dimension) -> Option<Uncertainty> {
    if field.is_in_per_cent() && dimension != Dimension::RATIO {
        field.positive(Dimension::RATIO).map(Uncertainty::OfReading)
    } else {
        field.positive(dimension).map(Uncertainty::Absolute)
    }
}
