//! What a run and its consoles say to each other: one JSON document a line.

#![allow(missing_docs, reason = "a field whose name says it all has no comment")]

pub mod client;
pub mod feed;
pub mod order_words;
pub mod remedy;
pub mod scope;
pub mod socket;
pub mod status;

use std::sync::Arc;

use records::Finding;
use serde::{Deserialize, Serialize};

use control::Command;
use scope::{Picture, Selection};
use status::Status;

/// The longest line that a run reads.
pub const LONGEST_LINE: u64 = 64 * 1024;

/// The first line from a console or a script.
#[derive(Debug, Serialize, Deserialize)]
pub struct Hello {
    /// Without one, the account's name serves.
    pub name: Option<String>,
    /// A console follows the run and can keep control. A script gets one status.
    pub follows: bool,
}

/// Each later line. The run answers all but `Scope` and the command `Attend`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Request {
    /// A bypass needs a reason. That of new limits is the name of whoever answers for them.
    Command {
        command: Command,
        reason: String,
    },
    Note {
        text: String,
    },
    Inspection {
        finding: Finding,
        text: String,
        photographs: Vec<String>,
    },
    /// Runs the notify command.
    TestAlert,
    /// What this console's scope shows, if it is open.
    Scope(Option<Selection>),
    /// Takes control, even from somebody who has it.
    TakeControl,
    /// Gives control to another console, or to nobody.
    HandOver {
        to: Option<String>,
    },
}

impl From<Command> for Request {
    fn from(command: Command) -> Self {
        Self::Command { command, reason: String::new() }
    }
}

/// A line from the run.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Message {
    Update(Update),
    Answer(Answer),
    Picture(Picture),
}

/// What became of a request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    /// The request, in words.
    pub request: String,
    pub refused: Option<String>,
}

/// The present status, and what has happened since the last update to this console.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Update {
    pub status: Arc<Status>,
    pub people: People,
    pub log: Vec<Arc<LogLine>>,
    pub trace: Vec<Arc<TracePoint>>,
    pub trend: Vec<Arc<TrendPoint>>,
}

/// Who is attached, by the names that the logbook gives them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct People {
    pub you: String,
    pub in_control: Option<String>,
    /// Those at other consoles.
    pub others: Vec<String>,
}

/// One entry of the logbook.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LogLine {
    pub utc: jiff::Timestamp,
    pub who: String,
    pub text: String,
    /// A trip, a warning or a refusal.
    pub alarming: bool,
}

/// One moment of the live chart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TracePoint {
    pub time_s: f64,
    /// Command and feedback in N, by actuator.
    pub forces: Vec<[Option<f32>; 2]>,
    /// Command and feedback in m, by actuator.
    pub strokes: Vec<[Option<f32>; 2]>,
}

/// The least and greatest good value over a second, by channel.
pub type TrendPoint = Vec<Option<[f32; 2]>>;
