//! The nine views, of which commissioning has its own first three. Each fits 80×24, and shows more where there is room.

mod blade;
pub(super) mod channels;
mod commissioning;
mod damage;
mod interlocks;
mod logbook;
mod overview;
mod parts;
mod rig;
pub(super) mod scope;
mod timing;
mod traces;

use ratatui::Frame;
use ratatui::layout::Rect;

use super::app::App;
use crate::protocol::status::Status;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum View {
    Overview,
    Blade,
    Damage,
    Interlocks,
    Channels,
    Logbook,
    Timing,
    Rig,
    Scope,
}

impl View {
    pub(super) const ALL: [Self; 9] = [
        Self::Overview,
        Self::Blade,
        Self::Damage,
        Self::Interlocks,
        Self::Channels,
        Self::Logbook,
        Self::Timing,
        Self::Rig,
        Self::Scope,
    ];

    pub(super) fn name(self, status: &Status, is_narrow: bool) -> String {
        match (self, status.commissioning.is_some(), is_narrow) {
            (Self::Overview, true, _) => "Checks".to_owned(),
            (Self::Blade, true, _) => "Manual".to_owned(),
            (Self::Damage, true, _) => "Loop".to_owned(),
            (Self::Logbook, _, true) => "Log".to_owned(),
            (Self::Timing, _, true) => "Time".to_owned(),
            (view, ..) => format!("{view:?}"),
        }
    }

    /// How many rows there are to choose from.
    pub(super) fn rows(self, app: &App) -> usize {
        let Some(status) = &app.status else { return 0 };
        match self {
            Self::Overview if let Some(it) = &status.commissioning => it.checks.len(),
            Self::Blade if status.commissioning.is_some() => status.actuators.len(),
            Self::Damage if let Some(it) = &status.commissioning => it.results.responses.len(),
            Self::Scope => scope::rows(status),
            Self::Overview => traces::shown(status).len(),
            Self::Blade => status.sections.len(),
            Self::Damage => damage::mapped(status).len(),
            Self::Interlocks => status.interlocks.len(),
            Self::Channels => channels::found(status, &app.search).count(),
            Self::Logbook => app.feed.log.iter().len(),
            Self::Timing => 0,
            Self::Rig => status.actuators.len(),
        }
    }

    pub(super) fn draw(self, frame: &mut Frame, area: Rect, app: &App, status: &Status) {
        match self {
            Self::Overview if let Some(it) = &status.commissioning => {
                commissioning::draw_checks(frame, area, app.row(), status, it)
            }
            Self::Blade if let Some(it) = &status.commissioning => {
                commissioning::draw_manual(frame, area, app, status, it)
            }
            Self::Damage if let Some(it) = &status.commissioning => {
                commissioning::draw_response(frame, area, app.row(), status, it)
            }
            Self::Scope => app.scope.draw(frame, area, app.row(), status),
            Self::Overview => overview::draw(frame, area, app, status),
            Self::Blade => blade::draw(frame, area, app.row(), status),
            Self::Damage => damage::draw(frame, area, app.row(), status),
            Self::Interlocks => interlocks::draw(frame, area, app.row(), status),
            Self::Channels => channels::draw(frame, area, app, status),
            Self::Logbook => logbook::draw(frame, area, &app.feed, app.row()),
            Self::Timing => timing::draw(frame, area, status),
            Self::Rig => rig::draw(frame, area, app.row(), status),
        }
    }
}
