//! Judges a finished simulation by its topics and by what was produced, knowing nothing of the
//! loop.

use std::collections::{BTreeMap, BTreeSet};

use prost::Message;

use super::cluster::{Cluster, Sent};
use super::whole_rounds;
use crate::daemon::DaemonSettings;
use crate::engine::Clock;
use crate::engine::state::proto::Manifest;
use crate::graph::Time;
use crate::privacy::ContributorBounds;
use crate::reader::{Graph, Snapshot};

/// The ε at which rounding gives exact sums.
pub const NEARLY_EXACT: f64 = 10_000.0;

/// A valid event, as its producer remembers it.
pub struct Produced {
    pub edge: (&'static str, &'static str),
    pub weight: f64,
    pub contributor: u64,
    pub time: Time,
    pub sent_at: Time,
}

#[derive(Default)]
pub struct Record {
    pub events: Vec<Produced>,
    /// The partition and offset of each bad record.
    pub bad: Vec<(i32, i64)>,
}

macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)+));
        }
    };
}

/// `rounds` must all be out, and must cover every event. Noisy weights are only compared with those
/// that were sent before a fault.
pub fn check(
    cluster: &Cluster,
    settings: &DaemonSettings,
    record: &Record,
    rounds: u64,
) -> Result<(), String> {
    no_round_has_two_versions(cluster)?;
    rounds_come_once_and_in_order(cluster)?;
    nothing_starts_over(cluster)?;
    let snapshots = whole_rounds(cluster);
    require!(
        snapshots
            .iter()
            .map(|snapshot| snapshot.header.round)
            .eq(1..=rounds),
        "no progress: {} of {rounds} rounds",
        snapshots.len()
    );

    bad_records_are_the_dead_letters(cluster, record)?;
    if settings.stream.privacy.epsilon < NEARLY_EXACT {
        return Ok(());
    }
    for snapshot in &snapshots {
        for (category, graph) in snapshot.graph.parts() {
            for level in 0..graph.level_names().len() {
                group_pairs_add_up_their_edges(graph, level)?;
            }
            measures_count_as_their_weights_do(category, graph)?;
        }
    }
    if settings.stream.window.is_some() {
        return each_event_is_in_a_whole_window(&snapshots, settings, &record.events);
    }
    if let Some(bounds) = settings.stream.privacy.contributor_bounds {
        return allowances_are_used_once(&snapshots[snapshots.len() - 1], bounds, &record.events);
    }
    for snapshot in &snapshots {
        events_count_once(snapshot, settings, &record.events)?;
    }
    Ok(())
}

fn bad_records_are_the_dead_letters(cluster: &Cluster, record: &Record) -> Result<(), String> {
    let topics = cluster.topics();
    let mut dead: Vec<_> = topics
        .dead_letters
        .iter()
        .map(|letter| (letter.partition, letter.offset))
        .collect();
    let mut bad = record.bad.clone();
    dead.sort_unstable();
    bad.sort_unstable();
    require!(
        dead == bad,
        "promise 1: the dead letters are not the bad records"
    );
    Ok(())
}

fn group_pairs_add_up_their_edges(graph: &Graph, level: usize) -> Result<(), String> {
    let group_of = |label: &String| {
        Some(
            graph
                .vertex(label)
                .and_then(|vertex| vertex.groups().nth(level))
                .unwrap_or_default(),
        )
    };
    for pair in graph.pairs(level) {
        let mut weight = 0.0;
        for edge in &graph.edges {
            let mut groups = [&edge.source, &edge.target].map(group_of);
            groups.sort_unstable();
            if groups == [Some(&*pair.source), Some(&*pair.target)] {
                weight += edge.weight.value.round();
            }
        }
        require!(
            (pair.weight.value - weight).abs() < 5.0 * pair.weight.stderr.unwrap() + 0.5,
            "promise 1: {pair:?} has edges of weight {weight}"
        );
    }
    Ok(())
}

/// All the events of one edge in one category have this value of the measure.
pub fn value_on((source, target): (&str, &str), kind: &str) -> f64 {
    let bytes = [source, target, kind].concat().into_bytes();
    f64::from(bytes.into_iter().map(u32::from).sum::<u32>() % 11)
}

fn measures_count_as_their_weights_do(category: &[String], graph: &Graph) -> Result<(), String> {
    for edge in graph.edges.iter().filter(|_| !graph.measures().is_empty()) {
        let total = edge.weight.value.round() * value_on(edge.pair(), &category.concat());
        let mean = edge.means()[0];
        require!(
            (mean.total - total).abs() < 10.0 * mean.total_stderr,
            "promise 1: {edge:?} in {category:?} should have a total of {total}"
        );
    }
    Ok(())
}

/// Whichever round an event joined, it is in as many releases as the window has rounds.
fn each_event_is_in_a_whole_window(
    snapshots: &[Snapshot],
    settings: &DaemonSettings,
    events: &[Produced],
) -> Result<(), String> {
    let stream = &settings.stream;
    let edges = snapshots.iter().flat_map(|snapshot| &snapshot.graph.edges);
    let shown: f64 = edges.map(|edge| edge.weight.value.round()).sum();
    let counted = shown / stream.window.unwrap() as f64;

    let mut least: f64 = events.iter().map(|event| event.weight).sum();
    let mut most = least;
    if let Some(rounds) = stream.privacy.allowance_period {
        let period_of =
            |event: &Produced| (stream.clock.round_of(event.time).unwrap() - 1) / rounds;
        let is_in_time = |event: &&Produced| {
            let end = stream
                .clock
                .end_of((period_of(event) + 1) * rounds)
                .unwrap();
            event.sent_at < end.plus_micros(settings.grace.as_micros() as i128)
        };
        let bounds = stream.privacy.contributor_bounds.unwrap();
        least = allowed_events(events.iter().filter(is_in_time), bounds, period_of) as f64;
        most = allowed_events(events.iter(), bounds, period_of) as f64;
    }
    require!(
        (least..=most).contains(&counted),
        "promise 1: the windows count {counted}, not {least} to {most}"
    );
    Ok(())
}

/// With one event an edge, which edges a contributor keeps depends on lateness, but not how many.
fn allowed_events<'a>(
    events: impl Iterator<Item = &'a Produced>,
    bounds: ContributorBounds,
    period_of: impl Fn(&Produced) -> u64,
) -> usize {
    let mut edges_by_allowance = BTreeMap::<_, BTreeSet<_>>::new();
    for event in events {
        let allowance = (event.contributor, period_of(event));
        edges_by_allowance
            .entry(allowance)
            .or_default()
            .insert(event.edge);
    }
    let most = bounds.max_edges_per_contributor as usize;
    edges_by_allowance
        .values()
        .map(|edges| edges.len().min(most))
        .sum()
}

fn allowances_are_used_once(
    last: &Snapshot,
    bounds: ContributorBounds,
    events: &[Produced],
) -> Result<(), String> {
    let allowed = allowed_events(events.iter(), bounds, |_| 0);
    let counted: f64 = last
        .graph
        .edges
        .iter()
        .map(|edge| edge.weight.value.round())
        .sum();
    require!(
        counted == allowed as f64,
        "promise 1: contributors have {counted} events, and may have {allowed}"
    );
    Ok(())
}

pub fn no_round_has_two_versions(cluster: &Cluster) -> Result<(), String> {
    let topics = cluster.topics();
    let mut versions = BTreeMap::new();
    for Sent { record, .. } in topics.shards.iter().flat_map(|shard| &shard.output) {
        require!(
            *versions.entry(&record.key).or_insert(&record.value) == &record.value,
            "promise 3: {} has two versions",
            record.key
        );
    }
    Ok(())
}

fn rounds_come_once_and_in_order(cluster: &Cluster) -> Result<(), String> {
    for (shard, topics) in cluster.topics().shards.iter().enumerate() {
        for (round, record) in (1..).zip(topics.committed_output()) {
            require!(
                record.key == format!("test/{shard}/{round}/0"),
                "promise 2: {} stands where round {round} should",
                record.key
            );
        }
    }
    Ok(())
}

fn nothing_starts_over(cluster: &Cluster) -> Result<(), String> {
    for shard in &cluster.topics().shards {
        let under = |key: &'static str| shard.history.iter().filter(move |write| write.key == key);
        require!(
            under("identity").count() == 1,
            "promise 4: a shard was created {} times",
            under("identity").count()
        );
        let manifests = under("manifest")
            .map(|write| Manifest::decode(&write.value.as_ref().unwrap()[5..]).unwrap());
        let marks = manifests.map(|manifest| {
            [
                manifest.sealed_round(),
                manifest.published_round,
                manifest.accepted_events,
            ]
        });
        require!(
            marks.is_sorted_by(|a, b| a.iter().zip(b).all(|(a, b)| a <= b)),
            "promise 4: a shard went back"
        );
    }
    Ok(())
}

#[derive(Default)]
struct WeightBounds {
    least: f64,
    most: f64,
}

/// An edge has all that was sent in time for the round, and nothing that belongs to a later one.
fn events_count_once(
    snapshot: &Snapshot,
    settings: &DaemonSettings,
    events: &[Produced],
) -> Result<(), String> {
    let round = snapshot.header.round;
    let mut bounds = BTreeMap::<_, WeightBounds>::new();
    for edge in &snapshot.graph.edges {
        bounds.insert(edge.pair(), WeightBounds::default());
    }
    for (number, event) in (0..).zip(events) {
        let may_count;
        let must_count;
        if let Clock::Events(size) = settings.stream.clock {
            may_count = number < round * size;
            must_count = may_count;
        } else {
            let end = snapshot.header.end.unwrap();
            let due = end.plus_micros(settings.grace.as_micros() as i128);
            may_count = event.time < end;
            must_count = may_count && event.sent_at < due;
        }
        let bounds = bounds.entry(event.edge).or_default();
        bounds.least += f64::from(must_count) * event.weight;
        bounds.most += f64::from(may_count) * event.weight;
    }
    for (pair, WeightBounds { least, most }) in bounds {
        let found = snapshot
            .graph
            .edges
            .iter()
            .find(|edge| edge.pair() == pair)
            .map_or(0.0, |edge| edge.weight.value.round());
        require!(
            (least..=most).contains(&found),
            "promise 1: {pair:?} has {found} in round {round}, not {least} to {most}"
        );
    }
    Ok(())
}
