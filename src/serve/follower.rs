//! Keeps the latest round of the output topic at hand, through outages too.

use std::ops::Range;
use std::sync::{Mutex, Weak};
use std::time::{Duration, Instant};

use anyhow::Result;
use tracing::{info, warn};

use super::front::{Connection, Front, lock};
use crate::answers::{Archive, NoAnswer};
use crate::kafka::{KafkaSettings, ReleaseFeed};

const CHECK_EVERY: Duration = Duration::from_millis(500);

/// Follows on a thread of its own, for as long as `front` is in use.
pub(super) fn start(settings: KafkaSettings, front: Weak<Mutex<Front>>) {
    let mut follower = Follower {
        settings,
        feed: None,
        offsets: Vec::new(),
    };
    std::thread::spawn(move || {
        while let Some(front) = front.upgrade() {
            let started = Instant::now();
            let outcome = follower.catch_up(&front);
            let pause = match outcome {
                // Large rounds that come fast must leave time for requests.
                Ok(()) => CHECK_EVERY.max(started.elapsed()),
                Err(_) => CHECK_EVERY,
            };
            report(outcome, &mut lock(&front));
            std::thread::sleep(pause);
        }
    });
}

struct Follower {
    settings: KafkaSettings,
    /// `None` at first, and after an error.
    feed: Option<ReleaseFeed>,
    /// Each shard's offsets, as they were before the latest round was read.
    offsets: Vec<Range<i64>>,
}

impl Follower {
    fn catch_up(&mut self, front: &Mutex<Front>) -> Result<()> {
        let mut feed = match self.feed.take() {
            Some(feed) => feed,
            None => ReleaseFeed::connect(&self.settings)?,
        };
        let offsets = feed.offsets()?;
        if offsets != self.offsets {
            let has_started_over = offsets
                .iter()
                .zip(&self.offsets)
                .any(|(now, then)| now.end < then.end);
            if has_started_over {
                feed = ReleaseFeed::connect(&self.settings)?;
                let mut front = lock(front);
                front.generation += 1;
                front.latest = None;
            }
            read_latest(&mut feed, front)?;
            self.offsets = offsets;
        }
        self.feed = Some(feed);
        Ok(())
    }
}

fn read_latest(feed: &mut ReleaseFeed, front: &Mutex<Front>) -> Result<()> {
    let span = match feed.span() {
        Ok(span) => span,
        Err(error) if error.is::<NoAnswer>() => return Ok(()),
        Err(error) => return Err(error),
    };
    let known = lock(front).latest.clone();
    let round = match known {
        Some((known_span, round)) if known_span.latest == span.latest => round,
        _ => feed.round(span.latest)?,
    };
    feed.let_go_of_round();
    lock(front).latest = Some((span, round));
    Ok(())
}

fn report(outcome: Result<()>, front: &mut Front) {
    let was_lost = front.connection == Connection::Lost;
    front.connection = match outcome {
        Ok(()) => {
            if was_lost {
                info!("the output topic can be read again");
            }
            Connection::Working
        }
        Err(error) => {
            if !was_lost {
                warn!("waiting for the output topic: {error:#}");
            }
            Connection::Lost
        }
    };
}
