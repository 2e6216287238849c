use std::time::Duration;

use twin::{Fault, Mishap, Misreading};

use super::{STATIC, campaign};
use crate::simulation::TimedFault;

fn resolve(texts: &[&str]) -> Vec<Result<Mishap, String>> {
    let script = campaign(STATIC).script;
    let one = |text: &&str| text.parse::<TimedFault>()?.resolve(&script.plan, &script.rig);
    texts
        .iter()
        .map(|text| one(text).map(|found| found.0).map_err(|error| error.to_string()))
        .collect()
}

#[test]
fn a_fault_gives_its_place_size_and_times() {
    let (texts, expected): (Vec<_>, Vec<_>) = [
        ("stuck-sensor:force-1@40s", (Fault::Sensor(1, Misreading::Stuck), 40.0, None)),
        ("stuck-valve:a2=-100%@1.5s..2 min", (Fault::StuckValve(2, Some(-1.0)), 1.5, Some(120.0))),
        ("cracked-blade@0s", (Fault::Crack { span: 4.0, loss: 0.85 }, 0.0, None)),
        ("cracked-blade:9 m = 50 %@3s", (Fault::Crack { span: 9.0, loss: 0.5 }, 3.0, None)),
        ("slipped-saddle:outer@3s", (Fault::SlippedSaddle("outer".to_owned(), 0.3), 3.0, None)),
        ("frequency-drift=25%@10s", (Fault::Stiffness(1.5625), 10.0, Some(70.0))),
        ("late-bus=250ms@1s..2s", (Fault::LateBus(Duration::from_millis(250)), 1.0, Some(2.0))),
    ]
    .into_iter()
    .unzip();
    for (found, (fault, start, end)) in resolve(&texts).into_iter().zip(expected) {
        let (start, end) = (Duration::from_secs_f64(start), end.map(Duration::from_secs_f64));
        assert_eq!(found, Ok(Mishap { fault, start, end }));
    }
}

#[test]
fn a_wrong_fault_is_refused_with_a_remedy() {
    let (texts, remedies): (Vec<_>, Vec<_>) = [
        ("", "use one of: open-sensor"),
        ("stuk-sensor:force-1@4s", "did you mean \"stuck-sensor\""),
        ("stuck-sensor:forse-1@4s", "did you mean \"force-1\""),
        ("stuck-sensor@4s", "must name its channel"),
        ("broken-cable:outer@4s", "no actuator of that name; use one of: a0, a1, a2"),
        ("broken-cable:a0@4s..5s", "takes no end"),
        ("open-guard:estop@4s", "no guard of that name"),
        ("estop", "it has no time; add one, as in estop@40s"),
        ("estop@statik+4s", "no test of that name; did you mean \"static\""),
        ("estop@static+4s..3s", "end after it starts"),
        ("estop@40", "has no unit"),
        ("estop@4m", "is a length, not a time"),
        ("estop@-1s", "0 s or later"),
        ("estop@5s..5s", "end after it starts"),
        ("estop:door@5s", "takes no place"),
        ("estop=3%@5s", "takes no size"),
        ("cracked-blade=100%@5s", "from 0% to 95%"),
        ("cracked-blade:21m@5s", "only 20 m long"),
        ("lost-drive:a1@5s", "this actuator has no motor"),
        ("hot-oil@5s", "no `oil_temperature`"),
    ]
    .into_iter()
    .unzip();
    for (found, remedy) in resolve(&texts).into_iter().zip(remedies) {
        assert!(found.as_ref().is_err_and(|error| error.contains(remedy)), "{found:?}");
    }
}

#[test]
fn every_example_in_the_manual_is_a_fault() {
    let rows = include_str!("../../../../docs/twin.md").lines();
    let examples = rows.filter_map(|row| row.strip_prefix("| `")?.split('`').next());
    let examples: Vec<&str> = examples.filter(|example| example.contains('@')).collect();
    assert_eq!(examples.len(), 23);
    for example in examples {
        assert_eq!(example.parse::<TimedFault>().unwrap().to_string(), example);
    }
}
