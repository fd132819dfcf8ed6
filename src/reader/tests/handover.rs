//! What a reader says of `handover`'s errors, against the errors themselves.

use rand::RngExt;

use crate::engine::{Clock, Engine, Stream};
use crate::graph::{Event, Time};
use crate::privacy::{ContributorBounds, Mechanism, Privacy};
use crate::reader::{Estimate, Snapshot};
use crate::testing::{key, rng};

fn stream(horizon: u64) -> Stream {
    let privacy = Privacy {
        mechanism: Mechanism::Handover,
        delta: 1e-6,
        vertex_share: 0.25,
        ..Privacy::new(1.0)
    };
    let clock = Clock::Duration {
        every: std::time::Duration::from_secs(1),
        start: Time::UNIX_EPOCH,
        end: None,
    };
    Stream {
        horizon,
        ..Stream::new("test", privacy, clock)
    }
}

fn close(engine: &mut Engine) -> Snapshot {
    engine.close_round();
    Snapshot::from(&engine.release().unwrap())
}

/// Errors over their standard errors.
#[derive(Default)]
struct Scores(Vec<f64>);

impl Scores {
    fn add(&mut self, estimate: Estimate, truth: f64) {
        self.0
            .push((estimate.value - truth) / estimate.stderr.unwrap());
    }

    fn share_within_two(&self) -> f64 {
        self.0.iter().filter(|score| score.abs() <= 2.0).count() as f64 / self.0.len() as f64
    }

    fn deviation(&self) -> f64 {
        (self.0.iter().map(|score| score * score).sum::<f64>() / self.0.len() as f64).sqrt()
    }
}

/// All the edges between 12 sources and 12 targets, each with this chance of an event in a round.
/// Calls `check` with each release, and each edge's true weight in it.
fn play(
    stream: Stream,
    seed: u64,
    chance: f64,
    mut check: impl FnMut(&Snapshot, &[[f64; 12]; 12]),
) {
    let mut engine = Engine::new(stream, key(seed)).unwrap();
    let mut rng = rng(seed);
    let mut totals = vec![[[0.0; 12]; 12]];
    for round in 1..=400 {
        let mut total = totals[round - 1];
        for (source, target) in (0..144).map(|edge| (edge / 12, edge % 12)) {
            if rng.random_bool(chance) {
                engine
                    .push(&Event::new(&format!("s{source}"), &format!("t{target}")))
                    .unwrap();
                total[source][target] += 1.0;
            }
        }
        totals.push(total);

        let snapshot = close(&mut engine);
        let before = totals[snapshot.header.first_round() as usize - 1];
        let in_release = |source: usize| {
            std::array::from_fn(|target| total[source][target] - before[source][target])
        };
        check(&snapshot, &std::array::from_fn(in_release));
    }
}

fn number_of(label: &str) -> usize {
    label[1..].parse().unwrap()
}

#[test]
fn nine_weights_and_cuts_in_ten_are_where_a_release_says_however_slow_the_edges() {
    let streams = [
        stream(20),
        stream(400),
        stream(400).with_window(7),
        stream(400).with_window(100),
    ];
    for (stream, chance) in streams
        .iter()
        .flat_map(|stream| [0.08, 0.3, 1.0].map(|chance| (stream, chance)))
    {
        let [mut edges, mut strengths] = [Scores::default(), Scores::default()];
        let mut cuts = Vec::new();
        for seed in 0..6 {
            play(stream.clone(), seed, chance, |snapshot, truth| {
                let graph = &snapshot.graph;
                for edge in graph.edges() {
                    edges.add(
                        edge.weight,
                        truth[number_of(&edge.source)][number_of(&edge.target)],
                    );
                }
                for vertex in graph
                    .vertices
                    .iter()
                    .filter(|vertex| vertex.id.starts_with('s'))
                {
                    strengths.add(
                        vertex.strength.unwrap(),
                        truth[number_of(&vertex.id)].iter().sum(),
                    );
                }
                if snapshot.header.round % 20 == 0 {
                    let sources: Vec<_> = (0..12).map(|source| format!("s{source}")).collect();
                    let cut = graph.cut_around(sources.iter().map(String::as_str));
                    let weight: f64 = truth.as_flattened().iter().sum();
                    cuts.push((cut.low..=cut.high.unwrap()).contains(&weight));
                }
            });
        }

        let case = format!("{:?}, {}, {chance}", stream.window(), stream.horizon);
        for scores in [edges, strengths]
            .iter()
            .filter(|scores| scores.0.len() > 1000)
        {
            assert!(
                scores.share_within_two() >= 0.9,
                "{case}: {}",
                scores.share_within_two()
            );
        }
        let in_range = cuts.iter().filter(|&&is_in_range| is_in_range).count();
        assert!(10 * in_range >= 9 * cuts.len(), "{case}: {in_range}");
    }
}

/// Each hub has one known edge, and others that are handed over one after another.
#[test]
fn a_periods_errors_are_as_stated_whenever_its_edges_were_handed_over() {
    const HUBS: usize = 1500;
    let mut stream = stream(366);
    stream.privacy.vertex_share = 0.8;
    stream.privacy.known_edges = (0..HUBS)
        .map(|hub| (format!("h{hub}"), format!("k{hub}")))
        .collect();
    let mut engine = Engine::new(stream, key(1)).unwrap();

    // In round r, edge r gets its only event.
    let mut snapshots = Vec::new();
    for round in 1..=28 {
        for hub in 0..HUBS {
            let far = format!("v{round}/{hub}");
            engine
                .push(&Event::new(&format!("h{hub}"), &far).weight(1000.0))
                .unwrap();
        }
        snapshots.push(close(&mut engine));
    }

    for (since, round) in [(1, 2), (2, 9), (13, 14), (5, 27), (26, 27), (27, 28)] {
        let gains = snapshots[round - 1]
            .since(&snapshots[since - 1])
            .unwrap()
            .gains;
        let [mut known, mut newest, mut oldest, mut hubs, mut ends] =
            [(); 5].map(|()| Scores::default());
        for edge in gains.edges() {
            match edge.target.split_once('/') {
                None => known.add(edge.weight, 0.0),
                Some(("v1", _)) => oldest.add(edge.weight, 0.0),
                Some((far, _)) if number_of(far) == since => newest.add(edge.weight, 0.0),
                Some(_) => {}
            }
        }
        for vertex in &gains.vertices {
            if vertex.id.starts_with('h') {
                hubs.add(vertex.strength.unwrap(), 1000.0 * (round - since) as f64);
            } else if vertex.id.starts_with('v') {
                ends.add(vertex.strength.unwrap(), 0.0);
            }
        }
        for (kind, scores) in [known, newest, oldest, hubs, ends].iter().enumerate() {
            let deviation = scores.deviation();
            assert!(
                scores.0.is_empty() || (0.85..1.15).contains(&deviation),
                "{since} to {round}, {kind}: {deviation}"
            );
        }
    }
}

/// Noise that raises an edge raises its ends' strengths as much, and so leaves their residuals alone.
#[test]
fn a_ranges_margin_allows_for_the_noise_that_strengths_share_with_edges() {
    let labels: Vec<_> = (0..30).map(|vertex| vertex.to_string()).collect();
    let mut scores = Vec::new();
    for seed in 0..300 {
        let mut stream = stream(366);
        stream.privacy.vertex_share = 0.9;
        for (position, source) in labels.iter().enumerate() {
            let pairs = labels[..position]
                .iter()
                .map(|target| (source.clone(), target.clone()));
            stream.privacy.known_edges.extend(pairs);
        }

        // The known edges are all inside the side. Only light edges leave it, 1,000 at each vertex.
        let mut engine = Engine::new(stream, key(seed)).unwrap();
        for source in &labels {
            for far in 0..10 {
                engine
                    .push(&Event::new(source, &format!("{source}/{far}")).weight(100.0))
                    .unwrap();
            }
        }
        engine.close_round();
        let graph = close(&mut engine).graph;

        let cut = graph.cut_around(labels.iter().map(String::as_str));
        let of_side = graph
            .vertices
            .iter()
            .filter(|vertex| labels.contains(&vertex.id));
        let strengths: f64 = of_side.map(|vertex| vertex.strength.unwrap().value).sum();
        let inside: f64 = graph.edges().iter().map(|edge| edge.weight.value).sum();
        let leaving = strengths - 2.0 * inside;
        scores.push((leaving - 30_000.0) / ((cut.high.unwrap() - leaving) / 2.0));
    }
    let deviation = Scores(scores).deviation();
    assert!((0.87..1.13).contains(&deviation), "{deviation}");
}

#[test]
fn what_a_shard_first_lists_in_a_period_is_no_gain() {
    let mut stream = stream(8);
    stream.shards = 2;
    stream.privacy.epsilon = 100.0;
    stream.privacy.contributor_bounds = Some(ContributorBounds {
        max_edges_per_contributor: 1,
        max_events_per_edge: 1,
    });
    let mut engines = [0, 1].map(|shard| {
        Engine::new(
            Stream {
                shard,
                ..stream.clone()
            },
            key(shard.into()),
        )
        .unwrap()
    });

    let mut snapshots = Vec::new();
    for (round, shards_with_events) in [1, 1, 2, 2].into_iter().enumerate() {
        for engine in &mut engines[..shards_with_events] {
            for person in 0..100 {
                // A shard refuses the other's contributors.
                let _ = engine.push(&Event::new("a", "b").by(&format!("{round}/{person}")));
            }
        }
        for engine in &mut engines {
            engine.close_round();
        }
        let releases: Vec<_> = engines.iter_mut().filter_map(Engine::release).collect();
        snapshots.push(Snapshot::of_shards(&releases).unwrap());
    }

    let newcomers = |since: usize| {
        let newcomers = snapshots[since + 1]
            .since(&snapshots[since])
            .unwrap()
            .newcomers;
        newcomers.edges().len() + newcomers.vertices.len()
    };
    assert_eq!([0, 1, 2].map(newcomers), [0, 3, 0]);

    // A shard that is silent may have up to its ceiling.
    let slack = |round: usize| {
        let cut = snapshots[round].graph.cut_around(["a"]);
        cut.high.unwrap() - cut.total.value
    };
    assert!(slack(1) > slack(3) + 5.0);
}
