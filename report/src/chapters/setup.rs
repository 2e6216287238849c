//! The blade, and each way in which it is rigged.

use mechanics::beam::{Beam, Solution};
use mechanics::layout::{Coupling, Lab, Layout, Link, RopeEnd};
use profiles::facility::Actuator;

use crate::input::{ReportInput, ReportedTest};
use crate::page::{Cell, Chapter, Place, row};
use crate::plot::{Mark, Plot};
use crate::words::{NONE, count, figure, metres, plain};

const POINTS: usize = 40;

pub(super) fn chapter(input: &ReportInput) -> Chapter {
    let mut chapter = Chapter::new(Place::Setup, "Set-up");
    chapter.text(
        "Moments are in the rotor axes of IEC 61400-23 4.4, which turn with the blade's pitch and \
         deflection but not with its twist: flap is My and edge is Mx. A moment includes the tare \
         unless it is called a range. Places are in m from the centre of the root: along the hall, \
         to the side, and down.",
    );
    let design = &input.plan.design;
    let frequencies =
        design.frequencies.iter().map(|(axis, hz)| format!("{} {} Hz", axis.name(), figure(*hz)));
    let length = input.plan.tests.first().map(|test| metres(test.rigging.layout.blade.length()));
    chapter.facts(vec![
        row!["Blade length", length.unwrap_or_default()],
        row![
            "Design mass",
            format!(
                "{} kg, centred {} m from the root",
                figure(design.mass),
                figure(design.centre_of_gravity)
            )
        ],
        row!["Design frequencies", frequencies.collect::<Vec<_>>().join(", ")],
    ]);
    let mut groups: Vec<Vec<ReportedTest>> = Vec::new();
    for reported in
        input.reported_tests().filter(|reported| !reported.test.rigging.layout.saddles.is_empty())
    {
        let own = &reported.test.rigging;
        let alike = |group: &&mut Vec<ReportedTest>| {
            let other = &group[0].test.rigging;
            own.layout == other.layout && own.actuators == other.actuators
        };
        match groups.iter_mut().find(alike) {
            Some(group) => group.push(reported),
            None if own.layout.links.is_empty() => {}
            None => groups.push(vec![reported]),
        }
    }
    groups.iter().for_each(|group| rigging(&mut chapter, group));
    chapter
}

fn rigging(chapter: &mut Chapter, group: &[ReportedTest]) {
    let (reported, rigging) = (group[0], &group[0].test.rigging);
    let (layout, stand) = (&rigging.layout, &rigging.layout.stand);
    chapter.heading(format!("Rigging {}", rigging.name));
    let tests: Vec<_> = group.iter().map(|reported| reported.test.id.as_str()).collect();
    let stiffness = stand.stiffness.map_or("is taken as rigid".to_owned(), |stiffness| {
        format!("has a stiffness of {} MN·m/rad", plain(stiffness / 1e6))
    });
    chapter.text(format!(
        "For {}. The stand {stiffness}, and holds the blade {}° above level at a pitch of {}°.",
        tests.join(", "),
        plain(stand.tilt.to_degrees()),
        plain(stand.pitch.to_degrees())
    ));
    drawings(chapter, group);
    let saddles = layout.saddles.iter().enumerate().map(|(index, saddle)| {
        let [from, to] = rigging.disturbed_stretches[index];
        row![
            &rigging.saddle_names[index],
            Cell::number(plain(saddle.span)),
            Cell::fixed(saddle.mass, 1.0, 1),
            Cell::fixed(rigging.tuning_masses[index], 1.0, 1),
            Cell::number(saddle.offset.map(plain).join(", ")),
            Cell::number(format!("{from:.2} to {to:.2}")),
        ]
    });
    let heads = [
        "Saddle",
        "Span, m",
        "Mass, kg",
        "Of it for tuning, kg",
        "Offset flap, edge, m",
        "Disturbs, m",
    ];
    chapter.table(
        format!("Saddles of {}. Their masses are part of the tare.", rigging.name),
        heads,
        saddles,
    );
    let links =
        layout.links.iter().enumerate().map(|(index, link)| link_row(reported, index, link));
    let heads =
        ["Actuator", "Link", "Saddles", "Anchor, m", "Rating, kN", "Stiffness, MN/m", "Tare, kg"];
    chapter.table(format!("Load paths of {}.", rigging.name), heads, links);
    let elements = layout.elements.iter().filter_map(|it| rigging.element_in_words(it));
    chapter.list(elements.map(|element| format!("There is {element}. It adds no tare.")));
    chapter.list((0..layout.links.len()).filter_map(|link| drive(reported.actuator(link))));
    chapter.list(rigging.deflections.iter().filter_map(|sensor| {
        let [along, side, down] = sensor.sight.anchor()?.map(plain);
        Some(format!(
            "{} is a draw-wire from {} to an anchor {along} m along, {side} m to the side and {down} m down.",
            reported.channel(sensor.channel).name,
            metres(sensor.span)
        ))
    }));
}

/// What there is to say of an actuator that is not a plain cylinder.
fn drive(actuator: &Actuator) -> Option<String> {
    if let Some(radius) = actuator.eccentricity() {
        return Some(format!(
            "{} turns its mass on a radius of {}.",
            actuator.name,
            metres(radius)
        ));
    }
    let kind = if actuator.motor.is_some() { "an electric winch" } else { "a cylinder" };
    let Some(reeving) = actuator.reeving else {
        return actuator.motor.map(|_| format!("{} is {kind}.", actuator.name));
    };
    let load_cell = match reeving.load_cell {
        RopeEnd::Saddle => "Its load cell is at the saddle".to_owned(),
        RopeEnd::Actuator => format!(
            "Its load cell is before the sheaves, and its reading is multiplied by {:.4}",
            reeving.advantage()
        ),
    };
    Some(format!(
        "{} is {kind} that pulls by {} of rope, over sheaves that take {:.1} % of the force. \
         {load_cell}. Its rating, forces and strokes are those at the hook.",
        actuator.name,
        count(reeving.parts as usize, "part"),
        100.0 * reeving.friction()
    ))
}

fn link_row(reported: ReportedTest, index: usize, link: &Link) -> Vec<Cell> {
    let kind = match link.coupling {
        Coupling::Cable { .. } => "cable".to_owned(),
        Coupling::Rod { .. } => "rod".to_owned(),
        Coupling::MovingMass { mass, .. } => format!("moving mass of {} kg", plain(mass)),
    };
    let saddles = link.branches.iter().map(|branch| {
        let name = &reported.test.rigging.saddle_names[branch.saddle];
        if link.branches.len() == 1 {
            name.clone()
        } else {
            format!("{name} ({:.0} %)", 100.0 * branch.share)
        }
    });
    row![
        &reported.actuator(index).name,
        kind,
        saddles.collect::<Vec<_>>().join(", "),
        Cell::number(anchor(link).map_or(NONE.to_owned(), |anchor| anchor.map(plain).join(", "))),
        Cell::number(plain(reported.actuator(index).rating / 1e3)),
        Cell::number(plain(link.stiffness / 1e6)),
        Cell::number(plain(link.mass)),
    ]
}

fn anchor(link: &Link) -> Option<Lab> {
    match link.coupling {
        Coupling::Cable { anchor } | Coupling::Rod { anchor } => Some(anchor),
        Coupling::MovingMass { .. } => None,
    }
}

fn drawings(chapter: &mut Chapter, group: &[ReportedTest]) {
    let (reported, rigging) = (group[0], &group[0].test.rigging);
    let size = |forces: &Vec<f64>| forces.iter().map(|force| force.abs()).sum::<f64>();
    let forces =
        group.iter().map(ReportedTest::planned_forces).max_by(|a, b| size(a).total_cmp(&size(b)));
    let Ok(beam) = Beam::new(&rigging.layout, &[]) else { return };
    let loaded = forces
        .filter(|forces| size(forces) > 0.0)
        .and_then(|forces| beam.solve(&forces, None).ok());
    let drawing =
        Drawing { reported, layout: &rigging.layout, beam: &beam, loaded: loaded.as_ref() };
    let side = drawing.view("Height, m", |[along, _, down]| [along, -down]);
    chapter.figure(format!("Rigging {} from the side, to scale.", rigging.name), &side);
    if beam.tare().link_directions.iter().any(|[_, side, _]| side.abs() > 0.3) {
        let above = drawing.view("To the side, m", |[along, side, _]| [along, side]);
        chapter.figure(format!("Rigging {} in plan, to scale.", rigging.name), &above);
    }
}

struct Drawing<'a> {
    reported: ReportedTest<'a>,
    layout: &'a Layout,
    beam: &'a Beam,
    loaded: Option<&'a Solution>,
}

impl Drawing<'_> {
    fn view(&self, label: &str, project: fn(Lab) -> [f64; 2]) -> Plot {
        let (beam, tare, length) = (self.beam, self.beam.tare(), self.layout.blade.length());
        let shown = self.loaded.unwrap_or(tare);
        let at = move |solution: &Solution, span: f64| project(beam.position(solution, span));
        let axis = |solution| {
            (0..=POINTS).map(move |point| at(solution, length * point as f64 / POINTS as f64))
        };
        let grip = |saddle: usize| project(beam.attachment(shown, saddle));
        let links =
            self.layout.links.iter().filter_map(|link| Some((link, project(anchor(link)?))));
        let runs = links.clone().flat_map(|(link, anchor)| {
            link.branches
                .iter()
                .flat_map(move |branch| [grip(branch.saddle), anchor, [f64::NAN; 2]])
        });

        let mut plot = Plot::new("", "Along the hall, m", label);
        plot.at_true_scale();
        match self.loaded {
            Some(loaded) => plot.add(Mark::Dashed, "Under the tare", axis(tare)).add_alike(
                Mark::Line,
                "Loaded",
                axis(loaded),
            ),
            None => plot.add(Mark::Line, "Under the tare", axis(tare)),
        };
        plot.add_alike(
            Mark::Points,
            "Sections",
            self.reported.spans().into_iter().map(|span| at(shown, span)),
        );
        plot.add(Mark::Points, "Saddles", (0..self.layout.saddles.len()).map(grip));
        if links.clone().next().is_some() {
            plot.add(Mark::Line, "Links", runs).add_alike(
                Mark::Points,
                "Anchors",
                links.map(|(_, anchor)| anchor),
            );
        }
        plot
    }
}
