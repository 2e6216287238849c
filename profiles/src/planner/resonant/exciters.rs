//! Which actuators may drive a resonance, and how several share the work.

use std::f64::consts::TAU;

use mechanics::beam::Mode;

use super::pattern;
use crate::campaign::CyclingRequest;
use crate::facility::WhenDisabled;
use crate::planner::rigged::RiggedTest;
use crate::programme::Drive;

/// The force of a rotating mass over that which the damping takes. With less it cannot make up for
/// more damping. With more it must run so far below resonance that the swing is hard to steer.
const ROTOR_RESERVE: [f64; 2] = [1.3, 3.0];
/// Its drive must be able to change its speed by this fraction within a cycle.
const ROTOR_AGILITY: f64 = 0.3;

/// Reports all that forbids a resonant test, whatever its amplitude.
pub(in crate::planner) fn check(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    ungauged: &[String],
) -> Option<()> {
    let mut obstacles = Vec::new();
    let to_floor: Vec<_> =
        rigged.links().filter(|&link| rigged.moving_mass(link).is_none()).collect();
    for actuator in to_floor.iter().map(|&link| rigged.actuator(link)) {
        if actuator.when_disabled == WhenDisabled::Lock {
            let name = &actuator.name;
            obstacles.push((
                format!("{name:?} locks when it is disabled, and would stop the blade dead"),
                "fit a bypass valve and state `when_disabled = \"bypass\"`, or use a moving mass",
            ));
        }
    }
    let remedy = "at resonance only gauges give moments: put a calibration test before this one, \
                  or state `calibrated = true`";
    obstacles.extend(ungauged.iter().map(|lack| (lack.clone(), remedy)));
    let is_mixed = |links: &[usize]| {
        links.iter().any(|link| to_floor.contains(link) != to_floor.contains(&links[0]))
    };
    let rotors =
        rigged.links().filter(|&link| rigged.actuator(link).eccentricity().is_some()).count();
    let follower = pattern::follower(request).map(|(index, _)| &request.axes[index].exciters);
    let rules = [
        (
            matches!(&request.axes[..], [flap, edge] if flap.exciters.iter().any(|it| edge.exciters.contains(it))),
            "one actuator is to drive both axes",
            "give each axis its own",
        ),
        (
            request.check_every.is_some() && to_floor.is_empty(),
            "a moving mass cannot pull for a stiffness check",
            "remove `check_every`. The natural frequency shows the stiffness instead",
        ),
        (
            request.axes.iter().any(|own| is_mixed(&own.exciters)),
            "a cylinder to the floor sets the swing, so a moving mass on its axis cannot help",
            "drive each axis with one kind of link",
        ),
        (
            rotors > 0 && rotors < rigged.links().len(),
            "a rotating mass shares its rigging with another kind of actuator",
            "use only rotating masses in this rigging, or none",
        ),
        (
            follower.is_some_and(|links| !matches!(&links[..], [only] if to_floor.contains(only))),
            "an axis with `lock` or `frequency` is held off its natural frequency",
            "drive that axis with one cylinder to the floor",
        ),
    ];
    obstacles.extend(
        rules.into_iter().filter(|rule| rule.0).map(|(_, what, remedy)| (what.to_owned(), remedy)),
    );
    obstacles.iter().for_each(|(obstacle, remedy)| rigged.report(obstacle, remedy));
    obstacles.is_empty().then_some(())
}

/// Each link with its force as a multiple of the first one's. All use as much of what they can give.
pub(super) fn shares(rigged: &RiggedTest, links: &[usize], shape: &Mode) -> Vec<(usize, f64)> {
    let capacity = |link: usize| {
        let actuator = rigged.actuator(link);
        let [least, most] = actuator.stroke_range;
        let by_speed = actuator.top_speed / (TAU * shape.frequency_hz);
        let stroke = actuator.eccentricity().unwrap_or(most.min(-least).min(by_speed));
        rigged
            .moving_mass(link)
            .map_or(actuator.rating, |mass| mass * stroke.max(1e-6))
            .copysign(shape.at_links[link])
    };
    links.iter().map(|&link| (link, capacity(link) / capacity(links[0]))).collect()
}

/// The force of a rotating mass is fixed, so it must suit the test.
pub(in crate::planner) fn check_rotors(rigged: &RiggedTest, drive: &Drive) -> Option<()> {
    let Drive::Resonant(resonances) = drive else { return Some(()) };
    for resonance in resonances {
        let omega = TAU * rigged.modes[resonance.mode].frequency_hz;
        for (link, _) in resonance.exciters() {
            let actuator = rigged.actuator(link);
            let Some((radius, motor)) = actuator.eccentricity().zip(actuator.motor) else {
                continue;
            };
            let (name, reserve) = (&actuator.name, radius / resonance.strokes[link].abs());
            if !(ROTOR_RESERVE[0]..=ROTOR_RESERVE[1]).contains(&reserve) {
                let [least, most] = ROTOR_RESERVE.map(|wanted| wanted * radius / reserve);
                return rigged.refuse(
                    format!("the rotating mass {name:?} gives {reserve:.2} times the force that the damping takes"),
                    format!("set its `eccentricity` between {least:.3} m and {most:.3} m, or change its `moving_mass` in proportion"),
                );
            }
            let needed = ROTOR_AGILITY * omega * radius * omega / TAU;
            if motor.acceleration < needed {
                return rigged.refuse(
                    format!(
                        "the drive of {name:?} changes its speed too slowly to steer the swing"
                    ),
                    format!(
                        "it needs a `run_up` of {:.1} s or less",
                        (10.0 * actuator.top_speed / needed).floor() / 10.0
                    ),
                );
            }
        }
    }
    Some(())
}
