//! Keeps the console connected, and finds the run again after it has been restarted.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crossbeam::channel::{self, Receiver, Sender};

use crate::protocol::client::{self, LinkError, Messages, Requests, Role};
use crate::protocol::{Message, Request};

const RETRY: Duration = Duration::from_millis(500);

pub(super) enum News {
    Message(Message),
    Lost,
}

pub(super) struct RunConnection {
    dir: PathBuf,
    name: Option<String>,
    requests: Mutex<Option<Requests>>,
    closed: AtomicBool,
}

impl RunConnection {
    pub(super) fn open(
        dir: &Path,
        name: Option<&str>,
    ) -> Result<(Arc<Self>, Receiver<News>), LinkError> {
        let link = Arc::new(Self {
            dir: dir.to_owned(),
            name: name.map(str::to_owned),
            requests: Mutex::default(),
            closed: AtomicBool::new(false),
        });
        let messages = link.connect()?;
        let (news, received) = channel::bounded(16);
        let follower = link.clone();
        thread::Builder::new()
            .name("link".to_owned())
            .spawn(move || follower.follow(messages, &news))?;
        Ok((link, received))
    }

    /// A request is never kept for later: by then it might be the wrong thing to do.
    pub(super) fn send(&self, request: &Request) -> Result<(), LinkError> {
        self.requests().as_ref().ok_or(LinkError::Closed)?.send(request)
    }

    pub(super) fn close(&self) {
        self.closed.store(true, Ordering::SeqCst);
        *self.requests() = None;
    }

    fn requests(&self) -> MutexGuard<'_, Option<Requests>> {
        self.requests.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn connect(&self) -> Result<Messages, LinkError> {
        let (requests, messages) = client::connect(&self.dir, self.name.as_deref(), Role::Console)?;
        *self.requests() = Some(requests);
        Ok(messages)
    }

    fn follow(&self, first: Messages, news: &Sender<News>) {
        let mut connection = Some(first);
        while !self.closed.load(Ordering::SeqCst) {
            if let Some(mut messages) = connection.take().or_else(|| self.connect().ok()) {
                while messages.receive().is_ok_and(|it| news.send(News::Message(it)).is_ok()) {}
                *self.requests() = None;
                let _ = news.send(News::Lost);
            }
            thread::sleep(RETRY);
        }
    }
}
