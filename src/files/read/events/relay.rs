//! Hands events from the threads that read a table to the one that sums them, in batches, so that
//! each has a core of its own. One reader's events stay in order.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};

use anyhow::{Context, Result, ensure};

use super::rows::{RowNames, Rows};
use crate::files::read::Visitor;
use crate::graph::{AttributeList, Attributes, Event, Time};

/// A batch is handed over once it has this many events, or this much text.
const BATCH_EVENTS: usize = 2048;
const BATCH_TEXT_BYTES: usize = 1 << 20;
/// How far reading may run ahead. It bridges the pauses in which sums are merged.
const BATCHES_AHEAD: usize = 64;
/// A visitor is shown this many events at a time.
const PREFETCHED_EVENTS: usize = 128;

/// Where a reader's events go.
pub(crate) enum Outlet<'a> {
    Visit(&'a mut dyn Visitor),
    /// For a trial of some rows.
    Nowhere,
    Relay(Relay),
}

pub(crate) struct Relay {
    batch: RelayedEvents,
    sender: SyncSender<RelayedEvents>,
    /// Shared by the relays of one read.
    is_stopped: Arc<AtomicBool>,
}

/// Some events of one file, which are private.
#[derive(Default)]
struct RelayedEvents {
    file_name: String,
    /// The labels of all the events, one after another.
    text: String,
    events: Vec<BatchedEvent>,
    /// Of each event, if they have any.
    attributes: Box<AttributeList>,
}

struct BatchedEvent {
    rows: Rows,
    /// Where each label ends in the batch's text. An empty contributor is none.
    source_end: u32,
    target_end: u32,
    contributor_end: u32,
    weight: f64,
    time: Option<Time>,
}

/// Runs `read` on another thread, and visits its events on this one.
pub(crate) fn side_by_side<T: Send>(
    row_names: RowNames,
    read: impl FnOnce(Relay) -> Result<T> + Send,
    visitor: &mut dyn Visitor,
) -> Result<T> {
    let (sender, batches) = sync_channel(BATCHES_AHEAD);
    let relay = Relay {
        batch: RelayedEvents::default(),
        sender,
        is_stopped: Arc::default(),
    };
    std::thread::scope(|scope| {
        let reading = scope.spawn(|| read(relay));
        // An error drops the channel, which stops the reading too.
        for batch in batches {
            batch.visit(row_names, visitor).context(batch.file_name)?;
        }
        reading
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

impl Outlet<'_> {
    /// Ends any batch, and says of which file the next events are.
    pub fn start_file(&mut self, name: String) {
        if let Self::Relay(relay) = self {
            // If nobody listens, the next full batch finds that out.
            relay.send().ok();
            relay.batch.file_name = name;
        }
    }

    /// Ends any batch.
    pub(super) fn flush(&mut self) -> Result<()> {
        match self {
            Self::Relay(relay) => relay.send(),
            _ => Ok(()),
        }
    }

    /// One more for the same file, and to the same visitor. This must be a relay.
    pub(super) fn another_relay(&self) -> Relay {
        let Self::Relay(relay) = self else {
            unreachable!("only a relay has several readers");
        };
        let file_name = relay.batch.file_name.clone();
        Relay {
            batch: RelayedEvents {
                file_name,
                ..RelayedEvents::default()
            },
            sender: relay.sender.clone(),
            is_stopped: relay.is_stopped.clone(),
        }
    }

    /// Makes every reader fail at the end of its batch.
    pub(super) fn stop_all(&self) {
        if let Self::Relay(relay) = self {
            relay.is_stopped.store(true, Ordering::Relaxed);
        }
    }

    /// The event has been checked, so its labels are short.
    #[inline(always)]
    pub fn take(&mut self, rows: Rows, row_names: RowNames, event: &Event<'_>) -> Result<()> {
        match self {
            Self::Relay(relay) => relay.push(rows, event),
            Self::Visit(visitor) => {
                let outcome = visitor.visit(event, rows.count);
                outcome.with_context(|| row_names.of(rows.first))
            }
            Self::Nowhere => Ok(()),
        }
    }
}

impl Relay {
    #[inline(always)]
    fn push(&mut self, rows: Rows, event: &Event<'_>) -> Result<()> {
        if let Some(attributes) = event.attributes {
            self.batch.attributes.push(attributes);
        }
        let RelayedEvents { text, events, .. } = &mut self.batch;
        let mut append = |label: &str| {
            text.push_str(label);
            text.len() as u32
        };
        let source_end = append(event.source);
        let target_end = append(event.target);
        events.push(BatchedEvent {
            rows,
            source_end,
            target_end,
            contributor_end: event.contributor.map_or(target_end, append),
            weight: event.weight,
            time: event.time,
        });

        if events.len() == BATCH_EVENTS || text.len() > BATCH_TEXT_BYTES {
            self.send()?;
        }
        Ok(())
    }

    #[cold]
    fn send(&mut self) -> Result<()> {
        let next = RelayedEvents {
            file_name: self.batch.file_name.clone(),
            text: String::with_capacity(self.batch.text.len()),
            events: Vec::with_capacity(self.batch.events.len()),
            attributes: Box::default(),
        };
        let full = std::mem::replace(&mut self.batch, next);
        let is_wanted = self.sender.send(full).is_ok() && !self.is_stopped.load(Ordering::Relaxed);
        ensure!(is_wanted, "the events are no longer wanted");
        Ok(())
    }
}

/// The last events go out even if reading has failed, since one of them may hold an earlier error.
impl Drop for Relay {
    fn drop(&mut self) {
        self.send().ok();
    }
}

impl RelayedEvents {
    fn visit(&self, row_names: RowNames, visitor: &mut dyn Visitor) -> Result<()> {
        let mut text = LabelReader {
            text: &self.text,
            start: 0,
        };
        let mut events = Vec::with_capacity(PREFETCHED_EVENTS);
        let mut spare = Attributes::default();
        let mut position = 0;
        for part in self.events.chunks(PREFETCHED_EVENTS) {
            events.clear();
            events.extend(part.iter().map(|batched| text.next_event(batched)));
            visitor.prefetch(&events);

            for (event, BatchedEvent { rows, .. }) in events.iter().zip(part) {
                let outcome = match self.attributes.get(position, &mut spare) {
                    Some(attributes) => visitor.visit(&event.with(attributes), rows.count),
                    None => visitor.visit(event, rows.count),
                };
                position += 1;
                outcome.with_context(|| row_names.of(rows.first))?;
            }
        }
        Ok(())
    }
}

/// Takes a batch's labels in turn.
struct LabelReader<'a> {
    text: &'a str,
    start: usize,
}

impl<'a> LabelReader<'a> {
    #[inline]
    fn next_event(&mut self, batched: &BatchedEvent) -> Event<'a> {
        let source = self.until(batched.source_end);
        let target = self.until(batched.target_end);
        let has_contributor = batched.contributor_end > batched.target_end;
        Event {
            source,
            target,
            weight: batched.weight,
            time: batched.time,
            contributor: has_contributor.then(|| self.until(batched.contributor_end)),
            attributes: None,
        }
    }

    #[inline]
    fn until(&mut self, end: u32) -> &'a str {
        let start = std::mem::replace(&mut self.start, end as usize);
        &self.text[start..self.start]
    }
}
