//! Serves the socket. Whatever a console does, it holds up nothing but its own connection.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use nix::unistd::{Uid, User};
use serde::de::DeserializeOwned;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::unix::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout_at};

use super::arbiter::Client;
use super::orders::Reply;
use super::server::Shared;
use console::protocol::scope::Selection;
use console::protocol::{Answer, Hello, LONGEST_LINE, Message, Request, Update};
use control::Command;

/// Each connection takes a descriptor, and the recorder must never run out of them.
const MAX_CONNECTIONS: usize = 64;
const MAX_UNANSWERED: usize = 32;
const LONGEST_NAME: usize = 32;
/// How long consoles get to read the last update.
const FAREWELL: Duration = Duration::from_millis(500);

/// Accepts connections until the run ends.
pub(super) async fn serve(listener: UnixListener, shared: Arc<Shared>) {
    let mut open: Vec<(u64, JoinHandle<io::Result<()>>)> = Vec::new();
    for id in 0.. {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = shared.closed() => break,
        };
        let Ok((stream, _)) = accepted else {
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        open.retain(|(_, task)| !task.is_finished());
        if open.len() >= MAX_CONNECTIONS {
            // The newcomer may be here to stop the rig, so the oldest watcher makes room.
            let oldest = open.iter().position(|(id, _)| !shared.arbiter().is_in_control(*id));
            open.remove(oldest.unwrap_or(0)).1.abort();
        }
        open.push((id, tokio::spawn(attend(stream, id, shared.clone()))));
        tokio::task::yield_now().await;
    }
    let deadline = Instant::now() + FAREWELL;
    for (_, task) in open {
        let _ = timeout_at(deadline, task).await;
    }
}

/// Tells the arbiter when a connection has ended, however it did.
struct Leaving<'a>(&'a Shared, u64);

impl Drop for Leaving<'_> {
    fn drop(&mut self) {
        self.0.arbiter().leave(self.1);
    }
}

async fn attend(stream: UnixStream, id: u64, shared: Arc<Shared>) -> io::Result<()> {
    let uid = Uid::from_raw(stream.peer_cred()?.uid());
    let (reader, writer) = stream.into_split();
    let mut reader = BufReader::new(reader);
    let hello: Hello = read(&mut reader).await?;
    let client = Client { id, name: name(hello.name, uid), is_console: hello.follows };
    shared.arbiter().arrive(&client);
    let _leaving = Leaving(&shared, id);
    let (answers, answered) = mpsc::channel(MAX_UNANSWERED);
    let (select, selection) = watch::channel(None);
    let listening = listen(reader, &client, &shared, answers, select);
    let telling = async {
        // A stop that was sent just before its sender vanished is still to be read.
        if tell(writer, &client, &shared, answered, selection).await.is_err() {
            sleep(FAREWELL).await;
        }
    };
    tokio::select! {
        ended = listening => ended,
        () = telling => Ok(()),
    }
}

/// The account that this process runs under.
pub(crate) fn user_name() -> String {
    account(Uid::current())
}

fn account(uid: Uid) -> String {
    User::from_uid(uid).ok().flatten().map_or_else(|| format!("uid {uid}"), |user| user.name)
}

/// A name is only a claim, so the logbook also gets the account, which the kernel vouches for.
fn name(claimed: Option<String>, uid: Uid) -> String {
    let account = account(uid);
    let claimed: String = claimed.unwrap_or_default().trim().chars().take(LONGEST_NAME).collect();
    if claimed.is_empty() || claimed == account {
        account
    } else {
        format!("{claimed} ({account})")
    }
}

/// The first line that is not a request ends the connection.
async fn listen(
    mut reader: BufReader<OwnedReadHalf>,
    client: &Client,
    shared: &Shared,
    answers: mpsc::Sender<Answer>,
    select: watch::Sender<Option<Selection>>,
) -> io::Result<()> {
    loop {
        let request = match read(&mut reader).await? {
            Request::Scope(selection) => {
                select.send_replace(selection);
                continue;
            }
            Request::Command { command: Command::Attend, .. } => {
                shared.arbiter().attend(client);
                continue;
            }
            request => request,
        };
        let place = answers.clone().try_reserve_owned().ok();
        // A console that has stopped reading its answers can still stop the rig, and no more.
        if place.is_some() || matches!(request, Request::Command { command: Command::Stop, .. }) {
            let reply = place.map(|place| Reply { request: String::new(), place });
            shared.arbiter().receive(client, request, reply);
        }
    }
}

async fn read<T: DeserializeOwned>(reader: &mut BufReader<OwnedReadHalf>) -> io::Result<T> {
    let mut line = Vec::new();
    reader.take(LONGEST_LINE).read_until(b'\n', &mut line).await?;
    if !line.ends_with(b"\n") {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(serde_json::from_slice(&line)?)
}

/// Sends answers and updates. A slow reader misses statuses, and so always gets the latest.
async fn tell(
    mut writer: OwnedWriteHalf,
    client: &Client,
    shared: &Shared,
    mut answered: mpsc::Receiver<Answer>,
    selection: watch::Receiver<Option<Selection>>,
) -> io::Result<()> {
    let mut statuses = shared.status.subscribe();
    statuses.mark_changed();
    let (mut wants_status, mut seen) = (true, [0; 3]);
    loop {
        let message = tokio::select! {
            biased;
            Some(answer) = answered.recv() => Message::Answer(answer),
            Ok(()) = statuses.changed(), if wants_status => {
                let Some(status) = statuses.borrow_and_update().clone() else { continue };
                wants_status = client.is_console;
                let people = shared.arbiter().people(&client.name);
                let mut update = Update { status, people, log: vec![], trace: vec![], trend: vec![] };
                if client.is_console {
                    let feed = shared.feed();
                    update.log = feed.log.since(&mut seen[0]);
                    update.trace = feed.trace.since(&mut seen[1]);
                    update.trend = feed.trend.since(&mut seen[2]);
                }
                Message::Update(update)
            }
            () = shared.closed() => return Ok(()),
        };
        let wanted = selection.borrow().clone().filter(|_| matches!(message, Message::Update(_)));
        let picture = wanted.map(|wanted| Message::Picture(shared.scope().picture(&wanted)));
        for message in [message].into_iter().chain(picture) {
            let mut line = serde_json::to_vec(&message)?;
            line.push(b'\n');
            writer.write_all(&line).await?;
        }
    }
}
