//! Values as the logbook and the report print them.

use mechanics::units::Dimension;

/// A stated value, without the zeros that would pad it.
pub fn plain(value: f64) -> String {
    let rounded = format!("{value:.5e}").parse().unwrap_or(value) + 0.0;
    match rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        true => signed(rounded.to_string()),
        false => signed(format!("{rounded:e}")),
    }
}

/// A number with a true minus sign.
pub fn signed(text: String) -> String {
    text.strip_prefix('-').map_or_else(|| text.clone(), |size| format!("−{size}"))
}

/// The SI value of the unit in which a lab reads this dimension, and its symbol.
pub fn unit(dimension: Dimension) -> (f64, &'static str) {
    match dimension {
        Dimension::FORCE => (1e3, "kN"),
        Dimension::MOMENT => (1e3, "kN·m"),
        Dimension::LENGTH => (1e-3, "mm"),
        Dimension::STRAIN => (1e-6, "µε"),
        Dimension::PRESSURE => (1e5, "bar"),
        Dimension::RATIO => (0.01, "%"),
        Dimension::ANGLE => (1_f64.to_radians(), "°"),
        other => (1.0, other.symbol().unwrap_or("SI")),
    }
}

/// A value in the unit in which a lab reads it.
pub fn quantity(value: f64, dimension: Dimension) -> String {
    let (size, symbol) = unit(dimension);
    format!("{} {symbol}", plain(value / size))
}
