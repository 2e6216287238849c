//! A summary as text.

use std::fmt::{self, Display, Formatter};

use crate::judge::{Coverage, PastTrip, SectionResult, Summary, TestKind, TestResult, TrueResult};
use crate::wording::{figure, one_line};

impl Summary {
    /// As its `Display`, with `state` in place of the outcome.
    pub fn with_state<'a>(&'a self, state: &'a str) -> impl Display + 'a {
        fmt::from_fn(move |formatter| self.write(formatter, state))
    }

    fn write(&self, formatter: &mut Formatter<'_>, state: &str) -> fmt::Result {
        let rig = if self.simulated { " (simulated)" } else { "" };
        writeln!(formatter, "{}{rig}: {state}", one_line(&self.campaign))?;
        for test in &self.tests {
            write_test(formatter, test, self.truth.iter().find(|truth| truth.id == test.id))?;
        }
        writeln!(formatter)?;
        for finding in &self.findings {
            writeln!(formatter, "FOR REVIEW: {}", one_line(finding))?;
        }
        for sensor in &self.set_aside {
            writeln!(formatter, "Sensor {sensor}")?;
        }
        for PastTrip { trip, time_s, latched } in &self.trips {
            let state = if *latched { "latched" } else { "reset" };
            writeln!(formatter, "Trip at {time_s:.1} s, {state}: {trip}")?;
        }
        if self.loaded {
            writeln!(formatter, "THE BLADE MAY STILL CARRY LOAD.")?;
        }
        if let Some(error) = &self.storage_error {
            writeln!(formatter, "The record is incomplete: {}", one_line(error))?;
        }
        if let Some(error) = &self.mirror_error {
            writeln!(formatter, "The mirror is behind: {}", one_line(error))?;
        }
        let Coverage { rows, until_s, gaps, missed_ticks } = self.coverage;
        write!(formatter, "Recorded {rows} rows in {:.1} s", until_s.unwrap_or(0.0))?;
        match gaps {
            0 => writeln!(formatter, ", with no gap")?,
            _ => writeln!(formatter, "; gaps: {gaps}, ticks missed: {missed_ticks}")?,
        }
        self.digest.iter().try_for_each(|digest| writeln!(formatter, "Digest {digest}"))
    }
}

impl Display for Summary {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        self.write(formatter, &self.outcome.to_string())
    }
}

fn write_test(
    formatter: &mut Formatter<'_>,
    test: &TestResult,
    truth: Option<&TrueResult>,
) -> fmt::Result {
    let kind = test.kind.name();
    let kind = if test.id == kind { String::new() } else { format!(" ({kind})") };
    writeln!(formatter, "\n{}{kind}: {}", one_line(&test.id), test.headline())?;
    if let Some(properties) = &test.properties {
        for line in properties.to_string().lines() {
            writeln!(formatter, "  {}", one_line(line))?;
        }
    }
    type Shares = fn(&SectionResult) -> [Option<f64>; 2];
    let ([least, most], shares): (_, Shares) = match test.kind {
        _ if !test.started => return Ok(()),
        TestKind::Static => {
            (["held / target", "peak / target"], |at| [at.held_share, at.peak_share])
        }
        TestKind::Fatigue => {
            (["damage / target", "at most"], |at| [at.own_damage_ratio, at.greatest_damage_ratio])
        }
        _ => return Ok(()),
    };
    let is_static = test.kind == TestKind::Static;
    let really = truth.map_or(String::new(), |_| {
        format!("  {:>11}", if is_static { "true peak" } else { "true damage" })
    });
    writeln!(
        formatter,
        "  {:>8}  {:>12}  {least:>15}  {most:>13}{really}",
        "span, m", "peak, kN·m"
    )?;
    // A logbook of the first release has only the ratio among all required points.
    let has_own = test.sections.iter().any(|section| section.own_damage_ratio.is_some());
    for (index, section) in test.sections.iter().enumerate() {
        let fallback = section.damage_ratio.filter(|_| !has_own);
        let own_damage_ratio = section.own_damage_ratio.or(fallback);
        let section = &SectionResult { own_damage_ratio, ..section.clone() };
        let peak = section.peak_moment_nm.map_or("-".to_owned(), |peak| figure(peak / 1e3));
        // Rounded down, so that nothing short of its target shows as 1.
        let down = |share: f64| format!("{:.3}", (share * 1e3 + 1e-9).floor() / 1e3);
        let [least, most] = shares(section).map(|share| share.map_or("-".to_owned(), down));
        let remark = if section.disturbed { "  disturbed by a saddle" } else { "" };
        let span = section.span_m;
        let really =
            truth.and_then(|truth| truth.sections.get(index)).map_or(String::new(), |it| {
                let share = if is_static { it.peak_share } else { it.own_damage_ratio };
                format!("  {:>11}", share.map_or("-".to_owned(), down))
            });
        writeln!(formatter, "  {span:>8.2}  {peak:>12}  {least:>15}  {most:>13}{really}{remark}")?;
    }
    match truth {
        Some(truth) if is_static => writeln!(formatter, "  True hold: {:.2} s", truth.hold_s)?,
        Some(truth) if truth.resumed => {
            writeln!(formatter, "  The true damage takes over what earlier runs recorded")?;
        }
        _ => {}
    }
    if let [_, .., last] = test.stiffness_checks.as_slice() {
        let (share, cycles) = (100.0 * last.share, last.cycles);
        writeln!(
            formatter,
            "  Stiffness after {cycles:.0} cycles: {share:.1} % of the first check"
        )?;
    }
    Ok(())
}
