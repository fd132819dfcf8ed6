//! The promises under real faults and live input. These need a full broker, at `TEST_BROKER`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{JoinHandle, sleep};
use std::time::Duration;

use hushgraph::{Encoding, Event, Time};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rdkafka::producer::{BaseRecord, Producer};

use crate::support::{Process, Record, Topics, wait_until};
use crate::{NEARLY_EXACT, Totals, totals, totals_of_csv};

const EDGES: i32 = 12;
const CONTRIBUTORS: i32 = 50;

/// What the producer of a [`Live`] stream has sent.
#[derive(Default)]
struct Sent {
    totals: Totals,
    bad_records: usize,
    /// Each event's contributor and time.
    events: Vec<(i32, Time)>,
}

/// Sends a steady flow of events until it is stopped, with a bad record for every fifty.
fn produce_until(stop: &AtomicBool, topics: &Topics, partitions: i32) -> Sent {
    let producer = topics.producer();
    let input = topics.name("input");
    let mut sent = Sent::default();
    for n in 0.. {
        // Each contributor keeps to one edge.
        let contributor = n % CONTRIBUTORS;
        let edge = contributor % EDGES;
        let target = format!("v{edge}");
        let send = |value: &[u8]| {
            let record = BaseRecord::to(&input).partition(edge % partitions);
            Topics::enqueue(&producer, record.key(target.as_bytes()).payload(value));
        };

        let weight = 3 + n % 5;
        let name = contributor.to_string();
        let event = Event::new("hub", &target).weight(weight.into()).by(&name);
        let time = Time::now();
        send(&event.at(time).encode(Encoding::Protobuf));
        sent.events.push((contributor, time));
        *sent.totals.entry(format!("hub-{target}")).or_default() += i64::from(weight);
        if contributor == 0 {
            send(b"bad");
            sent.bad_records += 1;
        }
        producer.poll(Duration::from_millis(1));

        // A round that is counted in events closes only when it is full.
        let ends_a_round = n % 100 == 99;
        if ends_a_round && stop.load(Ordering::Relaxed) {
            break;
        }
    }
    producer.flush(None).unwrap();
    sent
}

/// A stream whose input topic a thread keeps filling.
struct Live {
    topics: Topics,
    flags: String,
    stop: Arc<AtomicBool>,
    producer: JoinHandle<Sent>,
}

impl Live {
    fn start(name: &str, partitions: i32, flags: &str) -> Self {
        let topics = Topics::on_full_broker(name, partitions);
        let stop = Arc::<AtomicBool>::default();
        let producer = std::thread::spawn({
            let topics = topics.clone();
            let stop = stop.clone();
            move || produce_until(&stop, &topics, partitions)
        });
        let grace = if flags.contains("--grace") {
            ""
        } else {
            "--grace 0s"
        };
        Self {
            topics,
            flags: format!("{NEARLY_EXACT} {grace} {flags}"),
            stop,
            producer,
        }
    }

    fn daemon(&self) -> Process {
        self.topics.daemon(&self.flags)
    }

    /// Kills instances at random moments: most while they run, and some as they start or restore.
    fn kill_repeatedly(&self, kills: u64) {
        let mut rng = StdRng::seed_from_u64(kills);
        for _ in 0..kills {
            let daemon = self.daemon();
            let longest_ms = match rng.random_range(0..6usize) {
                0 => {
                    daemon.says("starting");
                    500
                }
                1 => {
                    daemon.says("restoring");
                    100
                }
                _ => {
                    daemon.says("running");
                    1500
                }
            };
            sleep(Duration::from_millis(rng.random_range(0..longest_ms)));
        }
    }

    /// Stops the input, and checks that every event was counted and published exactly once.
    fn check(self, survivor: Process) {
        self.check_against(survivor, |sent| sent);
    }

    /// The same, where `counted` turns the totals that were sent into those that should count.
    fn check_against(self, mut survivor: Process, counted: impl Fn(Totals) -> Totals) {
        self.stop.store(true, Ordering::Relaxed);
        let topics = self.topics;
        let sent = self.producer.join().unwrap();
        let counted = counted(sent.totals);

        wait_until("exact totals", || has_published(&topics, &counted));
        survivor.signal("TERM");
        assert_eq!(survivor.exit_code(), 0);
        assert_eq!(totals(&topics.whole_rounds().pop().unwrap()), counted);

        assert_each_record_once(&topics, sent.bad_records);
    }
}

fn assert_each_record_once(topics: &Topics, bad_records: usize) {
    let committed = topics.read("releases", "read_committed");
    assert_each_round_once_and_in_order(&topics.stream, &committed);
    let all = topics.read("releases", "read_uncommitted");
    assert_one_version_of_each_round(&all);
    assert_each_rejected_once(topics, bad_records);
    println!(
        "{} releases, and {} aborted copies",
        committed.len(),
        all.len() - committed.len()
    );
}

/// Whether the whole input has been read, and the latest release has these totals.
fn has_published(topics: &Topics, counted: &Totals) -> bool {
    let mut fetch = topics.command("fetch", "");
    let status = topics.command("status", "--json").json();
    let shards = status["shards"].as_array().unwrap();
    let is_read = shards.iter().all(|shard| shard["lag"] == 0);
    fetch.exit_code() == 0 && is_read && totals_of_csv(&fetch.stdout()) == *counted
}

fn assert_each_round_once_and_in_order(stream: &str, releases: &[Record]) {
    let mut rounds = BTreeMap::<i32, u64>::new();
    for record in releases {
        let round = rounds.entry(record.partition).or_default();
        *round += 1;
        assert_eq!(
            record.key,
            format!("{stream}/{}/{round}/0", record.partition)
        );
    }
}

fn assert_one_version_of_each_round(releases: &[Record]) {
    let mut versions = BTreeMap::new();
    for record in releases {
        let first = *versions.entry(&record.key).or_insert(&record.value);
        assert!(*first == record.value, "{} has two versions", record.key);
    }
}

fn assert_each_rejected_once(topics: &Topics, bad_records: usize) {
    let letters = topics.read("rejects", "read_committed");
    let mut places = BTreeSet::new();
    for letter in &letters {
        let partition = &letter.headers["hushgraph.partition"];
        let offset = &letter.headers["hushgraph.offset"];
        places.insert(format!("{partition}/{offset}"));
    }
    assert_eq!(letters.len(), bad_records);
    assert_eq!(places.len(), bad_records);
}

/// Waits until an instance has published a few more rounds.
fn makes_progress(daemon: &Process) {
    let series = "hushgraph_rounds_published_total";
    let so_far = daemon.metric(series).unwrap();
    daemon.reaches(series, so_far + 5.0);
}

#[test]
#[ignore = "needs TEST_BROKER"]
fn kill_9_at_random_moments() {
    let live = Live::start("kills", 2, "--every 10ms");
    let kills = std::env::var("TEST_KILLS").map_or(4, |kills| kills.parse().unwrap());
    live.kill_repeatedly(kills);
    let survivor = live.daemon();
    live.check(survivor);
}

#[test]
#[ignore = "needs TEST_BROKER"]
fn kill_9_under_tracking() {
    let live = Live::start("kills-tracking", 2, "--every 10ms --mechanism tracking");
    live.kill_repeatedly(3);
    let survivor = live.daemon();
    live.check(survivor);
}

/// The edges are so light against the noise that their watches fire between the kills. A restart that
/// fired in another round would send a round in two versions, or skip or repeat an edge's opening.
#[test]
#[ignore = "needs TEST_BROKER"]
fn kill_9_while_watches_fire() {
    let mut live = Live::start("kills-watches", 2, "");
    live.flags = "--epsilon 1 --sensitivity 50 --every 20ms --grace 0s --horizon 16".into();
    live.kill_repeatedly(std::env::var("TEST_KILLS").map_or(4, |kills| kills.parse().unwrap()));
    let mut survivor = live.daemon();
    survivor.reaches("hushgraph_published_edges{shard=\"0\"}", EDGES.into());

    live.stop.store(true, Ordering::Relaxed);
    let sent = live.producer.join().unwrap();
    wait_until("the whole input", || {
        live.topics.command("status", "--json").json()["shards"][0]["lag"] == 0
    });
    survivor.signal("TERM");
    assert_eq!(survivor.exit_code(), 0);
    assert_each_record_once(&live.topics, sent.bad_records);

    // Only in the round of its firing does an edge have less than the typical error.
    let mut seen = BTreeSet::new();
    for round in live.topics.whole_rounds() {
        for edge in round.graph.edges() {
            let is_opening = round.header.round == 1 || edge.weight.stderr < round.edge_stderr;
            assert_eq!(is_opening, seen.insert(edge.target.clone()), "{edge:?}");
        }
    }
}

#[test]
#[ignore = "needs TEST_BROKER"]
fn kill_9_under_the_filter_with_deltas_and_rounds_counted_in_events() {
    let live = Live::start(
        "kills-filter",
        1,
        "--every 4~events --mechanism filter --deltas --horizon 64",
    );
    live.kill_repeatedly(3);
    let survivor = live.daemon();
    live.check(survivor);
}

/// An era lasts 1.6 seconds, so the kills also fall around forgetting.
#[test]
#[ignore = "needs TEST_BROKER"]
fn kill_9_with_a_window_periods_and_groups() {
    const WINDOW_ROUNDS: i64 = 2;
    const PERIOD_MICROS: i64 = 350_000;
    let mut groups = tempfile::NamedTempFile::new().unwrap();
    writeln!(groups, "vertex,group\nhub,centre").unwrap();
    let flags = format!(
        "--every 50ms --window 100ms --grace 5s --allowance-period 350ms --groups {} \
         --max-edges-per-contributor 1 --max-events-per-edge 1",
        groups.path().display()
    );
    let live = Live::start("kills-window", 2, &flags);
    makes_progress(&live.daemon());
    live.kill_repeatedly(std::env::var("TEST_KILLS").map_or(4, |kills| kills.parse().unwrap()));
    let mut survivor = live.daemon();
    makes_progress(&survivor);

    live.stop.store(true, Ordering::Relaxed);
    let sent = live.producer.join().unwrap();
    let stopped_at = Time::now();
    wait_until("a window after the last event", || {
        let latest = live.topics.command("fetch", "--format jsonl").json();
        let start: jiff::Timestamp = latest["start"].as_str().unwrap().parse().unwrap();
        start.as_microsecond() > stopped_at.unix_micros() + PERIOD_MICROS
    });
    survivor.signal("TERM");
    assert_eq!(survivor.exit_code(), 0);

    // Each contributor counts once in each period in which they sent anything.
    let rounds = live.topics.whole_rounds();
    let start = rounds[0].header.start.unwrap();
    let period_of = |time: Time| (time.unix_micros() - start.unix_micros()) / PERIOD_MICROS;
    let in_stream = sent.events.iter().filter(|(_, time)| *time >= start);
    let allowances: BTreeSet<_> = in_stream
        .map(|&(who, time)| (who, period_of(time)))
        .collect();
    let pairs = rounds.iter().flat_map(|round| &round.graph.group_edges);
    let shown: f64 = pairs.map(|pair| pair.weight.value.round()).sum();
    assert_eq!(shown as i64, WINDOW_ROUNDS * allowances.len() as i64);
    assert_each_record_once(&live.topics, sent.bad_records);
}

#[test]
#[ignore = "needs TEST_BROKER"]
fn a_restart_gives_no_contributor_a_fresh_allowance() {
    let live = Live::start(
        "allowance",
        2,
        "--every 50ms --horizon 1024 --max-edges-per-contributor 1 --max-events-per-edge 2",
    );
    makes_progress(&live.daemon());
    live.kill_repeatedly(2);
    let survivor = live.daemon();
    makes_progress(&survivor);

    // Each contributor keeps two events on one edge, and each is clamped to 1.
    let mut allowed = Totals::new();
    for contributor in 0..CONTRIBUTORS {
        *allowed
            .entry(format!("hub-v{}", contributor % EDGES))
            .or_default() += 2;
    }
    live.check_against(survivor, |_| allowed.clone());
}

#[test]
#[ignore = "needs TEST_BROKER"]
fn a_stopped_instance_wakes_after_its_shard_has_moved() {
    let live = Live::start("zombie", 2, "--every 20ms");
    let sleeper = live.daemon();
    makes_progress(&sleeper);
    let successor = live.daemon();
    assert_eq!(successor.becomes("standby"), 200);
    sleeper.signal("STOP");
    makes_progress(&successor);
    sleeper.signal("CONT");
    // The consumer group may give the shard to either of them.
    let stands_by = |daemon: &Process| {
        let (_, body) = daemon.get("listen", "/readyz");
        body == "standby\n"
    };
    wait_until("one to stand by", || {
        stands_by(&sleeper) || stands_by(&successor)
    });
    sleep(Duration::from_secs(4));
    drop(successor);
    live.check(sleeper);
}

#[test]
#[ignore = "needs TEST_BROKER"]
fn two_instances_share_four_shards_and_one_is_killed() {
    let live = Live::start("four-shards", 4, "--every 50ms --shards 4");
    let doomed = live.daemon();
    let survivor = live.daemon();
    let owns_two = |daemon: &Process| daemon.metric("hushgraph_shards_owned") == Some(2.0);
    wait_until("an even split", || owns_two(&doomed) && owns_two(&survivor));
    makes_progress(&doomed);
    makes_progress(&survivor);

    drop(doomed);
    survivor.reaches("hushgraph_shards_owned", 4.0);
    live.check(survivor);
}

#[test]
#[ignore = "needs TEST_BROKER"]
fn partitions_added_while_it_runs_are_read_from_their_start() {
    let live = Live::start("growing", 1, "--every 50ms");
    let daemon = live.daemon();
    makes_progress(&daemon);
    live.topics.grow_input(3);
    let producer = live.topics.producer();
    let input = live.topics.name("input");
    let value = Event::new("hub", "late")
        .weight(9.0)
        .encode(Encoding::Protobuf);
    Topics::enqueue(
        &producer,
        BaseRecord::to(&input).partition(2).payload(&value[..]),
    );
    producer.flush(None).unwrap();
    live.check_against(daemon, |mut sent| {
        sent.insert("hub-late".into(), 9);
        sent
    });
}

#[test]
#[ignore = "needs TEST_BROKER"]
fn a_restore_from_a_compacted_topic() {
    let live = Live::start("compacted", 2, "--every 50ms");
    let eager = [
        ("cleanup.policy", "compact"),
        ("segment.ms", "100"),
        ("min.cleanable.dirty.ratio", "0.01"),
        ("delete.retention.ms", "100"),
    ];
    live.topics.create("state", 1, &eager);
    let first = live.daemon();
    first.reaches("hushgraph_rounds_published_total", 150.0);
    drop(first);
    wait_until("compaction", || {
        let records = live.topics.read("state", "read_committed");
        let written = records.last().unwrap().offset as usize;
        records.len() < written / 5
    });
    let survivor = live.daemon();
    live.check(survivor);
}

#[test]
#[ignore = "needs TEST_BROKER"]
fn a_release_of_two_million_edges_arrives_whole() {
    const COUNT: usize = 2_000_000;
    let topics = Topics::on_full_broker("large", 1);
    topics.send((0..COUNT).map(|n| {
        Event::new(&format!("s{}", n % 2000), &format!("t{}", n / 2000))
            .weight(5.0)
            .encode(Encoding::Protobuf)
    }));
    let daemon = topics.daemon(&format!("{NEARLY_EXACT} --every {COUNT}~events"));
    daemon.reaches("hushgraph_rounds_published_total", 1.0);
    let fetched = totals_of_csv(&topics.command("fetch", "").succeeds());
    assert_eq!(fetched.len(), COUNT);
    assert!(fetched.values().all(|&weight| weight == 5));
    assert!(
        topics
            .read("releases", "read_committed")
            .iter()
            .all(|chunk| chunk.value.len() <= 512 << 10)
    );
}

/// Run it alone, since it pauses the broker for every other test too.
#[test]
#[ignore = "needs TEST_BROKER, and its process id in TEST_BROKER_PID"]
fn a_paused_broker_is_waited_for() {
    let broker = std::env::var("TEST_BROKER_PID").expect("TEST_BROKER_PID is set");
    let live = Live::start(
        "paused",
        2,
        "--every 20ms --property transaction.timeout.ms=10000",
    );
    let daemon = live.daemon();
    makes_progress(&daemon);
    Process::signal_id(&broker, "STOP");
    // Past the session's and the transaction's timeouts.
    sleep(Duration::from_secs(15));
    // The broker must be continued even if a request fails.
    let answers = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        [
            daemon.get("listen", "/readyz"),
            daemon.get("listen", "/healthz"),
        ]
    }));
    Process::signal_id(&broker, "CONT");
    let [ready, (health_status, _)] = answers.unwrap();
    assert_eq!(ready, (503, "waiting for the broker\n".into()));
    assert_eq!(health_status, 200);
    assert_eq!(daemon.becomes("running"), 200);
    live.check(daemon);
}
