use std::f64::consts::FRAC_PI_2;

use mechanics::GRAVITY;
use mechanics::layout::{self, Branch, Coupling, Layout, Saddle, Stand, Station};

use super::*;
use crate::description::Probe;
use crate::piston::Piston;

const LENGTH: f64 = 10.0;
const FLAP_EI: f64 = 1e7;
const DOWN: Lab = [0.0, 0.0, 1.0];

/// A uniform blade, four times as stiff in edge, with a weightless saddle at half span and tip.
fn uniform(mass: f64) -> Layout {
    let station = |span| Station {
        span,
        mass,
        stiffness: [FLAP_EI, 4.0 * FLAP_EI],
        torsion_stiffness: None,
        twist: 0.0,
        prebend: [0.0; 2],
        chord: None,
    };
    let saddle = |span| Saddle { span, mass: 0.0, offset: [0.0; 2] };
    Layout {
        elements: Vec::new(),
        blade: layout::Blade::new(vec![station(0.0), station(LENGTH)], 0.01),
        stand: Stand::default(),
        saddles: vec![saddle(LENGTH / 2.0), saddle(LENGTH)],
        links: Vec::new(),
    }
}

fn link(coupling: Coupling, shares: &[(usize, f64)], stiffness: f64) -> layout::Link {
    let branches = shares.iter().map(|&(saddle, share)| Branch { saddle, share }).collect();
    layout::Link { coupling, branches, stiffness, mass: 0.0 }
}

/// An anchor so far below that its link keeps its direction.
fn far_below() -> Coupling {
    Coupling::Cable { anchor: [LENGTH, 0.0, 1e6] }
}

struct Rigged {
    blade: Blade,
    pistons: Vec<Piston>,
}

impl Rigged {
    fn new(layout: Layout) -> Self {
        let count = layout.links.len();
        let setup = Setup {
            layout,
            cylinders: (0..count).collect(),
            saddle_names: Vec::new(),
            deflections: vec![Probe { sensor: 0, span: LENGTH, sight: layout::Sight::Along(DOWN) }],
            cells: Vec::new(),
            tackle: Vec::new(),
        };
        let built = AsBuilt {
            stiffness_share: 1.0,
            damping_share: 1.0,
            drag_coefficient: 0.0,
            creep: 0.0,
            slack: vec![0.0; count],
        };
        let mut blade = Blade::new(&setup, &[0.0, LENGTH / 2.0], &built).unwrap();
        blade.set_step(blade.longest_step_s());
        Self { blade, pistons: vec![Piston::default(); count] }
    }

    /// Pulls with the first link through a damper, until it carries `force` and all is still.
    fn pull(&mut self, force: f64) {
        self.pistons[0].droop = 3e-4;
        for step in 0..4000 {
            self.pistons[0].free_speed = 3e-4 * force * (f64::from(step) / 1000.0).min(1.0);
            self.blade.step(&mut self.pistons);
        }
        assert_near(self.pistons[0].force, force, 1e-5);
    }

    fn tip(&self, direction: Lab) -> f64 {
        self.blade.deflection(self.blade.node_at(LENGTH), direction)
    }
}

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() <= share, "{value} is not within {share} of {expected}");
}

#[test]
fn a_tip_load_gives_the_elastica() {
    for (load, drop, shortening) in
        [(1.0, 0.30172, 0.05643), (2.0, 0.49346, 0.16064), (5.0, 0.71379, 0.38763)]
    {
        let mut layout = uniform(0.1);
        layout.links.push(link(far_below(), &[(1, 1.0)], 1e9));
        let mut rig = Rigged::new(layout);
        let force = load * FLAP_EI / LENGTH.powi(2);
        rig.pull(force);
        assert_near(rig.tip(DOWN), drop * LENGTH, 1e-3);
        assert_near(rig.tip([-1.0, 0.0, 0.0]), shortening * LENGTH, 1e-3);
        assert_near(rig.blade.moment(0).flap, force * LENGTH * (1.0 - shortening), 5e-4);
    }
}

#[test]
fn modes_are_those_of_a_uniform_cantilever() {
    let mass = 10.0;
    let unit = (FLAP_EI / (mass * LENGTH.powi(4))).sqrt() / TAU;
    let expected = [(3.51602, true), (2.0 * 3.51602, false), (22.0345, true), (44.069, false)];
    let modes: Vec<_> = Rigged::new(uniform(mass)).blade.modes().collect();
    for (mode, (root, flapwise)) in modes.iter().zip(expected) {
        assert_near(mode.frequency_hz, root * unit, 1e-3);
        assert_eq!(mode.flapwise, flapwise);
    }
}

#[test]
fn a_struck_blade_swings_and_decays_as_its_truth_says() {
    let mut rig = Rigged::new(uniform(300.0));
    let (mode, tare) = (rig.blade.modes().next().unwrap(), rig.blade.tare_moment(0).flap);
    rig.blade.strike();
    let swing: Vec<f64> = (0..12_000)
        .map(|_| {
            rig.blade.step(&mut []);
            rig.blade.moment(0).flap - tare
        })
        .collect();
    // The second flap mode has died away by then.
    let peaks: Vec<usize> = (6000..swing.len() - 1)
        .filter(|&at| swing[at] > swing[at - 1] && swing[at] >= swing[at + 1])
        .collect();
    let (first, last, cycles) = (peaks[0], peaks[peaks.len() - 1], peaks.len() as f64 - 1.0);
    assert_near(cycles / ((last - first) as f64 * LONGEST_STEP_S), mode.frequency_hz, 5e-4);
    assert_near((swing[first] / swing[last]).ln() / (TAU * cycles), mode.damping, 0.01);
}

#[test]
fn flap_and_edge_each_die_away_with_their_own_damping() {
    let mut layout = uniform(300.0);
    layout.blade.edge_damping = Some(0.003);
    let mut rig = Rigged::new(layout);
    let modes: Vec<_> = rig.blade.modes().collect();
    rig.blade.strike();
    let tips: Vec<[f64; 2]> = (0..16_000)
        .map(|_| {
            rig.blade.step(&mut []);
            [rig.tip(DOWN), rig.tip([0.0, 1.0, 0.0])]
        })
        .collect();
    for (axis, damping) in [0.01, 0.003].into_iter().enumerate() {
        let size = |from: usize| {
            tips[from..from + 4000].iter().map(|tip| tip[axis].powi(2)).sum::<f64>().sqrt()
        };
        let turned = TAU * modes[axis].frequency_hz * 6000.0 * LONGEST_STEP_S;
        assert_near((size(6000) / size(12_000)).ln() / turned, damping, 0.02);
    }
}

#[test]
fn the_tare_follows_pitch_and_tilt() {
    let (mass, tilt) = (5.0, 0.3);
    let mut layout = uniform(mass);
    layout.stand = Stand { tilt, pitch: FRAC_PI_2, stiffness: None };
    let tare = Rigged::new(layout).blade.tare_moment(0);
    assert_near(tare.edge, mass * GRAVITY * LENGTH.powi(2) / 2.0 * tilt.cos(), 1e-3);
    assert!(tare.flap.abs() < 1e-6 * tare.edge);
}

#[test]
fn stand_twist_and_offset_act_as_in_linear_theory() {
    let (force, stand, twist, offset) = (200.0, 5e6, 0.4_f64, 0.5);
    let mut layout = uniform(0.1);
    layout.stand.stiffness = Some(stand);
    layout.blade.stations.iter_mut().for_each(|station| station.twist = twist);
    layout.saddles[1].offset = [0.0, offset];
    layout.links.push(link(far_below(), &[(1, 1.0)], 1e9));
    let mut rig = Rigged::new(layout);
    rig.pull(force);
    let (flatwise, (sin, cos)) = (force * LENGTH.powi(3) / (3.0 * FLAP_EI), twist.sin_cos());
    let by_stand = force * LENGTH.powi(2) / stand;
    assert_near(rig.tip(DOWN), flatwise * (cos * cos + sin * sin / 4.0) + by_stand, 1e-3);
    assert_near(rig.tip([0.0, 1.0, 0.0]), flatwise * sin * cos * 0.75, 2e-3);
    assert_near(rig.blade.moment(1).torsion, force * offset, 5e-3);
}

#[test]
fn a_whiffle_tree_shares_its_force() {
    let mut layout = uniform(0.1);
    layout.links.push(link(far_below(), &[(0, 0.75), (1, 0.25)], 1e9));
    let mut rig = Rigged::new(layout);
    rig.pull(1000.0);
    for (section, expected) in [(0, 750.0 * 5.0 + 250.0 * 10.0), (1, 250.0 * 5.0)] {
        let added = rig.blade.moment(section).flap - rig.blade.tare_moment(section).flap;
        assert_near(added, expected, 1e-4);
    }
}

#[test]
fn a_cable_goes_slack_where_a_rod_pushes_however_stiff() {
    let anchor = [LENGTH, 0.0, 20.0];
    for (coupling, expected) in
        [(Coupling::Cable { anchor }, 0.0), (Coupling::Rod { anchor }, -300.0)]
    {
        let mut layout = uniform(10.0);
        layout.links.push(link(coupling, &[(1, 1.0)], 1e14));
        let mut rig = Rigged::new(layout);
        for step in 0..3000 {
            rig.pistons[0].free_speed = if step < 100 { -0.02 } else { 0.0 };
            rig.blade.step(&mut rig.pistons);
        }
        // 10 mm against a tip stiffness of 3·EI/L³.
        assert!((rig.pistons[0].force - expected).abs() < 0.3, "{}", rig.pistons[0].force);
    }
}

#[test]
fn a_moving_mass_at_resonance_feeds_what_damping_takes() {
    let (mass, stroke) = (30.0, 0.02);
    let mut layout = uniform(300.0);
    layout.blade.damping = 0.02;
    let coupling = Coupling::MovingMass { mass, direction: [1.0, 0.0] };
    layout.links.push(link(coupling, &[(1, 1.0)], 1e7));
    let mut rig = Rigged::new(layout);
    let omega = TAU * rig.blade.modes().next().unwrap().frequency_hz;
    let mut tips = Vec::new();
    for step in 0..16_000 {
        rig.pistons[0].free_speed =
            stroke * omega * (omega * f64::from(step) * LONGEST_STEP_S).cos();
        rig.blade.step(&mut rig.pistons);
        tips.push(rig.tip(DOWN));
    }
    // The first mode of a uniform cantilever moves a quarter of its mass, seen from the tip.
    let expected = mass * stroke / (300.0 * LENGTH / 4.0 + mass) / (2.0 * 0.02);
    assert_near(tips[15_000..].iter().copied().fold(0.0, f64::max), expected, 0.01);
}

#[test]
fn a_spring_and_a_one_way_mass_change_the_swing_in_their_direction_alone() {
    let (tip_mass, flap) = (500.0, 3.0 * FLAP_EI / LENGTH.powi(3));
    for (stiffness, mass) in [(5e4, 0.0), (0.0, 3000.0), (5e4, 3000.0)] {
        let mut layout = uniform(0.1);
        layout.saddles[1].mass = tip_mass;
        layout.elements = vec![layout::LoadElement { saddle: 1, direction: DOWN, stiffness, mass }];
        let mut rig = Rigged::new(layout);
        let step_s = rig.blade.longest_step_s();
        rig.blade.strike();
        let swing = |_| {
            rig.blade.step(&mut []);
            [rig.tip(DOWN), rig.tip([0.0, 1.0, 0.0])]
        };
        let tips: Vec<[f64; 2]> = (0..(20.0 / step_s) as usize).map(swing).collect();
        let squares = [(flap + stiffness) / (tip_mass + mass), 4.0 * flap / tip_mass];
        for (axis, square) in squares.into_iter().enumerate() {
            let rises = |&at: &usize| tips[at - 1][axis] < 0.0 && tips[at][axis] >= 0.0;
            let rises: Vec<usize> = (tips.len() / 4..tips.len()).filter(rises).collect();
            let time_s = (rises[rises.len() - 1] - rises[0]) as f64 * step_s;
            assert_near(TAU * (rises.len() - 1) as f64 / time_s, square.sqrt(), 0.01);
        }
    }
}

#[test]
fn a_crack_adds_the_flexibility_of_its_stretch_without_a_jump() {
    let mut layout = uniform(0.1);
    layout.links.push(link(far_below(), &[(1, 1.0)], 1e9));
    let mut rig = Rigged::new(layout);
    rig.pull(1000.0);
    let sound = rig.tip(DOWN);
    rig.blade.crack(2.5, 0.8);
    assert_near(rig.tip(DOWN), sound, 1e-6);
    rig.pull(1000.0);
    let added = 1000.0 * 7.5_f64.powi(2) * 0.3 * (1.0 / 0.2 - 1.0) / FLAP_EI;
    assert_near(rig.tip(DOWN) - sound, added, 0.05);
}
