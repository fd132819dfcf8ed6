//! What the shard loop reports.

use std::sync::Arc;

use super::cluster::Cluster;
use super::refusals::{send_at, usual};
use super::{Instance, boot_with_status, second, send, settings, settle, whole_rounds};
use crate::daemon::DaemonSettings;
use crate::engine::Clock;
use crate::graph::Event;
use crate::monitor::PrivateStatus;
use crate::privacy::{Mechanism, Privacy};

fn start(cluster: &Cluster, settings: &DaemonSettings, status: &Arc<PrivateStatus>) -> Instance {
    boot_with_status(cluster, settings, 0, second(0.0), status.clone()).unwrap()
}

#[test]
fn release_latency_counts_every_round_of_a_late_batch() {
    let private_status = Arc::new(PrivateStatus::new(&usual().stream));
    let mut live = start(&Cluster::new(1, 1, 1), &usual(), &private_status);
    settle(&mut live, 31.5).unwrap();
    let latency = &private_status.lock().release_latency;
    assert!(latency.seconds_at(100.0).unwrap() >= 30.0);
    assert!(latency.seconds_at(50.0).unwrap() >= 15.0);
}

#[test]
fn deltas_do_not_build_a_snapshot_for_every_round() {
    let filter = Privacy {
        mechanism: Mechanism::Filter,
        ..Privacy::new(10_000.0)
    };
    let deltas = DaemonSettings {
        deltas: true,
        ..settings(filter, Clock::Events(1))
    };
    let cluster = Cluster::new(1, 1, 1);
    let private_status = Arc::new(PrivateStatus::new(&deltas.stream));
    let mut live = start(&cluster, &deltas, &private_status);
    let shown = || private_status.public.releases_by_shard()[&0].clone();
    send_at(&cluster, 0.0);
    settle(&mut live, 0.0).unwrap();
    // These rounds change no weight, so each is an empty delta.
    for _ in 0..8 {
        send(&cluster, Event::new("a", "b").weight(0.0));
        settle(&mut live, 0.0).unwrap();
    }
    assert_eq!(shown().last_round, 9);
    assert!(
        shown().recent.len() <= 5,
        "{} snapshots",
        shown().recent.len()
    );

    settle(&mut live, 3600.0).unwrap();
    assert_eq!(shown().recent[0].header.round, 9);
}

#[test]
fn a_snapshot_of_several_parts_is_published_and_shown_whole() {
    const EDGES: u32 = 2500;
    let one_round = settings(Privacy::new(1.0), Clock::Events(EDGES.into()));
    let cluster = Cluster::new(1, 1, 1);
    let private_status = Arc::new(PrivateStatus::new(&one_round.stream));
    let mut live = start(&cluster, &one_round, &private_status);
    for edge in 0..EDGES {
        // The heaviest are spread over the parts.
        let weight = 1000.0 * f64::from(1 + edge % 100);
        send(&cluster, Event::new("a", &edge.to_string()).weight(weight));
    }
    for _ in 0..20 {
        settle(&mut live, 0.0).unwrap();
    }

    let graph = whole_rounds(&cluster).remove(0).graph;
    assert_eq!(graph.edges.len(), EDGES as usize);

    let shown = private_status.public.releases_by_shard()[&0].clone();
    let weight: f64 = graph.edges.iter().map(|edge| edge.weight.value).sum();
    assert_eq!(shown.recent[0].edges, EDGES as usize);
    assert_eq!(shown.recent[0].weight, weight);
    assert_eq!(Vec::from_iter(&shown.heaviest), graph.heaviest(120));
}
