//! Asks a device in PRE-OP for its process data: over CoE if it has that, or else from its EEPROM.

use ethercrab::error::Error;
use ethercrab::{MainDevice, SubDevice, SubDeviceRef};

use super::{Identity, MappedPdo, Object, Side};

pub(super) type DeviceRef<'a> = SubDeviceRef<'a, &'a SubDevice>;

// Words and categories of the EEPROM (ETG.2010).
const MAILBOX_PROTOCOLS: u16 = 0x1C;
const COE: u16 = 0x04;
const FIRST_CATEGORY: u16 = 0x40;
const SYNC_MANAGERS: u16 = 41;
const INPUT_PDOS: u16 = 50;
const OUTPUT_PDOS: u16 = 51;
const END: u16 = 0xFFFF;
/// A blank or damaged EEPROM has no end mark.
const MOST_CATEGORIES: usize = 64;

pub(super) fn identity(device: &SubDevice) -> Identity {
    let identity = device.identity();
    Identity {
        vendor: identity.vendor_id,
        product: identity.product_id,
        revision: Some(identity.revision),
        serial: Some(identity.serial),
    }
}

/// What the EEPROM says of a device's process data.
pub(super) struct Survey<'a> {
    device: &'a DeviceRef<'a>,
    pub has_coe: bool,
    /// Each of these is a list of 8-byte records.
    sync_managers: Vec<[u8; 8]>,
    pdos: [Vec<[u8; 8]>; 2],
}

impl<'a> Survey<'a> {
    pub(super) async fn of(
        main: &MainDevice<'_>,
        device: &'a DeviceRef<'a>,
    ) -> Result<Self, Error> {
        let has_coe = device.eeprom_read::<u16>(main, MAILBOX_PROTOCOLS).await? & COE != 0;
        let mut survey = Self { device, has_coe, sync_managers: Vec::new(), pdos: <_>::default() };
        let mut word = FIRST_CATEGORY;
        for _ in 0..MOST_CATEGORIES {
            let header = device.eeprom_read::<u32>(main, word).await?;
            let (category, length) = (header as u16, (header >> 16) as u16);
            let next = word.checked_add(length).and_then(|word| word.checked_add(2));
            let Some(next) = next.filter(|&next| category != END && next < 0x8000) else { break };
            let records = match category {
                SYNC_MANAGERS => Some(&mut survey.sync_managers),
                INPUT_PDOS if !has_coe => Some(&mut survey.pdos[Side::Inputs as usize]),
                OUTPUT_PDOS if !has_coe => Some(&mut survey.pdos[Side::Outputs as usize]),
                _ => None,
            };
            if let Some(records) = records {
                for record in 0..length / 4 {
                    records.push(device.eeprom_read(main, word + 2 + 4 * record).await?);
                }
            }
            word = next;
        }
        Ok(survey)
    }

    /// The sync managers of one side. Older EEPROMs leave the type out, and the control byte tells.
    pub(super) fn sync_managers(&self, side: Side) -> Vec<u8> {
        let (kind, control) = if side == Side::Inputs { (4, 0b0000) } else { (3, 0b0100) };
        let is_of_side = |record: &[u8; 8]| match record[7] {
            0 => record[4] & 0xF == control,
            other => other == kind,
        };
        (0..).zip(&self.sync_managers).filter(|(_, sm)| is_of_side(sm)).map(|(n, _)| n).collect()
    }

    /// The PDOs that are assigned now.
    pub(super) async fn mapped(&self, side: Side) -> Result<Vec<MappedPdo>, Error> {
        let mut mapped = Vec::new();
        for sync_manager in self.sync_managers(side) {
            if !self.has_coe {
                mapped.extend(self.fixed_pdos(side).filter(|pdo| pdo.sync_manager == sync_manager));
                continue;
            }
            let assignment = 0x1C10 + u16::from(sync_manager);
            for sub in 1..=self.device.sdo_read::<u8>(assignment, 0).await? {
                let index = self.device.sdo_read(assignment, sub).await?;
                mapped.push(MappedPdo { index, sync_manager, entries: self.entries(index).await? });
            }
        }
        Ok(mapped)
    }

    /// What a PDO holds, whether it is assigned or not.
    pub(super) async fn entries(&self, pdo: u16) -> Result<Vec<(Object, u8)>, Error> {
        let mut entries = Vec::new();
        for place in 1..=self.device.sdo_read::<u8>(pdo, 0).await? {
            let [bits, sub, low, high] =
                self.device.sdo_read::<u32>(pdo, place).await?.to_le_bytes();
            entries.push((Object { index: u16::from_le_bytes([low, high]), sub }, bits));
        }
        Ok(entries)
    }

    fn fixed_pdos(&self, side: Side) -> impl Iterator<Item = MappedPdo> {
        let index = |record: &[u8; 8]| u16::from_le_bytes([record[0], record[1]]);
        let entry = move |record| (Object { index: index(record), sub: record[2] }, record[5]);
        let mut records = self.pdos[side as usize].iter();
        std::iter::from_fn(move || {
            let header = records.next()?;
            let entries = records.by_ref().take(header[2].into()).map(entry).collect();
            Some(MappedPdo { index: index(header), sync_manager: header[3], entries })
        })
    }
}
