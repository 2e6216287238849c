//! The twin and the planner's beam share no solver, so each checks the other.

use mechanics::beam::Beam;
use mechanics::layout::{Layout, Moment};
use records::Stage;

use super::{STATIC, assert_within, campaign, worst};

fn as_built(layout: &Layout, stiffness_share: f64) -> Layout {
    let mut layout = layout.clone();
    for station in &mut layout.blade.stations {
        station.stiffness = station.stiffness.map(|stiffness| stiffness * stiffness_share);
        station.torsion_stiffness = station.torsion_stiffness.map(|it| it * stiffness_share);
    }
    layout
}

#[test]
fn both_models_give_the_same_moments_and_frequencies() {
    let script = campaign(STATIC).script;
    let truth = script.rehearse(0, |play| {
        assert!(play.until(300.0, |play| play.frame.stage == Stage::Hold), "{:?}", play.trips());
        play.wait(8.0);
        play.truth()
    });
    let spans: Vec<f64> = script.plan.sections.iter().map(|section| section.span).collect();
    let layout = as_built(&script.plan.tests[0].rigging.layout, truth.stiffness_share);
    let beam = Beam::new(&layout, &spans).unwrap();
    let apart = |(twin, beam): (&Moment, &Moment)| (*twin - *beam).bending() / beam.bending();
    let loaded = beam.solve(&truth.forces[..2], None).unwrap();
    assert_within("tare", worst(truth.tare.iter().zip(&beam.tare().moments).map(apart)), 1e-3);
    assert_within("moment", worst(truth.moments.iter().zip(&loaded.moments).map(apart)), 1e-3);
    let modes = truth.modes.iter().zip(beam.modes(3));
    assert_within(
        "frequency",
        worst(modes.map(|(a, b)| a.frequency_hz / b.frequency_hz - 1.0)),
        5e-3,
    );
}
