//! Rig-file text for devices that a scan has found.

use drivers::ethercat::{Found, MappedPdo, Object, Side};

use crate::rigfile::buses::profile_for;

pub(super) fn device(position: usize, found: &Found) -> String {
    // The name comes from the device, so only its harmless characters are kept.
    let model: String = found.name.chars().filter(char::is_ascii_alphanumeric).take(20).collect();
    let mut text = format!("[[bus.device]]\nname = \"{}-{position}\"\n", model.to_lowercase());
    if let Some(profile) = profile_for(&found.identity) {
        return text + &format!("profile = \"{profile}\"");
    }
    text += &format!(
        "vendor = {:#x}\nproduct = {:#010x}",
        found.identity.vendor, found.identity.product
    );
    for (side, pdos) in Side::BOTH.iter().zip(&found.pdos).filter(|(_, pdos)| !pdos.is_empty()) {
        text += &format!(
            "\n# Take each entry's type from the manual: a mapping gives only its length.\n{side} = [\n"
        );
        text.extend(pdos.iter().map(pdo));
        text += "]";
    }
    text
}

fn pdo(pdo: &MappedPdo) -> String {
    let entries: String =
        pdo.entries.iter().map(|entry| format!("        {{ {} }},\n", keys(entry))).collect();
    format!("    {{ pdo = {:#06X}, entries = [\n{entries}    ] }},\n", pdo.index)
}

fn keys(&(object, bits): &(Object, u8)) -> String {
    let width = match bits {
        _ if object.index == 0 => return format!("padding = {bits}"),
        1 => "type = \"bit\"".to_owned(),
        8 | 16 | 32 => format!("type = \"u{bits}\""),
        _ => format!("bits = {bits}"),
    };
    format!("name = \"{:04x}-{:02x}\", {width}, object = \"{object}\"", object.index, object.sub)
}

/// A Modbus unit says nothing of its registers, so this is a form to fill in.
pub(super) fn unit(bus: &str, unit: u8) -> String {
    let bus = serde_json::Value::from(bus);
    format!(
        "# Take the table, address and type from the unit's manual.\n[[channel]]\nname = \"unit-{unit}\"\n\
         point = {{ bus = {bus}, unit = {unit}, table = \"holding\", address = 1, type = \"i16\" }}"
    )
}
