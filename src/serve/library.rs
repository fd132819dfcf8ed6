//! The rounds that requests are answered from: the latest, a few recent ones, and a way to read any
//! other.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::failure::Failure;
use super::follower;
use super::front::{Connection, Front, lock};
use crate::answers::{Archive, NoAnswer, Round, Span};
use crate::files::saved::SavedFile;
use crate::kafka::{KafkaSettings, ReleaseFeed};

/// Besides the latest round, so many are kept, with so many edges and vertices between them. A
/// file's last is kept however large it is. A topic's feed has its last in less memory.
const MAX_KEPT_ROUNDS: usize = 16;
const MAX_KEPT_ENTRIES: usize = 500_000;
/// A request that has taken this long may read no further round.
const MAX_REQUEST_TIME: Duration = Duration::from_secs(30);
/// How long a request waits for the first look at the topic.
const START_PATIENCE: Duration = Duration::from_secs(5);

/// Shared by all requests. Its memory does not grow with the number of rounds on a topic.
pub(crate) struct Library {
    front: Arc<Mutex<Front>>,
    /// Oldest first.
    kept: Mutex<VecDeque<(RoundKey, Arc<Round>)>>,
    source: Mutex<Source>,
}

enum Source {
    File(Box<SavedFile>),
    Topic {
        settings: Box<KafkaSettings>,
        /// `None` before the first request, and after an error.
        feed: Option<Box<ReleaseFeed>>,
        generation: u64,
    },
}

impl Library {
    pub fn of_file(mut file: SavedFile) -> Result<Self> {
        file.check_is_release()?;
        let span = file.span()?;
        let latest = file.round(span.latest)?;
        if latest.header().is_none() {
            tracing::warn!(
                "this file's format keeps no guarantee, so nothing shows that it is a release; all \
                 that it holds is served"
            );
        }
        let front = Front {
            latest: Some((span, latest)),
            connection: Connection::None,
            generation: 0,
        };
        Ok(Self::new(
            Arc::new(front.into()),
            Source::File(Box::new(file)),
        ))
    }

    /// It follows the topic from now on, whether or not the topic can be read yet.
    pub fn of_topic(settings: KafkaSettings) -> Self {
        let front = Arc::default();
        follower::start(settings.clone(), Arc::downgrade(&front));
        let source = Source::Topic {
            settings: settings.into(),
            feed: None,
            generation: 0,
        };
        Self::new(front, source)
    }

    fn new(front: Arc<Mutex<Front>>, source: Source) -> Self {
        Self {
            front,
            kept: Mutex::default(),
            source: source.into(),
        }
    }

    /// The rounds as of now, for one request.
    pub(super) fn visit(&self) -> Visit<'_> {
        let started = Instant::now();
        while lock(&self.front).connection == Connection::Starting
            && started.elapsed() < START_PATIENCE
        {
            std::thread::sleep(Duration::from_millis(20));
        }
        Visit {
            library: self,
            front: lock(&self.front).clone(),
            started,
        }
    }

    fn find_kept(&self, key: RoundKey) -> Option<Arc<Round>> {
        let kept = lock(&self.kept);
        let (_, round) = kept.iter().find(|(kept_key, _)| *kept_key == key)?;
        Some(round.clone())
    }

    fn keep(&self, key: RoundKey, round: Arc<Round>) {
        let mut kept = lock(&self.kept);
        kept.push_back((key, round));
        let entries = |(_, round): &(RoundKey, Arc<Round>)| entries_of(round);
        while kept.len() > MAX_KEPT_ROUNDS
            || (kept.len() > 1 && kept.iter().map(entries).sum::<usize>() > MAX_KEPT_ENTRIES)
        {
            kept.pop_front();
        }
    }
}

#[derive(Clone, Copy, Eq, PartialEq)]
struct RoundKey {
    generation: u64,
    number: u64,
}

impl Source {
    fn read(&mut self, key: RoundKey) -> Result<Arc<Round>> {
        let (settings, feed, generation) = match self {
            Self::File(file) => return file.round(key.number),
            Self::Topic {
                settings,
                feed,
                generation,
            } => (settings, feed, generation),
        };
        let mut connected = match feed.take() {
            Some(feed) if *generation == key.generation => feed,
            _ => ReleaseFeed::connect(settings)?.into(),
        };
        *generation = key.generation;

        let round = connected.round(key.number);
        if round
            .as_ref()
            .err()
            .is_none_or(anyhow::Error::is::<NoAnswer>)
        {
            *feed = Some(connected);
        }
        round
    }
}

/// One request's view of the library, in which the latest round does not change.
pub(super) struct Visit<'a> {
    library: &'a Library,
    pub front: Front,
    started: Instant,
}

impl Visit<'_> {
    fn latest(&self) -> Result<&(Span, Arc<Round>)> {
        match (&self.front.latest, self.front.connection) {
            (Some(latest), _) => Ok(latest),
            (None, Connection::Working) => {
                Err(NoAnswer::NotThere("no whole round has been published yet".into()).into())
            }
            (None, _) => Err(topic_is_out_of_reach().into()),
        }
    }
}

impl Archive for Visit<'_> {
    fn span(&mut self) -> Result<Span> {
        Ok(self.latest()?.0)
    }

    fn round(&mut self, number: u64) -> Result<Arc<Round>> {
        let (span, latest) = self.latest()?;
        if number == span.latest {
            return Ok(latest.clone());
        }
        if !(span.first..span.latest).contains(&number) || self.held_by(number) != Some(number) {
            let Span { first, latest, .. } = span;
            let message =
                format!("there is no round {number}; the rounds run from {first} to {latest}");
            return Err(NoAnswer::NotThere(message).into());
        }

        let key = RoundKey {
            generation: self.front.generation,
            number,
        };
        if let Some(round) = self.library.find_kept(key) {
            return Ok(round);
        }
        if self.front.connection == Connection::Lost {
            return Err(topic_is_out_of_reach().into());
        }

        let mut source = lock(&self.library.source);
        if self.started.elapsed() > MAX_REQUEST_TIME {
            let message = "the request has taken over 30 seconds; ask for fewer points";
            return Err(Failure::unavailable(message).into());
        }
        let round = source.read(key)?;
        if matches!(*source, Source::File(_)) || entries_of(&round) <= MAX_KEPT_ENTRIES {
            self.library.keep(key, round.clone());
        }
        Ok(round)
    }

    fn held_by(&self, number: u64) -> Option<u64> {
        if self.front.connection != Connection::None {
            return Some(number);
        }
        match &*lock(&self.library.source) {
            Source::File(file) => file.held_by(number),
            Source::Topic { .. } => Some(number),
        }
    }
}

fn entries_of(round: &Round) -> usize {
    round.graph().edges().len() + round.graph().vertices.len()
}

fn topic_is_out_of_reach() -> Failure {
    Failure::unavailable("the output topic cannot be read just now; the server's log says why")
}
