//! Logbook entries as single lines for people.

use std::fmt::{self, Display, Formatter};

use profiles::plan::Plan;

use crate::entry::Fact;
use crate::event::{Event, Finding, Outcome, Trip};

/// `text` on one line, with nothing in it that a terminal would obey.
pub fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for character in text.chars() {
        let turns_text = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || turns_text {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}

/// A value to four significant figures.
pub fn figure(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-3..1e9 => format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.3e}"),
    }
}

impl Display for Outcome {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Completed => "completed",
            Self::Review => "review",
            Self::Failed => "failed",
            Self::Stopped => "stopped",
            Self::Tripped => "tripped",
        })
    }
}

impl Display for Finding {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Sound => "sound",
            Self::Superficial => "superficial damage",
            Self::Permanent => "permanent damage",
            Self::Catastrophic => "catastrophic damage",
            Self::Repaired => "repaired",
        })
    }
}

impl Display for Trip {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let amount = |value| format!("{} {}", figure(value), self.unit).trim_end().to_owned();
        let mut line = self.cause.replace('_', " ");
        if !self.subject.is_empty() {
            line += &format!(", {}", self.subject);
        }
        line.extend(self.value.map(|value| format!(": {}", amount(value))));
        line.extend(self.limit.map(|limit| format!(" (limit {})", amount(limit))));
        if self.action != crate::TripAction::Warn {
            line += &format!("; {}", self.action.name());
        }
        formatter.write_str(&one_line(&line))
    }
}

impl Display for crate::event::SetAside {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{} set aside ({})",
            one_line(&self.channel),
            self.cause.replace('_', " ")
        )?;
        self.overstated.iter().try_for_each(|it| {
            let (share, for_s) = (100.0 * it.share, it.for_s);
            write!(
                formatter,
                "; the damage of {share:.2} % of load over {for_s:.0} s is taken back"
            )
        })
    }
}

fn test_name(plan: Option<&Plan>, test: usize) -> String {
    let test_in_plan = plan.and_then(|plan| plan.tests.get(test));
    test_in_plan.map_or_else(|| (test + 1).to_string(), |test| test.id.clone())
}

impl Event {
    fn words(&self, plan: Option<&Plan>) -> String {
        let name = |test: &usize| test_name(plan, *test);
        match self {
            Self::State { state, loaded: true } => format!("State: {state}, under load"),
            Self::State { state, loaded: false } => format!("State: {state}"),
            Self::Command { command, refused: None } => format!("Command: {command}"),
            Self::Command { command, refused: Some(why) } => format!("Refused: {command}: {why}"),
            Self::TestStarted { test } => format!("Test {} started", name(test)),
            Self::TestEnded { test } => format!("Test {} ended", name(test)),
            Self::Warning(warning) => format!("Warning: {warning}"),
            Self::Trip(trip) => format!("Trip: {trip}"),
            Self::BladeFailed(sign) => format!("The blade gave way: {sign}"),
            Self::Reset => "Trip reset".to_owned(),
            Self::Bypass { channel, active, reason } => {
                format!("{channel} {}: {reason}", if *active { "bypassed" } else { "back in use" })
            }
            Self::Zeroed { .. } => "Channels zeroed".to_owned(),
            Self::NotZeroed { channel } => {
                format!("{channel} gave no reading and has no zero: mend it, and zero again")
            }
            Self::Rewired { channels } if channels.is_empty() => {
                "The wiring is to be checked again".to_owned()
            }
            Self::Rewired { channels } => {
                format!(
                    "New zeros and a check of the wiring are owed: {} changed",
                    channels.join(", ")
                )
            }
            Self::Learned(_) => "Learned how the sensors agree".to_owned(),
            Self::SetAside(sensor) => sensor.to_string(),
            Self::Truth(truth) => format!("Noted what the twin really carried in {}", truth.id),
            Self::Rested { .. } => "Strokes at no load noted".to_owned(),
            Self::Trim { share } => format!("Amplitude trimmed to {:.1} %", 100.0 * share),
            Self::Rerigged { test } => format!("Rigged for test {}", name(test)),
            Self::Identified(findings) => identified(findings, plan),
            Self::Checklist { checks } => format!("The checklist has {} items", checks.len()),
            Self::Commissioned { found } => crate::commissioning::words(found, plan),
            Self::WiringChecked => "Wiring checked".to_owned(),
            Self::Note { text } => format!("Note: {text}"),
            Self::Inspection { finding, text, photographs } => match photographs.len() {
                0 => format!("Inspection, {finding}: {text}"),
                count => format!("Inspection, {finding}: {text} (photographs: {count})"),
            },
        }
    }
}

impl Fact {
    /// As its `Display`, but with tests named as the plan names them.
    pub fn describe(&self, plan: &Plan) -> String {
        one_line(&self.words(Some(plan)))
    }

    fn words(&self, plan: Option<&Plan>) -> String {
        match self {
            Self::Opened { version, host, simulated, gap_s } => {
                let rig = if *simulated { "the twin" } else { "the rig" };
                let gap = gap_s.map(|gap| format!(", after a gap of {gap:.1} s"));
                format!("bladerig {version} on {host} began with {rig}{}", gap.unwrap_or_default())
            }
            Self::Inputs { plan, amendment: None, .. } => format!("Plan stored as {}", plan.path),
            Self::Inputs { amendment: Some(amendment), .. } => {
                format!("Inputs amended by {}: {}", amendment.name, amendment.reason)
            }
            Self::Segment(segment) => format!("{} closed", segment.file.path),
            Self::Compacted(it) => format!("Segment {} compacted as {}", it.segment, it.file.path),
            Self::Capture { file, .. } => format!("Samples round the trip stored as {}", file.path),
            Self::Photographs { files } => format!("Photographs stored: {}", files.len()),
            Self::Recovered { lost_rows: 0, .. } => "Recovered after a crash".to_owned(),
            Self::Recovered { lost_rows, .. } => {
                format!("Recovered after a crash, less {lost_rows} rows that the disk had lost")
            }
            Self::Result { result, .. } => format!("Test {}: {}", result.id, result.headline()),
            Self::Closed { summary } => format!("Run ended: {}", summary.outcome),
            Self::Event(event) => event.words(plan),
        }
    }
}

impl Display for Event {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        formatter.write_str(&one_line(&self.words(None)))
    }
}

impl Display for Fact {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        formatter.write_str(&one_line(&self.words(None)))
    }
}

fn identified(findings: &sensing::Findings, plan: Option<&Plan>) -> String {
    let actuator = |(index, figures): (usize, &Option<sensing::ActuatorFigures>)| {
        let (figures, known) =
            ((*figures)?, plan.and_then(|plan| plan.facility.actuators.get(index)));
        Some(format!(
            "{}: null {:.2} %, overlap {:.2} %, {:.3} m/s out and {:.3} m/s back, lag {:.0} ms, oil gives {:.0} µm/kN",
            known.map_or_else(|| format!("actuator {}", index + 1), |known| known.name.clone()),
            100.0 * figures.null,
            100.0 * figures.overlap,
            figures.top_speed_m_s,
            figures.return_speed_m_s,
            1e3 * figures.lag_s,
            1e9 * figures.give
        ))
    };
    let blade = findings.blade.map(|blade| {
        let ([first, second], stiffness) = (blade.frequencies_hz, 100.0 * blade.stiffness_share);
        format!("the blade has {stiffness:.0} % of its planned stiffness, and modes at {first:.3} Hz and {second:.3} Hz")
    });
    let parts = findings.actuators.iter().enumerate().filter_map(actuator).chain(blade);
    format!("Measured the rig: {}", parts.collect::<Vec<_>>().join("; "))
}
