//! Small files of each format. Each has a channel `M` with the values 0, 10 and 20.

pub(crate) const CSV: &str =
    "Run 7\n\"time\";M;when\ns;kNm;\n0,5;0;2024-01-31 10:00\n1;10;31.01.2024\n2;\"20\";x\nEnd\n";

pub(crate) const ELASTODYN: &str = "------- ELASTODYN INDIVIDUAL BLADE INPUT FILE -------
A blade with 3 stations and its BlFract
  3   NBlInpSt - Number of blade input stations (-)
1.5D0 AdjBlMs  - Factor to adjust blade mass density (-) ! was 1.04
------- DISTRIBUTED BLADE PROPERTIES -------
 BlFract  M
   (-)   (kNm)
0.0E+00\t0.0
5.0E-01  1.0E+01 ! the middle
1.0E+00  2.0E+01
------- BLADE MODE SHAPES -------
 0.06  BldFl1Sh(2) - Flap mode 1, coeff of x^2
";

pub(crate) const NDBC: &str = "#YY  MM DD hh mm  .0200  .0325  M
2018 01 01 00 40   0.00 999.00  0
2018 01 01 01 40   0.50   1.10  10
2018 01 01 02 40   0.00   2.00  20
";

pub(crate) const HAWC2_HEADER: &str = "  Version ID : HAWC2
   Scans    Channels    Time [sec]      Format
        3     2         0.3       BINARY

  Channel   Variable Description

     1      Time                           s          Time
     2      M                              kNm        Mx Mbdy:blade1 nodenr: 1
____________________
Scale factors:
  5.00000E-01
  2.00000E+00
";

pub(crate) fn hawc2_data() -> Vec<u8> {
    [0_i16, 1, 2, 0, 5, 10].iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// With the times 1, 1.5 and 2.
pub(crate) fn outb(id: u16) -> Vec<u8> {
    let width = if id == 4 { 6 } else { 10 };
    let mut bytes = id.to_le_bytes().to_vec();
    bytes.extend((id == 4).then_some([6, 0]).iter().flatten());
    bytes.extend([1_u32, 3].map(u32::to_le_bytes).concat());
    bytes.extend(if id == 1 { [10.0, -10.0] } else { [1.0, 0.5] }.map(f64::to_le_bytes).concat());
    bytes.extend((id != 3).then(|| [2.0, -30.0].map(f32::to_le_bytes).concat()).iter().flatten());
    bytes.extend(b"\x02\0\0\0hi");
    for label in ["Time", "M", "(s)", "(kN·m)"] {
        bytes.extend(format!("{label:width$}").chars().map(|latin| latin as u8));
    }
    bytes.extend((id == 1).then(|| [0, 5, 10].map(i32::to_le_bytes).concat()).iter().flatten());
    match id {
        3 => bytes.extend([0.0, 10.0, 20.0].map(f64::to_le_bytes).concat()),
        _ => bytes.extend([-30, -10, 10].map(i16::to_le_bytes).concat()),
    }
    bytes
}

/// Two 16-bit channels, `M` and `N` = 1, 2, 3. The second segment has no metadata.
pub(crate) fn tdms(interleaved: bool, big_endian: bool) -> Vec<u8> {
    let number = |value: u64, size: usize| match big_endian {
        true => value.to_be_bytes()[8 - size..].to_vec(),
        false => value.to_le_bytes()[..size].to_vec(),
    };
    let text = |text: &str| [number(text.len() as u64, 4), text.into()].concat();
    let double =
        |name: &str, value: f64| [text(name), number(10, 4), number(value.to_bits(), 8)].concat();
    let count = if interleaved { 2 } else { 1 };
    let index = [number(20, 4), number(2, 4), number(1, 4), number(count, 8)].concat();
    let step = double("wf_increment", 0.5);
    let unit = [text("unit_string"), number(0x20, 4), text("kNm")].concat();
    let metadata = [
        number(2, 4),
        [text("/'it''s'/'M'"), index.clone(), number(2, 4), step.clone(), unit].concat(),
        [text("/'it''s'/'N'"), index, number(1, 4), step].concat(),
    ];
    let segment = |flags: u32, metadata: &[u8], values: &[u64]| {
        let flags = flags | u32::from(interleaved) << 5 | u32::from(big_endian) << 6;
        let data: Vec<u8> = values.iter().flat_map(|&value| number(value, 2)).collect();
        let sizes =
            [metadata.len() + data.len(), metadata.len()].map(|size| number(size as u64, 8));
        [b"TDSm", &flags.to_le_bytes()[..], &number(4713, 4), &sizes.concat(), metadata, &data]
            .concat()
    };
    [segment(0b1110, &metadata.concat(), &[0, 1, 10, 2]), segment(0b1000, &[], &[20, 3])].concat()
}
