//! The plan of a rig that is moved by hand, and a plain specimen for its twin.

use std::f64::consts::TAU;

use mechanics::layout::{Blade, Branch, Coupling, Layout, Link, Saddle, Stand, Station};

use crate::facility::{Actuator, Facility};
use crate::particulars::Design;
use crate::plan::{Plan, Pose, Rigging, Standard, Test};
use crate::programme::{Listen, Programme, Subject};

/// The disk must have room for this much recording.
const USUAL_DURATION_S: f64 = 3600.0;
/// The specimen is a uniform cantilever of this length in m, first frequency and damping.
const LENGTH: f64 = 4.0;
const FREQUENCY_HZ: f64 = 12.0;
const DAMPING: f64 = 0.02;
/// The modal mass at the tip of a uniform cantilever, as a fraction of its whole mass.
const MODAL_MASS: f64 = 0.243;
/// Its tip is this many times as stiff as all links together, so the actuators feel each other.
const TIP_OVER_LINKS: f64 = 4.0;
/// Each link is a spring that carries the rating after this fraction of its actuator's stroke.
const SPRING_TRAVEL: f64 = 0.2;

impl Plan {
    /// No section, no load and no link: nothing is known of what the actuators are attached to.
    pub fn for_commissioning(facility: &Facility) -> Self {
        let mut plan = Self::for_practice(facility);
        for Test { rigging, .. } in &mut plan.tests {
            rigging.actuators.clear();
            rigging.layout.links.clear();
        }
        plan
    }

    /// What the twin is built from: every actuator pulls the tip of a beam through a spring.
    pub fn for_practice(facility: &Facility) -> Self {
        let layout = specimen(facility);
        Self {
            name: format!("Commissioning of {}", facility.name),
            standard: Standard::Wind,
            facility: facility.clone(),
            sections: Vec::new(),
            laminate_temperatures: Vec::new(),
            inspect_first: false,
            design: Design {
                mass: layout.blade.mass(),
                centre_of_gravity: layout.blade.centre_of_gravity(),
                frequencies: Vec::new(),
                tolerance: 0.0,
            },
            tests: vec![session(layout)],
            particulars: Default::default(),
            criteria: None,
            placement: Default::default(),
            climate: Default::default(),
            rules: Vec::new(),
            warnings: Vec::new(),
            sources: Vec::new(),
            commissioning: true,
        }
    }
}

fn specimen(facility: &Facility) -> Layout {
    let link = |actuator: &Actuator| {
        let travel = actuator.stroke_range[1] - actuator.stroke_range[0];
        Link {
            coupling: Coupling::Rod { anchor: [LENGTH, 0.0, LENGTH + 2.0 * travel] },
            branches: vec![Branch { saddle: 0, share: 1.0 }],
            stiffness: actuator.rating / (SPRING_TRAVEL * travel),
            mass: 0.0,
        }
    };
    let links: Vec<_> = facility.actuators.iter().map(link).collect();
    let tip_stiffness = TIP_OVER_LINKS * links.iter().map(|link| link.stiffness).sum::<f64>();
    let station = |span| Station {
        span,
        mass: tip_stiffness / (TAU * FREQUENCY_HZ).powi(2) / (MODAL_MASS * LENGTH),
        stiffness: [1.0, 2.0].map(|by| by * tip_stiffness * LENGTH.powi(3) / 3.0),
        torsion_stiffness: None,
        twist: 0.0,
        prebend: [0.0; 2],
        chord: None,
    };
    Layout {
        elements: Vec::new(),
        blade: Blade::new(vec![station(0.0), station(LENGTH)], DAMPING),
        stand: Stand::default(),
        saddles: vec![Saddle { span: LENGTH, mass: 0.0, offset: [0.0; 2] }],
        links,
    }
}

fn session(layout: Layout) -> Test {
    let at_rest = Pose {
        forces: Vec::new(),
        strokes: Vec::new(),
        compliance: Vec::new(),
        moments: Vec::new(),
        deflections: Vec::new(),
    };
    let rigging = Rigging {
        name: "not known".to_owned(),
        actuators: (0..layout.links.len()).collect(),
        layout,
        link_lengths: Vec::new(),
        deflections: Vec::new(),
        slip_forces: vec![None],
        disturbed: Vec::new(),
        path: vec![at_rest],
        modes: Vec::new(),
        held_frequency_hz: FREQUENCY_HZ,
        saddle_names: vec!["tip".to_owned()],
        tuning_masses: vec![0.0],
        disturbed_stretches: vec![[LENGTH; 2]],
    };
    let subject = Subject::Decay { channels: Vec::new() };
    Test {
        id: "commissioning".to_owned(),
        rigging,
        rerig: None,
        inspect_after: false,
        programme: Programme::Listen(Listen { subject, duration_s: USUAL_DURATION_S }),
        force_range: Vec::new(),
        peak_moments: Vec::new(),
        duration_s: USUAL_DURATION_S,
        stroke_range: Vec::new(),
        peak_speeds: Vec::new(),
        peak_strains: Vec::new(),
        peak_deflections: Vec::new(),
        factors: Vec::new(),
        guard_bands: Vec::new(),
        forecast: None,
    }
}
