//! What makes a layout unfit to be solved.

use crate::layout::{Coupling, Layout, Link, Station};

/// Why a beam could not be built or solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BeamError {
    /// The blade's table has no usable spans.
    #[error("a blade needs two or more stations in rising order, the first at span zero")]
    Stations,
    /// A number is not finite, or has the wrong sign.
    #[error("{part} {} has an impossible {property}", index + 1)]
    Property {
        /// What kind of thing has it.
        part: &'static str,
        /// Which of them, from zero.
        index: usize,
        /// The property's name.
        property: &'static str,
    },
    /// Something lies off the blade.
    #[error("a {part} at {span} m is not on the blade, which is {length} m long")]
    OffBlade {
        /// What kind of thing it is.
        part: &'static str,
        /// Its span in m.
        span: f64,
        /// The blade's length in m.
        length: f64,
    },
    /// A link has no length, and so no direction.
    #[error("the anchor of link {} is at its saddle", link + 1)]
    AnchorAtSaddle {
        /// Which link, from zero.
        link: usize,
    },
    /// The forces do not fit the layout.
    #[error("expected a finite force for each of {links} links")]
    Forces {
        /// How many links there are.
        links: usize,
    },
    /// There is no equilibrium under the tare.
    #[error("the blade cannot carry its own weight; check the units of its mass and stiffness")]
    Collapses,
    /// There is no equilibrium under the forces.
    #[error(
        "the blade finds no rest beyond {:.0} % of the way to these forces; \
         a saddle may reach its anchor, or a rod may buckle the blade",
        reached * 100.0
    )]
    NoEquilibrium {
        /// The share of the way from the starting forces that was solved.
        reached: f64,
    },
}

pub(super) fn layout(layout: &Layout) -> Result<(), BeamError> {
    let stations = &layout.blade.stations;
    let rising = stations.array_windows().all(|[a, b]| a.span < b.span && b.span.is_finite());
    if stations.len() < 2 || stations[0].span != 0.0 || !rising {
        return Err(BeamError::Stations);
    }
    each("station", stations, station_properties)?;
    each("stand", std::slice::from_ref(&layout.stand), |stand| {
        [
            ("angle", finite(&[stand.tilt, stand.pitch])),
            ("stiffness", stand.stiffness.is_none_or(positive)),
        ]
    })?;
    spans(layout, "saddle", layout.saddles.iter().map(|saddle| saddle.span))?;
    each("saddle", &layout.saddles, |saddle| {
        [
            ("span", positive(saddle.span)),
            ("mass", not_negative(saddle.mass)),
            ("offset", finite(&saddle.offset)),
        ]
    })?;
    each("element", &layout.elements, |element| {
        [
            ("saddle", element.saddle < layout.saddles.len()),
            ("direction", finite(&element.direction)),
            ("stiffness", not_negative(element.stiffness)),
            ("mass", not_negative(element.mass)),
        ]
    })?;
    each("link", &layout.links, |link| link_properties(link, layout.saddles.len()))
}

pub(crate) fn spans(
    layout: &Layout,
    part: &'static str,
    mut spans: impl Iterator<Item = f64>,
) -> Result<(), BeamError> {
    let length = layout.blade.length();
    match spans.find(|span| !(0.0..=length * (1.0 + 1e-9)).contains(span)) {
        Some(span) => Err(BeamError::OffBlade { part, span, length }),
        None => Ok(()),
    }
}

fn station_properties(station: &Station) -> [(&'static str, bool); 5] {
    [
        ("mass", positive(station.mass)),
        ("bending stiffness", station.stiffness.into_iter().all(positive)),
        ("torsional stiffness", station.torsion_stiffness.is_none_or(positive)),
        ("twist", station.twist.is_finite()),
        ("prebend", finite(&station.prebend)),
    ]
}

fn link_properties(link: &Link, saddles: usize) -> [(&'static str, bool); 5] {
    let shares: f64 = link.branches.iter().map(|branch| branch.share).sum();
    [
        match link.coupling {
            Coupling::Cable { anchor } | Coupling::Rod { anchor } => ("anchor", finite(&anchor)),
            Coupling::MovingMass { mass, direction: [flap, edge] } => {
                ("moving mass", positive(mass) && positive(flap.hypot(edge)))
            }
        },
        ("saddle", link.branches.iter().all(|branch| branch.saddle < saddles)),
        ("set of shares", (shares - 1.0).abs() < 1e-3),
        ("stiffness", positive(link.stiffness)),
        ("mass", not_negative(link.mass)),
    ]
}

fn each<T, const N: usize>(
    part: &'static str,
    items: &[T],
    properties: impl Fn(&T) -> [(&'static str, bool); N],
) -> Result<(), BeamError> {
    for (index, item) in items.iter().enumerate() {
        if let Some((property, _)) = properties(item).into_iter().find(|(_, sound)| !sound) {
            return Err(BeamError::Property { part, index, property });
        }
    }
    Ok(())
}

fn finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

fn positive(value: f64) -> bool {
    value.is_finite() && value > 0.0
}

fn not_negative(value: f64) -> bool {
    value.is_finite() && value >= 0.0
}
