//! From power-on to SAFE-OP, with ethercrab.

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use ethercrab::subdevice_group::DcConfiguration;
use ethercrab::{
    DcSync, MainDevice, MainDeviceConfig, PduStorage, RetryBehaviour, SubDeviceGroup, Timeouts,
};

use super::clock::Clock;
use super::fault::Cause;
use super::frame::LONGEST_FRAME;
use super::master::{DeviceState, Layout, Master};
use super::survey::{DeviceRef, Survey, identity};
use super::wire::Wire;
use super::{Device, Fault, Found, MappedPdo, Pdo, Port, Segment, Setting, Side, mapping};

/// More than a frame holds, so that too much data gets our own message.
const IMAGE_BYTES: usize = 8192;
type Group = SubDeviceGroup<{ Segment::MOST_DEVICES }, IMAGE_BYTES>;

/// Frames that pull the clocks together before the first SYNC0 pulse. Every cycle adds one more.
const CLOCK_SETTLING_FRAMES: u32 = 2000;

/// ethercrab keeps its lists of devices on the stack, several times over. It also panics on an
/// emergency message, which a device is free to send. So start-up has a thread to itself.
pub(super) fn apart<T: Send>(work: impl FnOnce() -> Result<T, Fault> + Send) -> Result<T, Fault> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(32 << 20).spawn_scoped(scope, work);
        thread.map_err(Cause::System)?.join().map_err(|_| Cause::Upset)?
    })
}

pub(super) fn start(
    segment: &Segment,
    port: Box<dyn Port>,
) -> Result<(Box<dyn Master>, Layout), Fault> {
    let mut wire = Wire::open(port)?;
    let clock = Clock::new(wire.now(), segment.period());
    let (layout, stations, reference) = with_ethercrab(segment, &mut wire, async |main| {
        let group = main.init_single_group(|| clock.start_up_ns()).await?;
        configure(segment, main, group).await
    })?;
    wire.adopt(stations, &layout, reference.map(|station| (station, clock)));
    wire.set_watchdogs(segment.watchdog_steps())?;
    wire.go_to(DeviceState::SAFE_OP).map_err(|loss| segment.fault_of(loss))?;
    Ok((Box::new(wire), layout))
}

pub(super) fn scan(segment: &Segment, port: Box<dyn Port>) -> Result<Vec<Found>, Fault> {
    with_ethercrab(segment, &mut Wire::open(port)?, async |main| {
        let group: Group = main.init_single_group(|| 0).await?;
        let mut found = Vec::new();
        for (position, device) in group.iter(main).enumerate() {
            let blame = |error| segment.fault_at(position, error);
            let survey = Survey::of(main, &device).await.map_err(blame)?;
            let inputs = survey.mapped(Side::Inputs).await.map_err(blame)?;
            let pdos = [inputs, survey.mapped(Side::Outputs).await.map_err(blame)?];
            found.push(Found { name: device.name().into(), identity: identity(&device), pdos });
        }
        Ok(found)
    })
}

/// Runs `work` with this thread as its transport. ethercrab's own transports end for good at the
/// first late frame; here that frame is dropped, and a lost one is sent again.
fn with_ethercrab<T>(
    segment: &Segment,
    wire: &mut Wire,
    work: impl AsyncFnOnce(&MainDevice<'_>) -> Result<T, Fault>,
) -> Result<T, Fault> {
    let storage = PduStorage::<8, LONGEST_FRAME>::new();
    let (mut sender, mut receiver, pdu_loop) = storage.try_split().map_err(|()| Cause::Upset)?;
    let main = MainDevice::new(pdu_loop, timeouts(), config(segment));
    let (mut work, mut buffer) = (pin!(work(&main)), [0; LONGEST_FRAME]);
    let result = loop {
        if let Poll::Ready(result) = work.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            break result;
        }
        while let Some(frame) = sender.next_sendable_frame() {
            let _ = frame.send_blocking(|bytes| {
                wire.port.send(bytes);
                Ok(bytes.len())
            });
        }
        if let Some(length) = wire.port.receive(&mut buffer, Duration::from_millis(1)) {
            let _ = receiver.receive_frame(&buffer[..length]);
        }
    };
    // ethercrab's errors do not say which device refused a state, or why.
    result.map_err(|fault| wire.refusal().map_or(fault, |loss| segment.fault_of(loss)))
}

fn timeouts() -> Timeouts {
    Timeouts {
        state_transition: Duration::from_secs(5),
        pdu: Duration::from_millis(50),
        eeprom: Duration::from_secs(2),
        wait_loop_delay: Duration::from_micros(200),
        mailbox_echo: Duration::from_secs(2),
        mailbox_response: Duration::from_secs(3),
    }
}

fn config(segment: &Segment) -> MainDeviceConfig {
    MainDeviceConfig {
        dc_static_sync_iterations: if segment.has_clocks() { CLOCK_SETTLING_FRAMES } else { 0 },
        retry_behaviour: RetryBehaviour::Count(20),
    }
}

/// Gives the layout, every station address, and that of the reference clock if one is needed.
async fn configure(
    segment: &Segment,
    main: &MainDevice<'_>,
    mut group: Group,
) -> Result<(Layout, Vec<u16>, Option<u16>), Fault> {
    let found: Vec<_> = group.iter(main).map(|d| (d.name().to_owned(), identity(&d))).collect();
    segment.check_devices(&found)?;
    let mut layout = Layout::default();
    for (position, (device, wanted)) in group.iter(main).zip(&segment.devices).enumerate() {
        let configured = configure_device(main, &device, wanted, &mut layout).await;
        configured.map_err(|cause| segment.fault_at(position, cause))?;
    }
    if let bytes = layout[0].bytes + layout[1].bytes
        && bytes > Segment::MOST_BYTES
    {
        return Err(Cause::TooMuchData(bytes).into());
    }
    let stations = group.iter(main).map(|device| device.configured_address()).collect();
    let first_clock = group.iter(main).find(|device| device.dc_support().any());
    let reference =
        first_clock.map(|device| device.configured_address()).filter(|_| segment.has_clocks());
    for (mut device, wanted) in group.iter_mut(main).zip(&segment.devices) {
        device.set_dc_sync(if wanted.distributed_clock { DcSync::Sync0 } else { DcSync::Disabled });
    }
    // This maps all inputs from logical address 0 on, in the order of the devices, then all outputs.
    let group = group.into_pre_op_pdi(main).await?;
    if segment.has_clocks() {
        let pulses = DcConfiguration {
            start_delay: Duration::from_millis(100) + segment.period(),
            sync0_period: segment.period(),
            sync0_shift: Duration::ZERO,
        };
        group.configure_dc_sync(main, pulses).await?;
    }
    Ok((layout, stations, reference))
}

async fn configure_device(
    main: &MainDevice<'_>,
    device: &DeviceRef<'_>,
    wanted: &Device,
    layout: &mut Layout,
) -> Result<(), Cause> {
    if wanted.distributed_clock && !device.dc_support().any() {
        return Err(Cause::NoClock);
    }
    write(device, &wanted.startup).await?;
    let survey = Survey::of(main, device).await?;
    for side in Side::BOTH {
        let pdos = wanted.pdos(side);
        let mut mapped = survey.mapped(side).await?;
        if survey.has_coe && mapping::locate(pdos, &mapped).is_none() {
            remap(device, &survey, pdos, side).await?;
            mapped = survey.mapped(side).await?;
        }
        // ethercrab would map the second as if it followed the first in the device's memory.
        if survey.has_coe && mapped.iter().any(|pdo| pdo.sync_manager != mapped[0].sync_manager) {
            return Err(Cause::TwoSyncManagers);
        }
        let entry_bits = mapping::locate(pdos, &mapped).ok_or(Cause::Mapping(side))?;
        layout[side as usize].push(mapping::bytes(&mapped), &entry_bits);
    }
    Ok(())
}

async fn remap(
    device: &DeviceRef<'_>,
    survey: &Survey<'_>,
    wanted: &[Pdo],
    side: Side,
) -> Result<(), Cause> {
    let &sync_manager = survey.sync_managers(side).first().ok_or(Cause::Mapping(side))?;
    let mut as_they_are = Vec::new();
    for &Pdo { index, .. } in wanted {
        let entries = survey.entries(index).await.map_err(|_| Cause::Mapping(side))?;
        as_they_are.push(MappedPdo { index, sync_manager, entries });
    }
    let has = |pdo: &Pdo| {
        let mut same = as_they_are.chunks(1).filter(|other| other[0].index == pdo.index);
        same.any(|other| mapping::locate(std::slice::from_ref(pdo), other).is_some())
    };
    write(device, &mapping::settings(wanted, sync_manager, has)).await
}

async fn write(device: &DeviceRef<'_>, settings: &[Setting]) -> Result<(), Cause> {
    for Setting { object, bytes } in settings {
        let written = device.sdo_write(object.index, object.sub, bytes.as_slice()).await;
        written.map_err(|error| Cause::Setting { object: *object, error })?;
    }
    Ok(())
}
