//! The rig file's `[operator]` table.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use mechanics::units::Dimension;
use profiles::document::{Field, Table};

/// Who may reach a run, and how it reaches them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Settings {
    /// The Unix group that may open the socket, besides the run's own user.
    pub(crate) group: Option<String>,
    pub(crate) notify: Option<NotifyCommand>,
    pub(crate) prometheus: Option<SocketAddr>,
}

/// What runs when people should know of something. No shell reads it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NotifyCommand {
    pub(crate) program: PathBuf,
    pub(crate) arguments: Vec<String>,
    pub(crate) timeout: Duration,
}

impl Settings {
    pub(crate) fn read(table: Option<Table>) -> Self {
        let Some(table) = table else { return Self::default() };
        let timeout_s = table.key("notify_timeout").maybe(|field| {
            let allowed = |seconds| (0.1..=600.0).contains(&seconds);
            field.quantity_where(Dimension::TIME, allowed, "from 0.1 s to 10 min")
        });
        let timeout = Duration::from_secs_f64(timeout_s.unwrap_or(30.0));
        Self {
            group: table.key("group").maybe(Field::string),
            notify: table.key("notify").maybe(|field| notify_command(field, timeout)),
            prometheus: table.key("prometheus").maybe(address),
        }
    }
}

fn notify_command(field: Field, timeout: Duration) -> Option<NotifyCommand> {
    let remedy = "list the program and its arguments, as in [\"/usr/local/bin/page\", \"night\"]";
    let words = field.each(Field::string)?;
    let Some((name, arguments)) = words.split_first().filter(|(name, _)| !name.is_empty()) else {
        return field.refuse("`notify` names no program", remedy);
    };
    if field.is_text() && name.contains(char::is_whitespace) {
        return field.refuse("no shell reads `notify`, so spaces do not part its words", remedy);
    }
    let program = if name.contains('/') && Path::new(name).is_relative() {
        std::path::absolute(field.list()?.first()?.file()?).ok()?
    } else {
        PathBuf::from(name)
    };
    Some(NotifyCommand { program, arguments: arguments.to_vec(), timeout })
}

/// A port alone is served on loopback.
fn address(field: Field) -> Option<SocketAddr> {
    let loopback = |port| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    if !field.is_text() {
        return u16::try_from(field.whole(0..=65_535)?).ok().map(loopback);
    }
    let text = field.text()?.trim();
    let port = text.strip_prefix("localhost:").unwrap_or(text).parse().map(loopback);
    port.ok().or_else(|| text.parse().ok()).or_else(|| {
        let remedy = "give a port, such as 9464, or an IP address and port: \"192.0.2.7:9464\"";
        field.refuse(format!("{text:?} is not an address to listen on"), remedy)
    })
}

#[cfg(test)]
mod tests {
    use profiles::document::Document;

    use super::*;

    fn read(text: &str) -> (Settings, usize) {
        let document = Document::parse(Path::new("rig.toml"), text).unwrap();
        (Settings::read(Some(document.root())), document.problems().len())
    }

    #[test]
    fn a_port_alone_is_served_on_loopback() {
        for text in ["9464", "\"9464\"", "\"localhost:9464\"", "\"127.0.0.1:9464\""] {
            let (settings, problems) = read(&format!("prometheus = {text}"));
            assert_eq!((settings.prometheus, problems), ("127.0.0.1:9464".parse().ok(), 0));
        }
    }

    #[test]
    fn the_notify_command_keeps_its_words_apart() {
        let (settings, _) = read("notify = ['page', 'night shift']\nnotify_timeout = '2 min'");
        let expected = NotifyCommand {
            program: "page".into(),
            arguments: vec!["night shift".to_owned()],
            timeout: Duration::from_secs(120),
        };
        assert_eq!(settings.notify, Some(expected));
    }

    #[test]
    fn doubtful_settings_are_refused() {
        for text in [
            "notify = 'mail -s trip'",
            "notify = []",
            "notify = ['./missing']",
            "notify_timeout = 30",
            "prometheus = 70000",
            "prometheus = 'everywhere'",
            "group = 4",
        ] {
            assert_eq!(read(text).1, 1, "{text}");
        }
    }
}
