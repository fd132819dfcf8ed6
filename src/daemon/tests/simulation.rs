//! Seeded runs of the shard loop under crashes, zombies, outages and calls that never return.
//!
//! `SIMULATION_SEEDS` sets how many.
//!
//! It injects crashes at any call, unknown commit outcomes, compaction and changing output settings
//! too. `checker.rs` holds each run to the four promises, and then demands progress. One test
//! plants the bug of publishing before sealing, to show that the checker catches it.

use std::time::Duration;

use super::checker::{self, NEARLY_EXACT, Produced, Record};
use super::cluster::{Cluster, Entry, Hang, InputPartition, PlantedBug, ShardTopics};
use super::{Instance, boot, second, seconds_clock, settings};
use crate::daemon::refusal::Halt;
use crate::daemon::{DaemonSettings, Tuning};
use crate::engine::{Clock, Engine};
use crate::graph::{Attributes, Event};
use crate::message::Encoding;
use crate::privacy::{ContributorBounds, Measure, Mechanism, Privacy};
use crate::testing::{key, large_level, level_of};

const EDGES: [(&str, &str); 6] = [
    ("a", "b"),
    ("a", "c"),
    ("b", "c"),
    ("c", "c"),
    ("c", "d"),
    ("d", "e"),
];
const ACTIONS: usize = 2500;

/// Each action with its odds in one draw. The rest of a draw's range steps an instance.
const ODDS: [(Action, usize); 13] = [
    (Action::Produce, 45),
    (Action::PassMoment, 20),
    (Action::PassSeconds, 1),
    (Action::Crash, 3),
    (Action::StartAnother, 4),
    (Action::TakeOverDuringRestore, 1),
    (Action::Compact, 3),
    (Action::SettleTransaction, 3),
    (Action::BeginOutage, 1),
    (Action::EndOutage, 7),
    (Action::AddPartition, 1),
    (Action::HangCall, 1),
    (Action::StartIfNeeded, 20),
];

#[derive(Clone, Copy)]
enum Action {
    Produce,
    PassMoment,
    PassSeconds,
    Crash,
    StartAnother,
    TakeOverDuringRestore,
    Compact,
    SettleTransaction,
    BeginOutage,
    EndOutage,
    AddPartition,
    HangCall,
    StartIfNeeded,
    Step,
}

impl Action {
    fn of_draw(mut draw: usize) -> Self {
        for (action, odds) in ODDS {
            if draw < odds {
                return action;
            }
            draw -= odds;
        }
        Self::Step
    }
}

struct World {
    cluster: Cluster,
    settings: DaemonSettings,
    /// Any number may believe that they hold one shard.
    instances: Vec<Instance>,
    now: f64,
    /// The range of a draw. The larger, the more steps an instance takes between faults.
    draw_range: usize,
    record: Record,
}

/// The seed's low bits choose the kind of stream.
fn settings_of(seed: u64) -> DaemonSettings {
    let counts_events = seed % 8 >= 6;
    let by_contributor = seed % 8 == 4;
    // So little noise that rounding gives exact sums.
    let mut privacy = Privacy::new(NEARLY_EXACT);
    let is_filter = seed % 2 == 1;
    if is_filter {
        privacy.mechanism = Mechanism::Filter;
    } else if seed % 5 >= 2 {
        privacy.mechanism = Mechanism::Handover;
    }
    // Or so much that watches fire by chance, in rounds with no events too.
    if privacy.mechanism == Mechanism::Handover && seed % 5 == 4 {
        privacy.epsilon = 0.5;
    }
    if !is_filter && seed / 8 % 2 == 1 {
        let rows = [("a", "x"), ("c", "y"), ("d", "x")];
        privacy.groups = rows
            .map(|(vertex, group)| (vertex.into(), group.into()))
            .to_vec();
        if privacy.mechanism == Mechanism::Handover && seed.is_multiple_of(3) {
            privacy.groups = Vec::new();
            privacy.levels = vec![
                level_of("listed", &rows),
                large_level("watched", &[("a", "x"), ("b", "x"), ("c", "y")]),
            ];
        }
    }
    if by_contributor {
        privacy.contributor_bounds = Some(ContributorBounds {
            max_edges_per_contributor: 2,
            max_events_per_edge: 1,
        });
        privacy.known_edges = EDGES
            .map(|(source, target)| (source.into(), target.into()))
            .to_vec();
    }

    if privacy.mechanism == Mechanism::Handover && seed % 7 < 3 {
        privacy.measures = vec![Measure::new("value", 0.0, 10.0)];
        // More would raise the threshold above the events' weights.
        privacy.measure_share = 0.05;
        // Those of a contributor weigh 1, and need their edges to be known.
        if !by_contributor && seed % 7 < 2 {
            privacy.by = vec!["kind".into()];
        }
    }

    let clock = if counts_events {
        Clock::Events(1 + seed / 8 % 5)
    } else {
        seconds_clock()
    };
    let mut settings = settings(privacy, clock);
    settings.stream.horizon = 16;
    if !counts_events && !by_contributor {
        settings.stream.shards = 1 + (seed / 8 % 3) as u32;
    }
    if !is_filter && !counts_events && !(seed / 16).is_multiple_of(3) {
        let window = 1 + seed / 48 % 3;
        settings.stream.window = Some(window);
        settings.stream.horizon = window;
        if by_contributor {
            settings.stream.privacy.allowance_period = Some(5);
            settings.stream.shards = (seed / 16 % 3) as u32;
        }
    }
    settings
}

/// Long rounds, so that the journal is rewritten.
fn lengthened(clock: Clock) -> Clock {
    match clock {
        Clock::Duration { start, end, .. } => Clock::Duration {
            every: Duration::from_secs(12),
            start,
            end,
        },
        Clock::Events(events) => Clock::Events(40 * events),
        Clock::Calendar { .. } => clock,
    }
}

impl World {
    fn new(seed: u64) -> Self {
        let mut settings = settings_of(seed);
        let partitions = if settings.stream.clock.counts_events() {
            1
        } else {
            2
        };
        let cluster = Cluster::new(seed, settings.stream.shards, partitions);
        settings.tuning = Tuning {
            checkpoint_every: Duration::from_millis(50 << cluster.random(7)),
            checkpoint_bytes: 20 << cluster.random(8),
            transaction_bytes: 1 << (4 * cluster.random(4)),
            journal_slack_rows: 0,
            closes_on_own_thread: false,
        };
        if cluster.random(4) == 0 {
            settings.stream.clock = lengthened(settings.stream.clock);
        }
        cluster.topics().fault_rate = [0.003, 0.015, 0.05][cluster.random(3) as usize];
        Self {
            draw_range: 200 << cluster.random(3),
            cluster,
            settings,
            instances: Vec::new(),
            now: 0.0,
            record: Record::default(),
        }
    }

    fn random(&self, bound: usize) -> usize {
        self.cluster.random(bound as u64) as usize
    }

    /// Where the contributor's key would lead, if the stream is divided by contributor.
    fn partition_for(&self, event: &Event<'_>, otherwise: usize) -> usize {
        if !self.settings.stream.shards_by_contributor() {
            return otherwise;
        }
        let mut first_shard = Engine::new(self.settings.stream.clone(), key(0)).unwrap();
        usize::from(first_shard.push(event).is_err())
    }

    fn produce_event(&mut self, partition: usize) {
        let edge = EDGES[self.random(EDGES.len())];
        // In a window, `handover` may take a lighter opening for several rounds' weight.
        let is_handover = self.settings.stream.privacy.mechanism == Mechanism::Handover;
        let weight = if is_handover { 6.0 } else { 3.0 } + self.random(9) as f64;
        let contributor = self.cluster.random(60);
        // Up to two seconds late or early.
        let time = second((self.now + self.random(4000) as f64 / 1000.0 - 2.0).max(0.0));
        let name = contributor.to_string();
        let encoding = [Encoding::Json, Encoding::Protobuf][self.random(2)];
        let kind = ["", "x", "y"][contributor as usize % 3];
        let is_by_kind = !self.settings.stream.privacy.by.is_empty();
        let value = checker::value_on(edge, if is_by_kind { kind } else { "" });
        let attributes = Attributes::default()
            .category("kind", kind)
            .measure("value", value);
        let event = Event::new(edge.1, edge.0)
            .weight(weight)
            .at(time)
            .by(&name)
            .with(&attributes);
        let partition = self.partition_for(&event, partition);
        self.cluster
            .produce(partition, Entry::Record(event.encode(encoding)));
        self.record.events.push(Produced {
            edge,
            weight,
            contributor,
            time,
            sent_at: second(self.now),
        });
    }

    fn produce(&mut self) {
        let partitions = self.cluster.topics().input.len();
        let partition = self.random(partitions);
        match self.random(20) {
            0 => {
                let offset = self.cluster.end_of(partition);
                self.cluster
                    .produce(partition, Entry::Record(b"{oops".to_vec()));
                self.record.bad.push((partition as i32, offset));
            }
            1 => self.cluster.produce(partition, Entry::Tombstone),
            2 | 3 => self.cluster.produce(partition, Entry::Marker),
            _ => self.produce_event(partition),
        }
    }

    /// Output settings may change at any restart.
    fn reconfigured(&self) -> DaemonSettings {
        let deltas =
            self.settings.stream.privacy.mechanism == Mechanism::Filter && self.random(4) > 0;
        DaemonSettings {
            encoding: [Encoding::Json, Encoding::Protobuf][self.random(2)],
            deltas,
            ..self.settings.clone()
        }
    }

    fn start(&mut self, shard: u32) -> Result<(), String> {
        match boot(&self.cluster, &self.reconfigured(), shard, second(self.now)) {
            Ok(instance) => self.instances.push(instance),
            Err(Halt::Fault(_)) => {}
            Err(Halt::Refusal(refusal)) => return Err(format!("a false refusal: {refusal}")),
        }
        Ok(())
    }

    /// Another instance takes a shard over, and moves on.
    fn takeover(&self) -> impl FnOnce(u32) + use<> {
        let cluster = self.cluster.clone();
        let settings = self.reconfigured();
        let now = second(self.now);
        move |shard| {
            if let Ok(mut successor) = boot(&cluster, &settings, shard, now) {
                for _ in 0..20 {
                    if successor.step(now).is_err() {
                        break;
                    }
                }
            }
            cluster.topics().shards[shard as usize].compact();
        }
    }

    /// Has the next instance fall asleep while restoring, and another take over.
    fn arrange_takeover(&self, shard: u32) {
        let takeover = self.takeover();
        self.cluster.topics().interlude = Some(Box::new(move || takeover(shard)));
    }

    fn arrange_hang(&self) {
        let hang = Hang {
            calls_before: self.cluster.random(30),
            meanwhile: Box::new(self.takeover()),
            lands_late: self.random(2) == 0,
        };
        self.cluster.topics().hang = Some(hang);
    }

    fn step(&mut self, instance: usize) -> Result<(), String> {
        match self.instances[instance].step(second(self.now)) {
            Ok(()) => {}
            Err(Halt::Fault(_)) => drop(self.instances.swap_remove(instance)),
            Err(Halt::Refusal(refusal)) => return Err(format!("a false refusal: {refusal}")),
        }
        Ok(())
    }

    fn act(&mut self) -> Result<(), String> {
        let shards = self.settings.stream.shards as usize;
        let running = self.instances.len();
        let has_timed_rounds = !self.settings.stream.clock.counts_events();
        let shard = self.random(shards);
        match Action::of_draw(self.random(self.draw_range)) {
            Action::Produce => self.produce(),
            Action::PassMoment => self.now += self.random(400) as f64 / 1000.0,
            Action::PassSeconds => self.now += self.random(5) as f64,
            Action::Crash if running > 0 => drop(self.instances.swap_remove(self.random(running))),
            Action::StartAnother => self.start(shard as u32)?,
            Action::TakeOverDuringRestore => {
                self.arrange_takeover(shard as u32);
                self.start(shard as u32)?;
            }
            Action::Compact => self.cluster.topics().shards[shard].compact(),
            Action::SettleTransaction => self.cluster.topics().settle(shard),
            Action::BeginOutage => self.cluster.topics().is_down = true,
            Action::EndOutage => self.cluster.topics().is_down = false,
            Action::AddPartition if has_timed_rounds && self.random(3) == 0 => {
                self.cluster.topics().input.push(InputPartition::default());
            }
            Action::HangCall => self.arrange_hang(),
            Action::StartIfNeeded if running < shards => self.start(shard as u32)?,
            _ if running > 0 => self.step(self.random(running))?,
            _ => {}
        }
        Ok(())
    }

    /// Ends the faults and gives every shard a fair run. Returns how many rounds must then be out.
    fn heal(&mut self) -> Result<u64, String> {
        let mut topics = self.cluster.topics();
        topics.fault_rate = 0.0;
        topics.is_down = false;
        topics.interlude = None;
        topics.hang = None;
        drop(topics);
        // The last event must have left the window too.
        let extra_rounds = self.settings.stream.window.unwrap_or(0);
        let rounds = match self.settings.stream.clock {
            Clock::Duration { every, .. } => {
                let rounds = ((self.now + 2.0) / every.as_secs_f64()) as u64 + 1 + extra_rounds;
                self.now = rounds as f64 * every.as_secs_f64() + 0.75;
                rounds
            }
            Clock::Calendar { .. } => unreachable!("a run lasts only minutes"),
            Clock::Events(size) => {
                self.produce_event(0);
                while !(self.record.events.len() as u64).is_multiple_of(size) {
                    self.produce_event(0);
                }
                self.record.events.len() as u64 / size
            }
        };
        for shard in 0..self.settings.stream.shards {
            self.start(shard)?;
        }
        for _ in 0..2 * (self.record.events.len() + rounds as usize) {
            // Backward, since an instance that fails is removed.
            for instance in (0..self.instances.len()).rev() {
                self.step(instance)?;
            }
        }
        Ok(rounds)
    }

    fn act_and_heal(&mut self) -> Result<u64, String> {
        for _ in 0..ACTIONS {
            self.act()?;
        }
        self.heal()
    }

    fn run(mut self) -> Result<(), String> {
        let rounds = self.act_and_heal();
        // A broken promise is the better explanation of a refusal.
        checker::no_round_has_two_versions(&self.cluster)?;
        checker::check(&self.cluster, &self.settings, &self.record, rounds?)
    }
}

#[test]
fn the_promises_hold_under_every_fault() {
    let seeds = std::env::var("SIMULATION_SEEDS").map_or(560, |seeds| seeds.parse().unwrap());
    let mut retried = 0;
    let mut abandoned_calls = 0;
    for seed in 0..seeds {
        let world = World::new(seed);
        let cluster = world.cluster.clone();
        assert_eq!(world.run(), Ok(()), "seed {seed}");
        abandoned_calls += cluster.topics().abandoned_calls as u64;
        let has_aborted = |shard: &ShardTopics| shard.output.iter().any(|sent| !sent.is_committed);
        if cluster.topics().shards.iter().any(has_aborted) {
            retried += 1;
        }
    }
    assert!(
        retried > seeds / 4,
        "only {retried} runs had to send a release again"
    );
    assert!(abandoned_calls > seeds, "only {abandoned_calls} calls hung");
    println!("{seeds} runs: {retried} sent a release again, and {abandoned_calls} calls hung");
}

/// The next instance refuses, seeing output that its state never sealed. With that guard blinded,
/// the checker finds the round that went out twice.
#[test]
fn publishing_before_sealing_is_caught() {
    let count_verdicts = |bug: PlantedBug, text: &str| {
        let verdicts = (0..40).filter_map(|seed| {
            let world = World::new(seed);
            // The bug only shows when a publication fails.
            world.cluster.topics().fault_rate = 0.05;
            world.cluster.topics().planted_bug = Some(bug);
            world.run().err()
        });
        verdicts.filter(|verdict| verdict.contains(text)).count()
    };
    assert!(count_verdicts(PlantedBug::DeferredSeals, "older than the output topic") > 10);
    assert!(count_verdicts(PlantedBug::DeferredSealsUnseen, "promise 3") > 10);
}
