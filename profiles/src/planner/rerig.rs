//! What people must change between two tests, in words.

use mechanics::layout::{Coupling, Link, LoadElement};

use crate::facility::Facility;
use crate::plan::{Rigging, Test};
use crate::programme::{Listen, Programme, Subject};

pub(super) fn between(last: &Test, next: &Test, facility: &Facility) -> Option<String> {
    let (old, new) = (&last.rigging, &next.rigging);
    let (old_links, new_links) = (links(old, facility), links(new, facility));
    let mut steps = Vec::new();
    let gone = old_links.iter().filter(|link| !new_links.contains(link));
    steps.extend(gone.map(|(actuator, _)| format!("Disconnect {actuator}.")));
    let (old_elements, new_elements) = (old.elements_in_words(), new.elements_in_words());
    let gone = old_elements.iter().filter(|it| !new_elements.contains(it));
    steps.extend(gone.map(|element| format!("Take off {element}.")));
    let removed = old.saddle_names.iter().filter(|name| !new.saddle_names.contains(name));
    steps.extend(removed.map(|name| format!("Take off saddle {name}.")));
    let length = new.layout.blade.length();
    steps.extend(
        (length < old.layout.blade.length()).then(|| format!("Cut the blade at {length} m.")),
    );
    match (hangs(last), hangs(next)) {
        (false, true) => steps.push("Hang the blade from the load cells.".to_owned()),
        (true, false) => steps.push("Mount the blade on the stand.".to_owned()),
        _ => {}
    }
    let stand = &new.layout.stand;
    if !hangs(next) && (*stand != old.layout.stand || hangs(last)) {
        let [pitch, tilt] = [stand.pitch, stand.tilt].map(f64::to_degrees);
        steps.push(format!("Set the pitch to {pitch:.1}° and the tilt to {tilt:.1}°."));
    }
    for (index, name) in new.saddle_names.iter().enumerate() {
        let before = old.saddle_names.iter().position(|other| other == name);
        if before.is_none() {
            steps.push(format!("Fit saddle {name} at {} m.", new.layout.saddles[index].span));
        }
        match (before.map_or(0.0, |before| old.tuning_masses[before]), new.tuning_masses[index]) {
            (old, new) if old == new => {}
            (_, 0.0) => steps.push(format!("Take the tuning mass off {name}.")),
            (_, mass) => steps.push(format!("Bring the tuning mass on {name} to {mass:.0} kg.")),
        }
    }
    let added = new_elements.iter().filter(|it| !old_elements.contains(it));
    steps.extend(added.map(|element| format!("Connect {element}.")));
    let added = new_links.iter().filter(|link| !old_links.contains(link));
    steps.extend(added.map(|(actuator, how)| format!("Connect {actuator} {how}.")));
    (!steps.is_empty()).then(|| steps.join(" "))
}

impl Rigging {
    /// What an element is, and where. None where the planner has left it at nothing.
    pub fn element_in_words(&self, element: &LoadElement) -> Option<String> {
        let spring = format!("a spring of {:.1} kN/m", element.stiffness / 1e3);
        let mass = format!("a one-way mass of {:.0} kg", element.mass);
        let what = match (element.stiffness > 0.0, element.mass > 0.0) {
            (true, true) => format!("{spring} and {mass}"),
            (true, false) => spring,
            (false, true) => mass,
            (false, false) => return None,
        };
        let [_, side, down] = element.direction;
        let (way, turn) =
            if down > side.abs() { ("vertically", side) } else { ("sideways", -down) };
        let turn = turn.asin().to_degrees();
        let turned = if turn == 0.0 { String::new() } else { format!(", turned by {turn:.1}°") };
        Some(format!("{what}, acting {way} on {}{turned}", self.saddle_names[element.saddle]))
    }

    fn elements_in_words(&self) -> Vec<String> {
        self.layout.elements.iter().filter_map(|it| self.element_in_words(it)).collect()
    }
}

fn hangs(test: &Test) -> bool {
    matches!(test.programme, Programme::Listen(Listen { subject: Subject::Weight { .. }, .. }))
}

/// Each link's actuator, and all that there is to say of how it is connected.
fn links<'a>(rigging: &Rigging, facility: &'a Facility) -> Vec<(&'a str, String)> {
    let names =
        rigging.actuators.iter().map(|&actuator| facility.actuators[actuator].name.as_str());
    names.zip(rigging.layout.links.iter().map(|link| connection(link, rigging))).collect()
}

fn connection(link: &Link, rigging: &Rigging) -> String {
    let saddles: Vec<_> = match &link.branches[..] {
        [only] => vec![rigging.saddle_names[only.saddle].clone()],
        tree => tree
            .iter()
            .map(|branch| {
                format!("{} ({:.0} %)", rigging.saddle_names[branch.saddle], 100.0 * branch.share)
            })
            .collect(),
    };
    let saddles = saddles.join(" and ");
    let (kind, [along, side, down]) = match link.coupling {
        Coupling::Cable { anchor } => ("cable", anchor),
        Coupling::Rod { anchor } => ("rod", anchor),
        Coupling::MovingMass { mass, direction } => {
            let axis = crate::plan::Axis::nearest(direction).name();
            return format!("to {saddles} with {mass} kg moving in {axis}");
        }
    };
    let stiffness = link.stiffness / 1e6;
    format!(
        "to {saddles} by a {kind} of {stiffness} MN/m, anchored {along} m along, {side} m to the side and {down} m down"
    )
}
