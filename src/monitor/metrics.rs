//! Every metric, declared once. `docs/monitoring.md` lists them.
//!
//! Each scrape fills a fresh registry, so a shard that has moved away leaves no stale series, and
//! the public registry is never in reach of anything private.

use metrics::{Label, counter, describe_counter, describe_gauge, gauge};
use metrics_exporter_prometheus::PrometheusBuilder;

use super::latencies::Latencies;
use super::private_status::{InstanceStatus, ShardStatus};
use super::public_status::{PublicStatus, ShardReleases};
use super::{PrivateStatus, RecordCounts};
use crate::graph::Rejection;
use crate::privacy::Measure;

const PERCENTILES: [f64; 3] = [50.0, 99.0, 100.0];

pub(super) fn public(public: &PublicStatus) -> String {
    render(|| report_public(public))
}

pub(super) fn private(private_status: &PrivateStatus) -> String {
    render(|| {
        report_public(&private_status.public);
        let status = private_status.lock();
        report_private(&status);
        report_measures(&private_status.public.measures, &status.counts);
    })
}

fn render(report: impl FnOnce()) -> String {
    let recorder = PrometheusBuilder::new().build_recorder();
    metrics::with_local_recorder(&recorder, report);
    recorder.handle().render()
}

/// One series, which is reported once it is given a value.
#[derive(Clone)]
struct Metric {
    name: &'static str,
    help: &'static str,
    labels: Vec<Label>,
}

impl Metric {
    fn new(name: &'static str, help: &'static str) -> Self {
        Self {
            name,
            help,
            labels: Vec::new(),
        }
    }

    fn with(mut self, label: &'static str, value: impl ToString) -> Self {
        self.labels.push(Label::new(label, value.to_string()));
        self
    }

    /// With `None`, the series is left out.
    fn gauge(self, value: impl Into<Option<f64>>) {
        if let Some(value) = value.into() {
            describe_gauge!(self.name, self.help);
            gauge!(self.name, self.labels).set(value);
        }
    }

    fn counter(self, value: u64) {
        describe_counter!(self.name, self.help);
        counter!(self.name, self.labels).absolute(value);
    }

    fn percentiles(self, latencies: &Latencies) {
        for percentile in PERCENTILES {
            self.clone()
                .with("percentile", percentile)
                .gauge(latencies.seconds_at(percentile));
        }
    }
}

fn report_public(public: &PublicStatus) {
    let guarantee = public.guarantee;
    Metric::new("hushgraph_info", "The stream and its mechanism.")
        .with("stream", &public.stream)
        .with("mechanism", public.mechanism_name())
        .with("unit", guarantee.unit())
        .with("version", env!("CARGO_PKG_VERSION"))
        .gauge(1.0);
    Metric::new(
        "hushgraph_epsilon",
        "The stream's total epsilon. It never grows.",
    )
    .gauge(guarantee.epsilon);
    Metric::new("hushgraph_delta", "The stream's total delta.").gauge(guarantee.delta);
    Metric::new(
        "hushgraph_sensitivity",
        "The heaviest event that is hidden.",
    )
    .gauge(guarantee.sensitivity);
    Metric::new(
        "hushgraph_shards",
        "The stream's shards, over all instances.",
    )
    .gauge(f64::from(public.shards));
    for (&shard, releases) in &*public.releases_by_shard() {
        report_releases(shard, releases);
    }
}

fn report_releases(shard: u32, releases: &ShardReleases) {
    let latest = &releases.recent[0];
    Metric::new("hushgraph_published_round", "The last round published.")
        .with("shard", shard)
        .gauge(releases.last_round as f64);
    Metric::new("hushgraph_published_edges", "Edges in the last release.")
        .with("shard", shard)
        .gauge(latest.edges as f64);
    Metric::new(
        "hushgraph_published_weight",
        "Total weight of the last release.",
    )
    .with("shard", shard)
    .gauge(latest.weight);
    Metric::new(
        "hushgraph_edge_stderr",
        "Standard error of an edge in the last release.",
    )
    .with("shard", shard)
    .gauge(latest.edge_stderr);
    Metric::new(
        "hushgraph_vertex_stderr",
        "Standard error of a strength in the last release.",
    )
    .with("shard", shard)
    .gauge(latest.vertex_stderr);
}

fn report_private(status: &InstanceStatus) {
    report_records(&status.counts);
    report_work(status);
    report_latencies(status);
    for (&shard, own) in &status.shards {
        report_shard(shard, own);
    }
    Metric::new("hushgraph_ready", "1 when /readyz succeeds.")
        .gauge(f64::from(status.readiness().is_ready()));
    Metric::new("hushgraph_shards_owned", "Shards that this instance holds.")
        .gauge(status.shards.len() as f64);
    Metric::new(
        "process_resident_memory_bytes",
        "Resident memory of the process.",
    )
    .gauge(resident_bytes());
}

fn report_records(counts: &RecordCounts) {
    let events = counts.events;
    Metric::new(
        "hushgraph_events_total",
        "Events accepted and checkpointed.",
    )
    .counter(events.accepted);
    Metric::new(
        "hushgraph_events_late_total",
        "Accepted events whose own round had closed.",
    )
    .counter(events.late);
    Metric::new(
        "hushgraph_events_capped_total",
        "Accepted events whose weight was cut down.",
    )
    .counter(events.capped);
    Metric::new(
        "hushgraph_events_heavy_total",
        "Accepted events heavier than the sensitivity.",
    )
    .counter(events.heavy);

    let skipped = |cause| {
        Metric::new(
            "hushgraph_events_skipped_total",
            "Valid records that belong to no round.",
        )
        .with("cause", cause)
    };
    skipped("before_start").counter(events.before_start);
    skipped("after_end").counter(events.after_end);
    skipped("period_closed").counter(events.period_closed);
    skipped("tombstone").counter(counts.tombstones);
    skipped("where").counter(counts.filtered);

    for (rejection, count) in Rejection::ALL.into_iter().zip(counts.rejected) {
        Metric::new(
            "hushgraph_events_rejected_total",
            "Records sent to the dead-letter topic.",
        )
        .with("cause", rejection.cause())
        .counter(count);
    }
}

fn report_measures(measures: &[Measure], counts: &RecordCounts) {
    for (position, measure) in measures.iter().enumerate() {
        let replaced = |cause| {
            Metric::new(
                "hushgraph_measure_values_replaced_total",
                "Values of a measure that were not counted as they came.",
            )
            .with("measure", &measure.name)
            .with("cause", cause)
        };
        replaced("clamped").counter(counts.events.measures_clamped[position]);
        replaced("missing").counter(counts.events.measures_missing[position]);
    }
}

fn report_work(status: &InstanceStatus) {
    Metric::new(
        "hushgraph_rounds_sealed_total",
        "Rounds sealed, over all shards.",
    )
    .counter(status.rounds_sealed);
    Metric::new(
        "hushgraph_rounds_published_total",
        "Rounds published, over all shards.",
    )
    .counter(status.rounds_published);
    Metric::new(
        "hushgraph_recoveries_total",
        "Times that a shard was interrupted and had to restore.",
    )
    .counter(status.recoveries);
    Metric::new(
        "hushgraph_tree_entries_processed_total",
        "Entries merged, filtered or considered for discovery.",
    )
    .counter(status.entries_processed);
    Metric::new(
        "hushgraph_weight_dropped_total",
        "Weight that contributor bounds have dropped, to the nearest whole number.",
    )
    .counter(status.weight_dropped.round() as u64);
    Metric::new(
        "hushgraph_state_written_bytes_total",
        "Bytes written to the state topic.",
    )
    .counter(status.state_bytes_written);
}

fn report_latencies(status: &InstanceStatus) {
    Metric::new(
        "hushgraph_close_latency_seconds",
        "Time to merge, noise and encode a round.",
    )
    .percentiles(&status.close_latency);
    Metric::new("hushgraph_commit_latency_seconds", "Time of a transaction.")
        .percentiles(&status.commit_latency);
    Metric::new(
        "hushgraph_release_latency_seconds",
        "Time from a round falling due to its publication.",
    )
    .percentiles(&status.release_latency);
}

fn report_shard(shard: u32, status: &ShardStatus) {
    let age = status.published_at.map(|at| at.elapsed().as_secs_f64());
    Metric::new(
        "hushgraph_release_age_seconds",
        "Time since the last release, or since the shard started.",
    )
    .with("shard", shard)
    .gauge(age);
    Metric::new("hushgraph_sealed_round", "The last round sealed.")
        .with("shard", shard)
        .gauge(status.sealed as f64);
    Metric::new(
        "hushgraph_rounds_behind",
        "Rounds that are due and not yet published.",
    )
    .with("shard", shard)
    .gauge(status.rounds_behind as f64);
    Metric::new("hushgraph_lag_records", "Input offsets not yet read.")
        .with("shard", shard)
        .gauge(status.lag.records as f64);
    Metric::new(
        "hushgraph_held_back_records",
        "Input offsets behind a producer's open transaction.",
    )
    .with("shard", shard)
    .gauge(status.lag.held_back as f64);
    Metric::new(
        "hushgraph_waiting_for_registry",
        "1 while a record waits for a schema registry that gives no answer.",
    )
    .with("shard", shard)
    .gauge(f64::from(status.waits_for_registry));
    Metric::new("hushgraph_tree_entries", "Sums held in the tree.")
        .with("shard", shard)
        .gauge(status.work.tree_entries as f64);
    Metric::new("hushgraph_tree_memory_bytes", "Memory of the tree's nodes.")
        .with("shard", shard)
        .gauge(status.work.tree_bytes as f64);
    Metric::new("hushgraph_state_bytes", "Size of the live state records.")
        .with("shard", shard)
        .gauge(status.state_bytes as f64);
}

/// On Linux only.
fn resident_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?;
    let kibibytes: f64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0)
}
