//! A state that may be a copy is not run without the operator's word.

use super::cluster::{Cluster, Sent, SentRecord};
use super::refusals::{refusal, running, usual};
use super::stored_format::{tracking_fixture, tracking_settings};
use super::{run_until, whole_rounds};
use crate::daemon::{DaemonSettings, Refusal};

fn accepting() -> DaemonSettings {
    DaemonSettings {
        accept_move: true,
        ..usual()
    }
}

fn expire_output(cluster: &Cluster) {
    let shard = &mut cluster.topics().shards[0];
    shard.output_expired = shard.output.len();
}

#[test]
fn a_state_on_another_cluster_is_refused_until_the_move_is_accepted() {
    let cluster = running();
    cluster.topics().cluster_id = "second";
    let message = refusal(&cluster, &usual()).to_string();
    assert!(
        message.contains("cluster first, and this is second"),
        "{message}"
    );
    assert!(message.contains("twice with the same noise") && message.contains("accept_move"));

    run_until(&cluster, &accepting(), 4.6).unwrap();
    run_until(&cluster, &usual(), 5.6).unwrap();
    assert_eq!(whole_rounds(&cluster).len(), 5);
}

#[test]
fn either_the_output_or_the_group_confirms_a_state() {
    let cluster = running();
    cluster.topics().group.clear();
    run_until(&cluster, &usual(), 4.6).unwrap();
    expire_output(&cluster);
    run_until(&cluster, &usual(), 5.6).unwrap();
}

#[test]
fn a_state_that_nothing_confirms_is_refused_until_the_move_is_accepted() {
    let forget = |cluster: &Cluster| cluster.topics().group.clear();
    let rewind = |cluster: &Cluster| _ = cluster.topics().group.insert(0, 1);
    for change_group in [&forget as &dyn Fn(&Cluster), &rewind] {
        let cluster = running();
        expire_output(&cluster);
        change_group(&cluster);
        assert!(matches!(
            refusal(&cluster, &usual()),
            Refusal::StateMoved(_)
        ));
        run_until(&cluster, &accepting(), 3.6).unwrap();
        run_until(&cluster, &usual(), 3.6).unwrap();
    }
}

#[test]
fn an_expired_marker_before_the_first_round_is_no_sign_of_a_release() {
    let cluster = Cluster::new(1, 1, 1);
    run_until(&cluster, &usual(), 0.1).unwrap();
    let marker = SentRecord {
        key: String::new(),
        value: Vec::new(),
    };
    cluster.topics().shards[0].output.push(Sent {
        record: marker,
        is_committed: false,
    });
    expire_output(&cluster);
    run_until(&cluster, &usual(), 0.2).unwrap();

    cluster.topics().group.clear();
    assert!(matches!(
        refusal(&cluster, &usual()),
        Refusal::StateMoved(_)
    ));
    run_until(&cluster, &accepting(), 1.6).unwrap();
    assert_eq!(whole_rounds(&cluster).len(), 1);
}

#[test]
fn the_group_shows_an_old_state_even_if_no_event_has_come_since() {
    let cluster = running();
    let old = cluster.topics().shards[0].state.clone();
    run_until(&cluster, &usual(), 6.6).unwrap();
    cluster.topics().shards[0].state = old;
    expire_output(&cluster);
    assert!(
        refusal(&cluster, &accepting())
            .to_string()
            .contains("seen round 6 sealed")
    );
}

#[test]
fn a_state_with_no_cluster_id_opens_with_its_output_and_then_stores_one() {
    let cluster = tracking_fixture();
    let settings = tracking_settings();
    assert!(matches!(
        refusal(&cluster, &settings),
        Refusal::StateMoved(_)
    ));

    // Any record of the last published round will do.
    let twin = Cluster::new(1, 1, 1);
    run_until(&twin, &settings, 3.6).unwrap();
    cluster.topics().shards[0].output = twin.topics().shards[0].output.clone();
    run_until(&cluster, &settings, 10.6).unwrap();
    cluster.topics().cluster_id = "second";
    assert!(matches!(
        refusal(&cluster, &settings),
        Refusal::StateMoved(_)
    ));
}
