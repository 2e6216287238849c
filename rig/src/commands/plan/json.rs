//! The plan for scripts, in SI.

use control::Loops;
use mechanics::layout::FlapEdge;
use profiles::plan::{Plan, Test};
use profiles::programme::{Drive, Fatigue, Programme, Resonance};
use serde_json::{Value, json};

use super::{damage_span, element_duties, group_figures, kind, shears, worst_over_test};

pub(super) fn document(plan: &Plan, loops: &[Loops], bus_times: &[String]) -> Value {
    json!({
        "name": plan.name,
        "standard": plan.standard,
        "duration_s": plan.tests.iter().map(|test| test.duration_s).sum::<f64>(),
        "record_bytes": records::estimate_bytes(plan),
        "buses": bus_times,
        "tests": plan.tests.iter().zip(loops).map(|(each, loops)| test(plan, each, loops)).collect::<Value>(),
        "deviations": plan.deviations().collect::<Vec<_>>(),
        "blind_spots": sensing::blind_spots(plan),
        "rules": plan.rules,
        "warnings": plan.warnings,
        "sources": plan.sources,
    })
}

fn test(plan: &Plan, test: &Test, loops: &Loops) -> Value {
    let (rigging, forecast) = (&test.rigging, test.forecast.as_ref());
    let link = |(link, &actuator): (usize, &usize)| {
        json!({
            "name": plan.facility.actuators[actuator].name,
            "force_range_N": test.force_range[link],
            "stroke_range_m": test.stroke_range[link],
            "peak_speed_m_s": test.peak_speeds[link],
        })
    };
    let saddle = |(index, name): (usize, &String)| {
        json!({
            "name": name,
            "span_m": rigging.layout.saddles[index].span,
            "tuning_mass_kg": rigging.tuning_masses[index],
            "disturbed_m": rigging.disturbed_stretches[index],
        })
    };
    let deflection = |(index, peak): (usize, &f64)| {
        let sensor = &rigging.deflections[index];
        json!({ "channel": plan.facility.channels[sensor.channel].name, "span_m": sensor.span, "peak_m": peak })
    };
    let shears = shears(plan, test);
    let section = |index: usize| section(plan, test, index, shears.get(index).copied());
    json!({
        "id": test.id,
        "kind": kind(test),
        "rigging": rigging.name,
        "rerig": test.rerig,
        "duration_s": test.duration_s,
        "factors": test.factors,
        "worst_over_test": worst_over_test(plan, test),
        "stability_margin": loops.margin.map(|margin| margin.modulus),
        "stability_margin_hz": loops.margin.map(|margin| margin.frequency_hz),
        "cycles": forecast.map(|forecast| forecast.cycles),
        "frequencies_hz": frequencies_hz(test),
        "resonances": resonances(test),
        "elements": elements(test),
        "gauge_groups": group_figures(plan, test),
        "oil_flow_m3_s": forecast.and_then(|forecast| forecast.oil_flow),
        "actuators": rigging.actuators.iter().enumerate().map(link).collect::<Value>(),
        "saddles": rigging.saddle_names.iter().enumerate().map(saddle).collect::<Value>(),
        "sections": (0..plan.sections.len()).map(section).collect::<Value>(),
        "deflections": test.peak_deflections.iter().enumerate().map(deflection).collect::<Value>(),
    })
}

fn elements(test: &Test) -> Value {
    let Programme::Fatigue(Fatigue { drive: Drive::Resonant(tones), .. }) = &test.programme else {
        return json!([]);
    };
    let elements = test.rigging.layout.elements.iter().zip(element_duties(test, tones));
    elements
        .map(|(element, [travel, force])| {
            json!({
                "saddle": test.rigging.saddle_names[element.saddle],
                "direction": element.direction,
                "stiffness_N_per_m": element.stiffness,
                "mass_kg": element.mass,
                "travel_m": travel,
                "force_N": force,
            })
        })
        .collect()
}

fn resonances(test: &Test) -> Option<Value> {
    let Programme::Fatigue(Fatigue { drive: Drive::Resonant(tones), .. }) = &test.programme else {
        return None;
    };
    let resonance = |tone: &Resonance| {
        json!({
            "axis": test.rigging.modes[tone.mode].axis,
            "timing": tone.timing(),
            "force_N": tone.force,
            "stroke_m": tone.strokes[tone.link].abs(),
            "damping": tone.damping,
            "structural_damping": tone.structural_damping,
        })
    };
    Some(tones.iter().map(resonance).collect())
}

/// Of its tones, in its first block.
fn frequencies_hz(test: &Test) -> Vec<f64> {
    let Programme::Fatigue(fatigue) = &test.programme else { return Vec::new() };
    match &fatigue.drive {
        Drive::Forced(blocks) => blocks
            .iter()
            .take(1)
            .flat_map(|block| &block.tones)
            .map(|tone| tone.frequency_hz)
            .collect(),
        Drive::Resonant(tones) => {
            tones.iter().map(|tone| tone.frequency_hz(&test.rigging.modes)).collect()
        }
        Drive::Variable { .. } => Vec::new(),
    }
}

fn section(plan: &Plan, test: &Test, index: usize, shear: Option<FlapEdge>) -> Value {
    let pair = |[flap, edge]: FlapEdge| json!({ "flap": flap, "edge": edge });
    let (section, tare) = (&plan.sections[index], test.rigging.path[0].moments[index]);
    let gauges = section.gauges.iter().zip(&test.peak_strains[index]);
    let gauges = gauges.map(|(gauge, peak)| json!({ "channel": plan.facility.channels[gauge.channel].name, "peak_strain": peak }));
    let (forecast, whole) = (test.forecast.as_ref(), test.whole_moments()[index]);
    json!({
        "span_m": section.span,
        "disturbed": test.rigging.disturbed[index],
        "tare_Nm": pair([tare.flap, tare.edge]),
        "peak_moment_Nm": test.peak_moments[index],
        "target_Nm": test.static_targets().and_then(|targets| targets[index]).map(pair),
        "share_of_target": test.shares_of_target()[index],
        "whole_share_of_target": whole.map(|whole| whole.share),
        "off_direction_rad": whole.map(|whole| whole.off_direction),
        "shear_N": shear.map(pair),
        "mean_Nm": forecast.map(|forecast| pair(forecast.means[index])),
        "range_Nm": forecast.map(|forecast| pair(forecast.ranges[index])),
        "damage_ratio": damage_span(test, index).map(|[least, _]| least),
        "damage_ratios": forecast.map(|forecast| &forecast.damage_ratios[index]),
        "gauges": gauges.collect::<Value>(),
    })
}
