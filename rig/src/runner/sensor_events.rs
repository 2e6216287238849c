//! Puts a verdict of the cross-check into the logbook's words.

use profiles::plan::Plan;
use records::{Event, SetAside, Trip, TripAction};
use sensing::{Symptom, Verdict};

/// A warning with the evidence, and for a sensor that is set aside, that and its bypass.
pub(super) fn of(verdict: &Verdict, plan: &Plan) -> Vec<Event> {
    let (channel, cause) = (&plan.facility.channels[verdict.channel], verdict.symptom.name());
    let evidence = verdict.evidence.filter(|figures| figures.iter().all(|it| it.is_finite()));
    let unit = channel.dimension.symbol().filter(|_| verdict.symptom != Symptom::Gain);
    let mut events = vec![Event::Warning(Trip {
        cause: cause.to_owned(),
        subject: channel.name.clone(),
        value: evidence.map(|[value, _]| value),
        limit: evidence.map(|[_, limit]| limit),
        unit: unit.unwrap_or_default().to_owned(),
        action: TripAction::Warn,
    })];
    if verdict.set_aside {
        let (channel, cause) = (channel.name.clone(), cause.to_owned());
        let overstated = verdict.overstated.filter(|it| it.share.is_finite() && it.share > 0.0);
        let reason = format!("set aside by the cross-check, as {}", verdict.symptom.words());
        events.push(Event::SetAside(SetAside { channel: channel.clone(), cause, overstated }));
        events.push(Event::Bypass { channel, active: true, reason });
    }
    events
}
