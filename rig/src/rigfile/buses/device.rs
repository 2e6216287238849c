//! The keys of an EtherCAT device, in a `[[bus.device]]` table or in a built-in profile.

use std::path::Path;

use drivers::ValueType;
use drivers::ethercat::{Device, Entry, Identity, Object, Pdo, Setting, Side};
use profiles::document::{Document, Field, Table};

/// The built-in profiles. A test reads them all.
pub(super) fn profiles() -> Option<Document> {
    Document::parse(Path::new("profiles.toml"), include_str!("profiles.toml")).ok()
}

/// The name of the built-in profile for a model.
pub(crate) fn profile_for(found: &Identity) -> Option<String> {
    let profiles = profiles()?;
    let is_it = |profile: Table| {
        let number = |key| profile.key(key).maybe(code);
        (number("vendor"), number("product")) == (Some(found.vendor), Some(found.product))
    };
    let mut all = profiles.root().entries().into_iter();
    all.find(|(_, profile)| profile.table().is_some_and(is_it)).map(|(name, _)| name.to_owned())
}

/// A key in the table takes the place of the profile's.
pub(super) fn read(table: &Table, name: &str, profiles: &Document) -> Option<Device> {
    let choices: Vec<_> = profiles.root().entries().into_iter().map(|p| (p.0, p)).collect();
    let profile = match table.key("profile").optional().map(|field| field.choice(&choices)) {
        Some(None) => {
            table.skip_rest();
            return None;
        }
        chosen => chosen.flatten().and_then(|(model, profile)| Some((model, profile.table()?))),
    };
    let key = |key| {
        let inherited = profile.and_then(|(_, profile)| profile.key(key).optional());
        table.key(key).optional().or(inherited).unwrap_or(table.key(key))
    };
    let [inputs, outputs] = [("inputs", Side::Inputs), ("outputs", Side::Outputs)]
        .map(|(name, side)| key(name).optional().map_or(Some(Vec::new()), |list| pdos(list, side)));
    let (vendor, product) = (code(key("vendor")), code(key("product")));
    let (revision, serial) = (key("revision").maybe(code), key("serial").maybe(code));
    let device = Device {
        name: name.to_owned(),
        model: profile.map(|(model, _)| model.to_owned()),
        startup: key("startup").maybe(|list| list.each(setting)).unwrap_or_default(),
        distributed_clock: key("distributed_clock").maybe(Field::flag).unwrap_or(false),
        is_valve: key("valve").maybe(Field::flag).unwrap_or(false),
        identity: Identity { vendor: vendor?, product: product?, revision, serial },
        inputs: inputs?,
        outputs: outputs?,
    };
    if device.is_valve && device.valve_words().is_none() {
        table.report(
            "a CiA 408 valve needs its status word and its control word",
            "give it a 16-bit input with `object = \"0x6041:00\"`, and an output with \"0x6040:00\"",
        );
    }
    Some(device)
}

fn code(field: Field) -> Option<u32> {
    field.whole(0..=u32::MAX.into()).map(|code| code as u32)
}

fn pdos(list: Field, side: Side) -> Option<Vec<Pdo>> {
    let (mut indices, mut names) = (Vec::new(), Vec::new());
    let (allowed, remedy) = match side {
        Side::Inputs => (0x1A00..=0x1BFF, "PDOs of inputs run from 0x1A00 to 0x1BFF"),
        Side::Outputs => (0x1600..=0x17FF, "PDOs of outputs run from 0x1600 to 0x17FF"),
    };
    list.each(|item| {
        let table = item.table()?;
        let index = table.key("pdo").whole(0..=0xFFFF);
        let entries = table.key("entries").each(|item| entry(&item.table()?, side, &mut names));
        let (index, entries) = (index? as u16, entries?);
        if !allowed.contains(&index) || indices.contains(&index) {
            return table
                .key("pdo")
                .refuse("this PDO is listed twice, or on the wrong side", remedy);
        }
        if entries.len() > 254 {
            return table.key("entries").refuse("a PDO holds 254 entries at most", "split it");
        }
        indices.push(index);
        Some(Pdo { index, entries })
    })
}

fn entry(table: &Table, side: Side, names: &mut Vec<String>) -> Option<Entry> {
    if let Some(padding) = table.key("padding").optional() {
        let value = ValueType::Unsigned(padding.whole(1..=64)? as u8);
        return Some(Entry {
            name: String::new(),
            value,
            object: Some(Object::PADDING),
            invalid: None,
        });
    }
    let name = super::unique_name(table, names.iter().map(String::as_str));
    names.extend(name.map(str::to_owned));
    let value = match table.key("bits").optional() {
        Some(bits) => bits.whole(1..=64).map(|bits| ValueType::Unsigned(bits as u8)),
        None => table.key("type").choice(&ValueType::NAMES),
    };
    let object = table.key("object").maybe(object);
    let widest = u64::MAX >> (64 - value.map_or(32, ValueType::bits).min(32));
    let invalid = (side == Side::Inputs).then(|| table.key("invalid"));
    let invalid = invalid.and_then(|field| field.maybe(|mask| mask.whole(0..=widest)));
    Some(Entry { name: name?.to_owned(), value: value?, object, invalid })
}

/// Index and sub-index, both in hexadecimal as in the makers' manuals.
fn object(field: Field) -> Option<Object> {
    let decode = |text: &str| {
        let (index, sub) = text.trim().trim_start_matches("0x").split_once(':')?;
        let sub = u8::from_str_radix(sub.trim_start_matches("0x"), 16).ok()?;
        Some(Object { index: u16::from_str_radix(index, 16).ok()?, sub })
    };
    decode(field.text()?).or_else(|| {
        field.refuse("this is not an object", "write it like \"0x8000:15\", all in hexadecimal")
    })
}

fn setting(item: Field) -> Option<Setting> {
    let table = item.table()?;
    let types: Vec<_> = ValueType::NAMES.into_iter().filter(|(_, t)| t.bits() <= 32).collect();
    let (object, kind) = (object(table.key("object")), table.key("type").choice(&types));
    let (value, kind) = (table.key("value").number()?, kind?);
    let [least, greatest] = kind.range();
    if !(least..=greatest).contains(&value) || (kind.is_integer() && value.fract() != 0.0) {
        return table.key("value").refuse("the `type` cannot hold this value", "check both");
    }
    let bytes = kind.encode(value).to_le_bytes()[..kind.bits().div_ceil(8)].to_vec();
    Some(Setting { object: object?, bytes })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ethercat_profiles_have_the_sizes_of_their_datasheets() {
        let sizes = [
            ("EK1100", [0, 0]),
            ("EL1008", [1, 0]),
            ("EL2008", [0, 1]),
            ("EL3102", [6, 0]),
            ("EL3104", [16, 0]),
            ("EL3356", [6, 2]),
            ("EL4132", [0, 4]),
            ("EL4134", [0, 8]),
            ("CiA408", [4, 4]),
        ];
        let profiles = profiles().unwrap();
        assert_eq!(profiles.root().entries().len(), sizes.len());
        for (model, bytes) in sizes {
            let text = format!("profile = {model:?}\nvendor = 2\nproduct = 1");
            let file = Document::parse(Path::new("rig.toml"), &text).unwrap();
            let device = read(&file.root(), "device", &profiles).unwrap();
            assert_eq!(Side::BOTH.map(|side| device.bytes(side)), bytes, "{model}");
        }
        assert_eq!(profiles.problems(), []);
        let found = Identity { vendor: 2, product: 0x0C20_3052, ..Identity::default() };
        assert_eq!(profile_for(&found).as_deref(), Some("EL3104"));
    }
}
