//! A device's EEPROM (ETG.2010).

use drivers::ethercat::{Device, Side};

use super::application::Application;
use super::controller::{Role, SyncManager};
use super::mailbox;

const REQUESTS: u16 = 0x1000;
const REPLIES: u16 = 0x1080;
const COE: u16 = 0x04;
/// SDOs, PDO assignment and PDO configuration.
const COE_DETAILS: u8 = 0x0D;

pub(super) fn sync_managers(application: &Application) -> Vec<SyncManager> {
    let all = [
        SyncManager { role: Role::Requests, start: REQUESTS, control: 0x26 },
        SyncManager { role: Role::Replies, start: REPLIES, control: 0x22 },
        SyncManager { role: Role::Data(Side::Outputs), start: 0x1100, control: 0x64 },
        SyncManager { role: Role::Data(Side::Inputs), start: 0x2000, control: 0x20 },
    ];
    let is_needed = |sync_manager: &SyncManager| {
        application.has_mailbox
            || matches!(sync_manager.role, Role::Data(side) if application.bytes(side) > 0)
    };
    all.into_iter().filter(is_needed).collect()
}

pub(super) fn image(
    device: &Device,
    application: &Application,
    sync_managers: &[SyncManager],
) -> Vec<u8> {
    let mut image = fixed_part(device, application.has_mailbox);
    let mut add = |category: u16, mut bytes: Vec<u8>| {
        bytes.resize(bytes.len().next_multiple_of(2), 0);
        if !bytes.is_empty() {
            image.extend([category, bytes.len() as u16 / 2].map(u16::to_le_bytes).concat());
            image.extend(bytes);
        }
    };
    let name = application.dictionary.name();
    add(10, [&[1, name.len() as u8], name].concat());
    let mut general = vec![0; 32];
    general[..6].copy_from_slice(&[0, 0, 1, 1, 0, COE_DETAILS * u8::from(application.has_mailbox)]);
    add(30, general);
    let fmmu = |sync_manager: &SyncManager| match sync_manager.role {
        Role::Data(side) => Some(2 - side as u8),
        _ => None,
    };
    add(40, sync_managers.iter().filter_map(fmmu).collect());
    add(41, sync_managers.iter().flat_map(|sm| sync_manager_record(sm, application)).collect());
    for side in Side::BOTH {
        let number = sync_managers.iter().position(|sm| sm.role == Role::Data(side));
        add(50 + side as u16, pdo_records(application, side, number.unwrap_or(0xFF) as u8));
    }
    image.extend([0xFF; 2]);
    let kibibits = image.len().div_ceil(128).max(16).next_power_of_two() as u16;
    image[0x7C..0x7E].copy_from_slice(&(kibibits - 1).to_le_bytes());
    image
}

/// The 64 words before the first category.
fn fixed_part(device: &Device, has_mailbox: bool) -> Vec<u8> {
    let mut image = vec![0; 128];
    image[14] = checksum(&image[..14]);
    let identity = device.identity;
    let optional = [identity.revision, identity.serial].map(|number| number.unwrap_or(0));
    let identity = [identity.vendor, identity.product, optional[0], optional[1]];
    image[0x10..0x20].copy_from_slice(&identity.map(u32::to_le_bytes).concat());
    if has_mailbox {
        let words = [REQUESTS, mailbox::BYTES as u16, REPLIES, mailbox::BYTES as u16, COE];
        image[0x30..0x3A].copy_from_slice(&words.map(u16::to_le_bytes).concat());
    }
    image[0x7E] = 1;
    image
}

/// CRC-8 with the polynomial 0x07, starting from 0xFF.
fn checksum(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| crc << 1 ^ if crc & 0x80 != 0 { 0x07 } else { 0 };
    bytes.iter().fold(0xFF, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

fn sync_manager_record(sync_manager: &SyncManager, application: &Application) -> [u8; 8] {
    let (length, kind) = match sync_manager.role {
        Role::Requests => (mailbox::BYTES, 1),
        Role::Replies => (mailbox::BYTES, 2),
        Role::Data(side) => (application.bytes(side), 4 - side as u8),
    };
    let ([start, start_high], [low, high]) =
        (sync_manager.start.to_le_bytes(), (length as u16).to_le_bytes());
    [start, start_high, low, high, sync_manager.control, 0, (length > 0).into(), kind]
}

fn pdo_records(application: &Application, side: Side, sync_manager: u8) -> Vec<u8> {
    let mut records = Vec::new();
    for pdo in application.dictionary.assigned(side) {
        let (entries, [low, high]) = (application.dictionary.mapped(pdo), pdo.to_le_bytes());
        records.extend([low, high, entries.len() as u8, sync_manager, 0, 0, 0, 0]);
        for (object, bits) in entries {
            let [low, high] = object.index.to_le_bytes();
            records.extend([low, high, object.sub, 0, 0, bits, 0, 0]);
        }
    }
    records
}
