//! A spring between a saddle and the floor.
//!
//! It is solved with the links, half way through each step, so that none is too stiff for the step.

use mechanics::layout::{Branch, Coupling, Layout, Link, LoadElement, Saddle};

/// The length in m of a rod that does not turn.
const FAR: f64 = 1e4;

/// The rod that stands for `element`, and the layout with a saddle for it on the elastic axis.
pub(super) fn as_rod(element: &LoadElement, layout: &Layout) -> (Link, Layout) {
    let saddle = Saddle { offset: [0.0; 2], ..layout.saddles[element.saddle] };
    let mut anchor = element.direction.map(|part| FAR * part);
    anchor[0] += saddle.span;
    let mut layout = layout.clone();
    layout.saddles[element.saddle] = saddle;
    let branches = vec![Branch { saddle: element.saddle, share: 1.0 }];
    (
        Link {
            coupling: Coupling::Rod { anchor },
            branches,
            stiffness: element.stiffness,
            mass: 0.0,
        },
        layout,
    )
}
