//! A read-only endpoint for Prometheus.

use std::fmt::Write;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use records::Quality;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::server::Shared;
use console::protocol::status::Status;

const MAX_SCRAPES: usize = 8;
const LONGEST_SCRAPE: Duration = Duration::from_secs(5);
const LONGEST_HEAD: u64 = 16 * 1024;

pub(super) async fn serve(listener: TcpListener, shared: Arc<Shared>) {
    let mut scrapes = JoinSet::new();
    loop {
        if scrapes.len() >= MAX_SCRAPES {
            scrapes.join_next().await;
        }
        match listener.accept().await {
            Ok((stream, _)) => {
                scrapes.spawn(timeout(LONGEST_SCRAPE, answer(stream, shared.clone())));
            }
            Err(_) => sleep(Duration::from_millis(100)).await,
        }
    }
}

async fn answer(mut stream: TcpStream, shared: Arc<Shared>) -> io::Result<()> {
    let mut head = BufReader::new((&mut stream).take(LONGEST_HEAD)).lines();
    let request = head.next_line().await?.unwrap_or_default();
    while head.next_line().await?.is_some_and(|header| !header.is_empty()) {}
    let status = shared.status.borrow().clone();
    let (code, body) = match (&request.split([' ', '?']).collect::<Vec<_>>()[..], status) {
        (["GET", "/metrics", ..], Some(status)) => ("200 OK", exposition(&status)),
        (["GET", "/metrics", ..], None) => ("503 Service Unavailable", "starting\n".to_owned()),
        (["GET", ..], _) => ("404 Not Found", "see /metrics\n".to_owned()),
        _ => ("405 Method Not Allowed", "this endpoint only reads\n".to_owned()),
    };
    let reply = format!(
        "HTTP/1.1 {code}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
         Allow: GET\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}",
        body.len()
    );
    stream.write_all(reply.as_bytes()).await
}

/// The status in Prometheus's text format. A value that is not good is left out.
fn exposition(status: &Status) -> String {
    let mut page = Page::default();
    page.campaign(status);
    page.machine(status);
    page.loads(status);
    page.sensors(status);
    page.text
}

#[derive(Default)]
struct Page {
    text: String,
    metric: &'static str,
}

impl Page {
    fn campaign(&mut self, status: &Status) {
        let Status { campaign, test, state, progress, .. } = status;
        let labels = [("campaign", campaign), ("test", test), ("state", state)];
        self.metric("info", "What is running.").sample(&labels, Some(1.0));
        let flag = |flag: bool| Some(f64::from(flag));
        let updated_s = status.utc.as_millisecond() as f64 / 1e3;
        self.single("updated_timestamp_seconds", "When these values were read.", Some(updated_s));
        self.single("simulated", "1 on the twin.", flag(status.simulated));
        self.single("tripped", "1 while a trip or a stop is latched.", flag(status.latched));
        self.single("loaded", "1 while the blade carries load, or might.", flag(status.loaded));
        self.single("waiting", "1 while a person must act.", flag(status.waiting_for.is_some()));
        self.single("alarms", "Interlocks past a level.", Some(status.alarms().count() as f64));
        self.single("cycles", "Cycles of the present test.", Some(status.cycles as f64));
        self.single("time_left_seconds", "Until the present test ends.", progress.time_left_s);
    }

    fn machine(&mut self, Status { machine, .. }: &Status) {
        self.single("ticks_total", "Ticks run.", Some(machine.ticks as f64));
        self.single("overruns_total", "Ticks that came too late.", Some(machine.overruns as f64));
        self.single("bus_errors_total", "Failed exchanges.", Some(machine.bus_errors as f64));
        self.single("recorder_lag_seconds", "Not yet recorded.", Some(machine.recorder_lag_s));
        let free_bytes = machine.free_bytes.map(|bytes| bytes as f64);
        self.single("disk_free_bytes", "Room left for the record.", free_bytes);
    }

    fn loads(&mut self, status: &Status) {
        self.metric("force_newtons", "Each actuator's force.");
        for actuator in &status.actuators {
            self.sample(&[("actuator", &actuator.name)], actuator.force);
        }
        self.metric("damage_ratio", "Damage over target, at a section's least tested point.");
        for section in &status.damage {
            self.sample(&[("span_m", &section.span_m.to_string())], section.damage_ratio());
        }
    }

    fn sensors(&mut self, status: &Status) {
        self.metric("channel_value", "Each channel's value, in the unit of its label.");
        for channel in &status.channels {
            self.sample(&[("channel", &channel.name), ("unit", &channel.unit)], channel.value);
        }
        self.metric("channel_good", "1 while a channel's value may be used.");
        for channel in &status.channels {
            let good = f64::from(channel.quality == Quality::Good);
            self.sample(&[("channel", &channel.name)], Some(good));
        }
    }

    fn single(&mut self, name: &'static str, help: &str, value: Option<f64>) {
        self.metric(name, help).sample(&[], value);
    }

    fn metric(&mut self, name: &'static str, help: &str) -> &mut Self {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.text, "# HELP bladerig_{name} {help}\n# TYPE bladerig_{name} {kind}");
        self.metric = name;
        self
    }

    fn sample(&mut self, labels: &[(&str, &String)], value: Option<f64>) {
        let Some(value) = value else { return };
        let escape =
            |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
        let labels = labels.iter().map(|(name, text)| format!("{name}=\"{}\"", escape(text)));
        let labels = labels.collect::<Vec<_>>().join(",");
        let labels = if labels.is_empty() { labels } else { format!("{{{labels}}}") };
        let _ = writeln!(self.text, "bladerig_{}{labels} {value}", self.metric);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use console::protocol::status::ChannelRow;

    #[test]
    fn names_stay_inside_their_labels_and_a_bad_value_is_no_number() {
        let channel = |name: &str, value, quality| ChannelRow {
            name: name.to_owned(),
            value,
            quality,
            ..ChannelRow::default()
        };
        let channels = vec![
            channel("a\"} 1\nb\\", Some(2.5), Quality::Good),
            channel("c", None, Quality::Stale),
        ];
        let page = exposition(&Status { channels, ..Status::default() });
        let lines: Vec<_> = page.lines().filter(|it| it.starts_with("bladerig_channel")).collect();
        let expected = [
            r#"bladerig_channel_value{channel="a\"} 1\nb\\",unit=""} 2.5"#,
            r#"bladerig_channel_good{channel="a\"} 1\nb\\"} 1"#,
            r#"bladerig_channel_good{channel="c"} 0"#,
        ];
        assert_eq!(lines, expected);
    }
}
