//! The daemon and its readers, with no faults.

use hushgraph::{Encoding, Event, record_key};
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseRecord, Producer};
use rdkafka::types::{RDKafkaApiKey, RDKafkaRespErr};

use crate::support::{Process, Topics, wait_until};
use crate::{FLIGHTS, NEARLY_EXACT, THREE_DAYS, Totals, day, expected, totals, totals_of_csv};

#[test]
fn the_demo_shows_releases_and_true_counts() {
    let output = Process::start("demo").succeeds();
    let heaviest: Vec<_> = output
        .lines()
        .find(|line| line.starts_with("JFK-LAX"))
        .unwrap()
        .split_whitespace()
        .collect();
    assert!(output.contains("round 366"), "{output}");
    assert_eq!(heaviest[2], "11,262");
    assert!(heaviest[3].parse::<f64>().unwrap().abs() < 130.0);
}

#[test]
fn a_backfill_of_the_flights_gives_what_replay_gives() {
    let topics = Topics::new("flights", 3);
    topics.command("produce", FLIGHTS).succeeds();
    let settings = format!("{NEARLY_EXACT} --every 30d --start 2013-01-01 --end 2014-02-01");
    topics.daemon(&format!("{settings} --backfill")).succeeds();
    let replayed =
        totals_of_csv(&Process::start(&format!("replay {FLIGHTS} {settings}")).succeeds());
    let fetched = totals_of_csv(&topics.command("fetch", "").succeeds());
    // An edge of two flights is at the threshold, and appears by chance.
    let sure = |mut totals: Totals| {
        totals.retain(|_, weight| *weight > 2);
        totals
    };
    assert_eq!(fetched["JFK-LAX"], 11_262);
    assert_eq!(sure(fetched), sure(replayed));

    let status = topics.command("status", "--json").json();
    let shard = &status["shards"][0];
    assert_eq!(shard["events"], 336_776);
    assert_eq!(shard["published_round"], 14);
    assert_eq!(shard["lag"], 0);
    assert_eq!(shard["settings"]["epsilon"], "10000");
    // It exits at once, and publishes nothing again.
    topics.daemon(&settings).succeeds();
    assert_eq!(topics.read("releases", "read_uncommitted").len(), 14);
}

#[test]
fn every_form_of_record_is_counted_or_sent_to_the_dead_letters() {
    let topics = Topics::new("forms", 1);
    let event = Event::new("secret-a", "secret-b").weight(10.0);
    // Schema Registry's framing: a zero byte, the schema's id, and the index of the message.
    let framing = [0, 0, 0, 0, 7, 0];
    topics.send([
        event.at(day(1)).encode(Encoding::Protobuf),
        b"not an event".to_vec(),
        [&framing, &event.at(day(2)).encode(Encoding::Protobuf)[..]].concat(),
        event.weight(-1.0).at(day(2)).encode(Encoding::Json),
        br#"{"source":"secret-b","target":"secret-a","weight":10,"time":"2020-01-03"}"#.to_vec(),
        event.at(day(0)).encode(Encoding::Json),
        event.at(day(4)).encode(Encoding::Json),
        vec![b'x'; 900_000],
    ]);
    let mut daemon = topics.daemon(&format!(
        "{NEARLY_EXACT} {THREE_DAYS} --encoding json --log-format json --log-level debug"
    ));
    assert_eq!(daemon.exit_code(), 0);
    for line in daemon.stderr().lines() {
        assert!(serde_json::from_str::<serde_json::Value>(line).is_ok());
        assert!(!line.contains("secret"));
    }

    let weights: Vec<_> = topics
        .whole_rounds()
        .iter()
        .map(|round| totals(round)["secret-a-secret-b"])
        .collect();
    assert_eq!(weights, [10, 20, 30]);
    let letters = topics.read("rejects", "read_committed");
    let causes: Vec<_> = letters
        .iter()
        .map(|letter| {
            [
                &*letter.headers["hushgraph.offset"],
                &letter.headers["hushgraph.cause"],
            ]
        })
        .collect();
    assert_eq!(
        causes,
        [
            ["1", "undecodable"],
            ["3", "bad_weight"],
            ["7", "empty_label"]
        ]
    );
    assert_eq!(letters[0].value, b"not an event");
    assert_eq!(letters[2].value.len(), 256 << 10);

    assert_eq!(
        totals_of_csv(&topics.command("fetch", "--round 2").succeeds()),
        expected([("secret-a-secret-b", 20)])
    );
    let period = topics
        .command("query", "--since 1 --cut secret-a --json")
        .json();
    assert_eq!(period["cut"]["weight"].as_f64().unwrap().round(), 20.0);
    topics
        .command("fetch", "--round 4")
        .fails(1, "the latest is 3");
}

#[test]
fn one_event_a_round_with_deltas_can_be_followed_and_fetched() {
    let topics = Topics::new("deltas", 1);
    let mut daemon = topics.daemon(&format!(
        "{NEARLY_EXACT} --every 1~event --mechanism filter --deltas --horizon 8 --fields \
         source=from.id,target=to"
    ));
    daemon.becomes("running");
    let mut follower = topics.command("fetch", "--follow --round 1 --format jsonl");
    topics
        .send((0..60).map(|n| {
            format!(r#"{{"from":{{"id":{}}},"to":"z","weight":5}}"#, n % 20).into_bytes()
        }));
    wait_until("sixty rounds", || follower.stdout().lines().count() == 60);
    follower.signal("INT");
    assert_eq!(follower.exit_code(), 0);
    daemon.signal("TERM");
    assert_eq!(daemon.exit_code(), 0);

    for (round, line) in (1..).zip(follower.stdout().lines()) {
        let snapshot: serde_json::Value = serde_json::from_str(line).unwrap();
        let weight: f64 = snapshot["edges"]
            .as_array()
            .unwrap()
            .iter()
            .map(|edge| edge["weight"].as_f64().unwrap().round())
            .sum();
        assert_eq!(snapshot["round"].as_u64(), Some(round));
        assert_eq!(weight, 5.0 * round as f64);
        assert_eq!(snapshot.get("start"), None);
    }
    assert_eq!(
        topics
            .command("fetch", "--round 47 --format jsonl")
            .succeeds()
            .trim(),
        follower.stdout().lines().nth(46).unwrap()
    );
    let bytes: usize = topics
        .read("releases", "read_committed")
        .iter()
        .map(|record| record.value.len())
        .sum();
    assert!(bytes < 60 * 250, "{bytes} bytes is too many for deltas");
}

#[test]
fn shards_add_up_and_known_edges_sit_in_the_shard_of_their_key() {
    let topics = Topics::new("shards", 6);
    let edges: Vec<_> = (0..30)
        .map(|n| ("v".repeat(n % 7 + 1), format!("w{n}")))
        .collect();
    let known = tempfile::NamedTempFile::new().unwrap();
    let rows: String = edges
        .iter()
        .map(|(source, target)| format!("{target},{source}\n"))
        .collect();
    std::fs::write(&known, rows).unwrap();

    let producer = topics.producer();
    let input = topics.name("input");
    let directed = false;
    for (source, target) in &edges {
        let value = Event::new(target, source)
            .weight(7.0)
            .at(day(2))
            .encode(Encoding::Protobuf);
        let key = record_key(target, source, directed);
        Topics::enqueue(
            &producer,
            BaseRecord::to(&input).key(&key[..]).payload(&value[..]),
        );
        Topics::enqueue(&producer, BaseRecord::to(&input).payload(&value[..]));
    }
    producer.flush(None).unwrap();
    topics
        .daemon(&format!(
            "{NEARLY_EXACT} {THREE_DAYS} --shards 3 --known-edges {}",
            known.path().display()
        ))
        .succeeds();

    let last = topics.whole_rounds().pop().unwrap();
    assert_eq!(totals(&last).into_values().collect::<Vec<_>>(), [7; 30]);
    // A known edge has no opening, and so less than the typical error. Two shards would give more.
    let errors: Vec<_> = last
        .graph
        .edges()
        .iter()
        .map(|edge| edge.weight.stderr)
        .collect();
    assert!(
        errors.iter().all(|&stderr| stderr <= last.edge_stderr),
        "an edge is listed by two shards"
    );
    assert!(
        topics
            .read("rejects", "read_committed")
            .iter()
            .map(|letter| &*letter.headers["hushgraph.cause"])
            .eq(["no_key"; 30])
    );
}

#[test]
fn the_public_listener_shows_nothing_but_the_releases() {
    let topics = Topics::new("listeners", 1);
    let hostile = "<script>x</script>";
    let heavy = Event::new(hostile, "b")
        .weight(1e6)
        .encode(Encoding::Protobuf);
    let light = Event::new("unpublished", "c").encode(Encoding::Protobuf);
    topics.send([heavy, light, b"bad".to_vec()]);
    let daemon = topics.daemon("--epsilon 1 --every 2~events --public-listen 127.0.0.1:0");
    daemon.reaches("hushgraph_published_round{shard=\"0\"}", 1.0);
    daemon.reaches(
        "hushgraph_events_rejected_total{cause=\"undecodable\"}",
        1.0,
    );
    assert_eq!(daemon.metric("hushgraph_events_total"), Some(2.0));
    assert_eq!(daemon.becomes("running"), 200);
    daemon.says("heavier than the sensitivity");

    let (_, metrics) = daemon.get("public_listen", "/metrics");
    let mut names: Vec<_> = metrics
        .lines()
        .filter_map(|line| line.strip_prefix("# TYPE hushgraph_")?.split(' ').next())
        .collect();
    names.sort_unstable();
    let public = "delta edge_stderr epsilon info published_edges published_round published_weight \
        sensitivity shards vertex_stderr";
    assert_eq!(names.join(" "), public);
    for listener in ["listen", "public_listen"] {
        let (_, page) = daemon.get(listener, "/");
        assert!(page.contains("&lt;script&gt;"));
        assert!(!page.contains("<script"));
        assert!(!page.contains("unpublished"));
        assert_eq!(page.contains("events accepted"), listener == "listen");
        for path in ["/healthz", "/readyz"] {
            let (status, _) = daemon.get(listener, path);
            assert_eq!(status, 200);
        }
    }
}

#[test]
fn the_daemon_refuses_rather_than_start_over() {
    let topics = Topics::new("refusals", 1);
    topics.send([Event::new("a", "b").at(day(1)).encode(Encoding::Protobuf)]);
    topics
        .daemon("--epsilon 1 --every 1d --start 2020-01-01 --end 2020-01-04")
        .fails(2, "3 past rounds");
    topics
        .daemon(&format!("--epsilon 1 {THREE_DAYS}"))
        .succeeds();
    topics
        .daemon(&format!("--epsilon 2 {THREE_DAYS}"))
        .fails(2, "epsilon is 2, but the stream was created with 1");
    topics
        .daemon(&format!("--epsilon 1 {THREE_DAYS} --shards 2"))
        .fails(2, "shards is fixed");

    // Lost input matters only to a stream that still has rounds to publish.
    topics.send([Event::new("a", "b").encode(Encoding::Protobuf)]);
    topics.expire_input(0);
    topics
        .daemon(&format!("--epsilon 1 {THREE_DAYS}"))
        .succeeds();
    topics
        .daemon("--epsilon 1 --every 1d --start 2020-01-01")
        .fails(1, "accept_input_loss");

    topics.delete("state");
    topics
        .daemon(&format!("--epsilon 1 {THREE_DAYS}"))
        .fails(1, "the state is missing");

    topics.delete("state");
    topics.create(
        "state",
        1,
        &[("cleanup.policy", "delete"), ("retention.ms", "604800000")],
    );
    topics
        .daemon(&format!("--epsilon 1 {THREE_DAYS}"))
        .fails(1, "deletes by age or size");

    topics.delete("input");
    topics.daemon("--epsilon 1").fails(2, "does not exist");
}

#[test]
fn a_missing_permission_is_named() {
    let cluster = MockCluster::new(1).unwrap();
    for topic in ["edges", "s-state", "s-releases", "s-rejects"] {
        cluster.create_topic(topic, 1, 1).unwrap();
    }
    cluster.request_errors(
        RDKafkaApiKey::InitProducerId,
        &[RDKafkaRespErr::RD_KAFKA_RESP_ERR_TRANSACTIONAL_ID_AUTHORIZATION_FAILED],
    );
    let run = format!(
        "run --stream s --epsilon 1 --listen off --brokers {}",
        cluster.bootstrap_servers()
    );
    Process::start(&run).fails(
        1,
        "lacks the Write and Describe permission on the transactional ids",
    );
    cluster
        .topic_error(
            "s-state",
            RDKafkaRespErr::RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED,
        )
        .unwrap();
    Process::start(&run).fails(
        1,
        "the topic s-state: this principal lacks the Read and Describe permission",
    );
}

#[test]
fn an_unreachable_broker_says_what_to_change_and_a_signal_still_ends_the_wait() {
    // A port of our own, on which nothing speaks Kafka.
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let run = format!(
        "run --epsilon 1 --listen 127.0.0.1:0 --brokers {}",
        silent.local_addr().unwrap()
    );
    let patient = Process::start(&run);
    let mut stopped = Process::start(&run);
    assert_eq!(stopped.becomes("starting"), 503);
    stopped.signal("TERM");
    assert_eq!(stopped.exit_code(), 0);
    patient.fails(1, "check kafka.brokers");
}

#[test]
fn a_signal_while_the_first_client_is_being_set_up_is_a_clean_stop() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let run = format!(
        "run --epsilon 1 --listen 127.0.0.1:0 --brokers {}",
        silent.local_addr().unwrap()
    );
    // Several at once keep each other's threads waiting, which widens the moment.
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                for _ in 0..12 {
                    let mut daemon = Process::start(&run);
                    daemon.says("starting");
                    daemon.signal("TERM");
                    assert_eq!(daemon.exit_code(), 0);
                }
            });
        }
    });
}
