//! Runs the shards that this instance holds a lease on, each on a thread.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use tracing::warn;

use super::board::Board;
use super::opening::open;
use super::refusal::Halt;
use super::shard::Shard;
use super::watch::{Watch, unless_unavailable};
use super::{DaemonSettings, http};
use crate::graph::Time;
use crate::kafka::{Fault, KafkaLog, Lease, Log, ReleaseFeed};
use crate::privacy::Key;

const TICK: Duration = Duration::from_millis(50);
/// Ticks for which an interrupted shard's lease must hold, with the broker answering, before it
/// fences again. That spans several heartbeats, so an instance that has slept learns that it has
/// been replaced before it can shut its successor out.
const CONFIRMING_TICKS: u32 = 60;
const SHUTDOWN_DEADLINE: Duration = Duration::from_secs(5);

enum Slot {
    Active { stop: Arc<AtomicBool>, thread: JoinHandle<Result<Option<u64>, Halt>> },
    Confirming { ticks_left: u32 },
    Finished { last_round: u64 },
}

pub(crate) struct Daemon {
    settings: Arc<DaemonSettings>,
    board: Arc<Board>,
    slots: BTreeMap<u32, Slot>,
    /// Where the operator's listener is.
    pub address: Option<SocketAddr>,
}

impl Daemon {
    /// Starts the listeners.
    pub fn new(settings: DaemonSettings) -> Result<Self> {
        let board = Arc::new(Board::new(&settings.stream));
        let address = settings
            .listen
            .map(|address| http::serve("listen", address, board.clone()))
            .transpose()?;
        if let Some(address) = settings.public_listen {
            http::serve("public_listen", address, board.bulletin.clone())?;
        }
        Ok(Self { settings: settings.into(), board, slots: BTreeMap::new(), address })
    }

    /// Runs until `stop` is set, the stream's last round is out, or a shard refuses to go on.
    /// The topics must exist.
    pub fn run(&mut self, stop: &AtomicBool) -> Result<()> {
        let lease = Lease::join(&self.settings.kafka)?;
        let outcome = self.supervise(&lease, stop);
        let threads: Vec<_> =
            std::mem::take(&mut self.slots).into_values().filter_map(Slot::stop).collect();
        // Leaving the group hands the shards on at once. Either step can block for ever with no
        // broker.
        let leaving = thread::spawn(move || {
            threads.into_iter().for_each(|thread| drop(thread.join()));
            drop(lease);
        });
        let deadline = Instant::now() + SHUTDOWN_DEADLINE;
        while !leaving.is_finished() && Instant::now() < deadline {
            thread::sleep(TICK / 10);
        }
        outcome
    }

    fn supervise(&mut self, lease: &Lease, stop: &AtomicBool) -> Result<()> {
        let (mut watch, mut is_connected) = (Watch::default(), false);
        while !stop.load(Ordering::Relaxed) {
            if watch.is_due() {
                is_connected = watch.probe(lease, &self.settings.kafka)?;
                if is_connected {
                    self.board.heard_from_broker();
                }
                if is_connected && self.have_others_finished() {
                    break;
                }
            }
            if let Some(mut held) = unless_unavailable(lease.poll(TICK))? {
                held.retain(|&shard| shard < self.settings.stream.shards);
                self.board.set_joined(lease.has_joined());
                self.reconcile(&held, is_connected)?;
            }
            if self.finished().count() == self.settings.stream.shards as usize {
                break;
            }
        }
        Ok(())
    }

    /// Brings the running shards in line with those held.
    fn reconcile(&mut self, held: &BTreeSet<u32>, is_connected: bool) -> Result<()> {
        for shard in held | &self.slots.keys().copied().collect() {
            let is_held = held.contains(&shard);
            let next = match self.slots.remove(&shard) {
                Some(Slot::Active { thread, .. }) if thread.is_finished() => {
                    Some(self.collect(shard, thread)?)
                }
                Some(Slot::Active { stop, thread }) => {
                    stop.fetch_or(!is_held, Ordering::Relaxed);
                    Some(Slot::Active { stop, thread })
                }
                Some(_) if !is_held => None,
                None | Some(Slot::Confirming { ticks_left: 0 }) => Some(self.spawn(shard)?),
                Some(Slot::Confirming { ticks_left }) => Some(Slot::Confirming {
                    ticks_left: if is_connected { ticks_left - 1 } else { CONFIRMING_TICKS },
                }),
                finished @ Some(Slot::Finished { .. }) => finished,
            };
            match next {
                Some(slot) => drop(self.slots.insert(shard, slot)),
                None => self.board.revoked(shard),
            }
        }
        Ok(())
    }

    fn spawn(&self, shard: u32) -> Result<Slot> {
        self.board.assigned(shard);
        let stop = Arc::new(AtomicBool::new(false));
        let (settings, board, own_stop) = (self.settings.clone(), self.board.clone(), stop.clone());
        let thread = thread::Builder::new()
            .name(format!("shard-{shard}"))
            .spawn(move || run_shard(shard, settings, board, &own_stop))?;
        Ok(Slot::Active { stop, thread })
    }

    fn collect(&self, shard: u32, thread: JoinHandle<Result<Option<u64>, Halt>>) -> Result<Slot> {
        let outcome = match thread.join() {
            Ok(Ok(Some(last_round))) => Ok(Slot::Finished { last_round }),
            Ok(Ok(None)) => Ok(Slot::Confirming { ticks_left: 0 }),
            Ok(Err(Halt::Fault(Fault::Interrupted(cause) | Fault::Unavailable(cause)))) => {
                self.board.interrupted(shard, &cause);
                Ok(Slot::Confirming { ticks_left: CONFIRMING_TICKS })
            }
            Ok(Err(Halt::Fault(fatal))) => Err(fatal.into()),
            Ok(Err(Halt::Refusal(refusal))) => Err(refusal.into()),
            Err(_) => {
                Err(anyhow!("an invariant is broken, which is a bug; the stored state is unharmed"))
            }
        };
        outcome.with_context(|| format!("shard {shard}"))
    }

    /// Each finished shard with its last round.
    fn finished(&self) -> impl Iterator<Item = (u32, u64)> {
        self.slots.iter().filter_map(|(&shard, slot)| {
            if let Slot::Finished { last_round } = *slot { Some((shard, last_round)) } else { None }
        })
    }

    /// An instance whose own shards are done stays on, as a standby, until the others' are too.
    fn have_others_finished(&self) -> bool {
        let Some((_, last_round)) =
            self.finished().next().filter(|_| self.finished().count() == self.slots.len())
        else {
            return false;
        };
        let latest = ReleaseFeed::connect(&self.settings.kafka).and_then(|feed| feed.latest());
        latest.is_ok_and(|latest| latest.is_some_and(|(round, _)| round >= last_round))
    }
}

impl Slot {
    fn stop(self) -> Option<JoinHandle<Result<Option<u64>, Halt>>> {
        let Self::Active { stop, thread } = self else { return None };
        stop.store(true, Ordering::Relaxed);
        Some(thread)
    }
}

/// One run of a shard, from fencing on. Returns its last round if it has finished.
fn run_shard(
    number: u32,
    settings: Arc<DaemonSettings>,
    board: Arc<Board>,
    stop: &Arc<AtomicBool>,
) -> Result<Option<u64>, Halt> {
    let is_stopped = || stop.load(Ordering::Relaxed);
    let mut log = KafkaLog::new(&settings.kafka, number, settings.stream.shards, stop.clone())?;
    log.fence()?;
    let mut attempts = 0;
    let opened = loop {
        match open(&mut log, &settings, number, Time::now(), Key::generate()) {
            _ if is_stopped() => return Ok(None),
            Err(Halt::Fault(Fault::Unavailable(cause))) => {
                attempts += 1;
                if attempts % 50 == 10 {
                    warn!(shard = number, "cannot restore yet: {cause}");
                }
                thread::sleep(4 * TICK);
            }
            outcome => break outcome?,
        }
    };
    let mut shard = Shard::start(log, opened, settings, board.clone(), Time::now())?;
    while !shard.is_finished() {
        if is_stopped() {
            shard.checkpoint(Time::now())?;
            return Ok(None);
        }
        shard.step(Time::now())?;
    }
    board.finished(number);
    Ok(shard.last_round())
}
