//! Keeps a device between a loop's rounds, where the provider and the account allow that.
//!
//! A session begins with its first job. One that a crash leaves out of the record never gets a job, and
//! so costs nothing.

use risqc_base::Result;

use super::LoopJobs;
use super::record::SessionRecord;

impl LoopJobs {
    fn open_session(&self) -> Option<String> {
        self.folder.record.sessions.last().filter(|it| !it.closed).map(|it| it.id.clone())
    }

    /// Records that the session has ended, if it has. It does so by itself at its limit, and when a command stops.
    pub(super) fn note_closed_session(&mut self) -> Result<()> {
        let Some(id) = self.open_session() else { return Ok(()) };
        let state = self.target.service.session_state(&id)?;
        if let Some(session) = self.folder.record.sessions.last_mut().filter(|_| !state.is_open) {
            (session.closed, session.seconds) = (true, state.seconds);
            self.folder.save()?;
        }
        Ok(())
    }

    /// The session for the next job: the open one, or else a new one of this length.
    pub(super) fn session(&mut self, max_seconds: Option<u32>) -> Result<Option<String>> {
        let (None, Some(max_seconds)) = (self.open_session(), max_seconds) else {
            return Ok(self.open_session().filter(|_| self.terms.wants_session));
        };
        match self.target.service.open_session(&self.target.backend, max_seconds) {
            Ok(id) => {
                let session =
                    SessionRecord { id: id.clone(), max_seconds, closed: false, seconds: None };
                self.folder.record.sessions.push(session);
                self.folder.save().map(|()| Some(id))
            }
            Err(refusal) => {
                self.terms.wants_session = false;
                self.warnings.push(format!(
                    "each round waits in the queue, since there is no session: {}",
                    refusal.cause()
                ));
                Ok(None)
            }
        }
    }

    /// The provider's names for the loop's sessions.
    pub fn sessions(&self) -> Vec<String> {
        self.folder.record.sessions.iter().map(|session| session.id.clone()).collect()
    }

    /// Gives the device back. A job that has been sent still runs.
    pub fn close(&mut self) {
        let Some(id) = self.open_session() else { return };
        if let Err(error) = self.target.service.close_session(&id) {
            self.warnings.push(format!(
                "session {id} could not be closed, and is billed until it times out: {}",
                error.cause()
            ));
        }
    }
}
