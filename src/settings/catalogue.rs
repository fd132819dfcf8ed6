//! Every setting, declared once, in the order of `--help`.
//!
//! One name serves as TOML key, flag and environment variable. The type says how the text is read
//! (see `value.rs`), and is an `Option` if the setting may have no value.

use std::path::PathBuf;
use std::time::Duration;

use tracing::Level;

use super::declaration::CommandName::{
    self, Describe, Evaluate, Fetch, Plan, Produce, Query, Release, Replay, Run, Serve, Status,
};
use super::declaration::{Declaration, Section, Setting};
use super::value::{
    ListenAddress, LogFormat, NamedMechanism, RoundLength, ThresholdKind, WrittenTime,
};
use crate::message::{Conditions, Encoding, Fields, InputFormat};
use crate::privacy::Measure;

pub(super) const KAFKA_COMMANDS: &[CommandName] =
    &[Run, Produce, Fetch, Query, Describe, Serve, Status];
const BUDGET_COMMANDS: &[CommandName] = &[Run, Replay, Release, Plan, Evaluate];
const BUDGET_COMMANDS_AND_PRODUCE: &[CommandName] =
    &[Run, Replay, Release, Plan, Evaluate, Produce];
const ZONE_COMMANDS: &[CommandName] =
    &[Run, Replay, Release, Plan, Evaluate, Produce, Fetch, Serve];
const SPENDING_COMMANDS: &[CommandName] = &[Run, Replay, Release];
const STREAM_COMMANDS: &[CommandName] = &[Run, Replay, Plan, Evaluate];

/// Defines each constant as it is written, and lists them all in `ALL`.
macro_rules! settings {
    ($(const $name:ident: $type:ty = $setting:expr;)*) => {
        $(pub(crate) const $name: $type = $setting;)*
        pub(super) const ALL: &[Declaration] = &[$($name.declaration),*];
    };
}

settings! {
    const STREAM: Setting<String> = Setting::new(Section::Top, "stream")
        .flag("NAME", &[Run, Replay, Produce, Fetch, Query, Describe, Serve, Status])
        .default("hushgraph")
        .fixed()
        .help("Names the consumer group, the transactional ids and the default topics");

    const SHARDS: Setting<u32> = Setting::new(Section::Top, "shards")
        .flag("N", &[Run, Produce, Plan])
        .default("1")
        .fixed()
        .help("How many shards the stream has, fixed when it is created");

    const LOG_FORMAT: Setting<LogFormat> = Setting::new(Section::Top, "log_format")
        .flag("FORMAT", &[Run, Serve])
        .default("text")
        .help("text or json");

    const LOG_LEVEL: Setting<Level> = Setting::new(Section::Top, "log_level")
        .flag("LEVEL", &[Run, Serve])
        .default("info")
        .help("error, warn, info or debug");

    const BROKERS: Setting<String> = Setting::new(Section::Kafka, "brokers")
        .flag("ADDRESSES", KAFKA_COMMANDS)
        .default("127.0.0.1:9092")
        .help("Bootstrap brokers");

    const INPUT_TOPIC: Setting<String> = Setting::new(Section::Kafka, "input_topic")
        .flag("TOPIC", &[Run, Produce])
        .default("edges")
        .fixed()
        .help("Where events come from");

    const OUTPUT_TOPIC: Setting<Option<String>> = Setting::new(Section::Kafka, "output_topic")
        .flag("TOPIC", &[Run, Fetch, Query, Describe, Serve])
        .described_default("STREAM-releases")
        .help("Where releases go");

    const STATE_TOPIC: Setting<Option<String>> = Setting::new(Section::Kafka, "state_topic")
        .flag("TOPIC", &[Run, Status])
        .described_default("STREAM-state")
        .help("Where the private state is kept");

    const DEAD_LETTER_TOPIC: Setting<Option<String>> =
        Setting::new(Section::Kafka, "dead_letter_topic")
            .flag("TOPIC", &[Run])
            .described_default("STREAM-rejects")
            .help("Where bad records go");

    const ACCEPT_INPUT_LOSS: Setting<bool> = Setting::new(Section::Kafka, "accept_input_loss")
        .switch(&[Run])
        .help("Go on although the input has lost unread records or its offsets have gone \
               backwards; events that are sent again may then count twice");

    const ACCEPT_COMPACTED_INPUT: Setting<bool> =
        Setting::new(Section::Kafka, "accept_compacted_input")
            .switch(&[Run])
            .help("Create a stream on a compacted input topic, which may delete events before \
                   they are read");

    const ACCEPT_MOVE: Setting<bool> = Setting::new(Section::Kafka, "accept_move")
        .switch(&[Run])
        .help("Go on from a state that is on another cluster, or that nothing confirms to be \
               current");

    const REPLICATION_FACTOR: Setting<Option<u16>> =
        Setting::new(Section::Kafka, "replication_factor")
            .flag("N", &[Run, Produce])
            .described_default("the cluster's")
            .help("The replicas of the topics that are created");

    const OAUTH_TOKEN_FILE: Setting<Option<PathBuf>> =
        Setting::new(Section::Kafka, "oauth_token_file")
            .flag("FILE", KAFKA_COMMANDS)
            .relative_to_config()
            .help("For OAUTHBEARER: a file that holds the token, and is read again as it changes");

    const INPUT_FORMAT: Setting<InputFormat> = Setting::new(Section::Input, "input_format")
        .flag("FORMAT", &[Run])
        .default("detected")
        .help("json, protobuf or avro, to reject records of any other format");

    const FIELDS: Setting<Option<Fields>> = Setting::new(Section::Input, "fields")
        .flag("MAP", &[Run])
        .help("Where records keep each part of an event, like source=caller.id,target=callee.id");

    const WHERE: Setting<Option<Conditions>> = Setting::new(Section::Input, "where")
        .flag("CONDITIONS", &[Run, Replay, Release, Produce, Evaluate])
        .help("Keep only the records or rows with these values, like \"op=c|r,table=calls\"");

    const SCHEMA_REGISTRY: Setting<Option<String>> =
        Setting::new(Section::Input, "schema_registry")
            .flag("URL", &[Run])
            .help("Where the schemas of Avro and protobuf records are");

    const SCHEMA_REGISTRY_SUBJECT: Setting<Option<String>> =
        Setting::new(Section::Input, "schema_registry_subject")
            .flag("SUBJECT", &[Run])
            .described_default("INPUT_TOPIC-value")
            .help("The subject of the records' schemas, like :.staging:calls-value in a context");

    const SCHEMA_REGISTRY_USER: Setting<Option<String>> =
        Setting::new(Section::Input, "schema_registry_user")
            .flag("NAME", &[Run])
            .help("For the registry's basic authentication");

    const SCHEMA_REGISTRY_PASSWORD_FILE: Setting<Option<PathBuf>> =
        Setting::new(Section::Input, "schema_registry_password_file")
            .flag("FILE", &[Run])
            .relative_to_config()
            .help("A file that holds that user's password");

    const SCHEMA_REGISTRY_CA_FILE: Setting<Option<PathBuf>> =
        Setting::new(Section::Input, "schema_registry_ca_file")
            .flag("FILE", &[Run])
            .relative_to_config()
            .described_default("the system's")
            .help("The certificate authorities that the registry's TLS is checked against");

    const UNKNOWN_SCHEMA_WAIT: Setting<Duration> =
        Setting::new(Section::Input, "unknown_schema_wait")
            .flag("DURATION", &[Run])
            .default("30s")
            .help("How long the registry must say that it lacks a schema before its records are \
                   rejected");

    const FAILING_SCHEMA_WAIT: Setting<Option<Duration>> =
        Setting::new(Section::Input, "failing_schema_wait")
            .flag("DURATION", &[Run])
            .described_default("for ever")
            .help("The same for a schema that gets errors while the registry answers for others");

    const PROTO_FILES: Setting<Option<Vec<PathBuf>>> = Setting::new(Section::Input, "proto_files")
        .flag("FILES", &[Run])
        .list_relative_to_config()
        .help("The .proto files of protobuf records that no registry describes");

    const PROTOBUF_TYPE: Setting<Option<String>> = Setting::new(Section::Input, "protobuf_type")
        .flag("TYPE", &[Run])
        .help("The message of those records: one from proto_files, or EdgeUpdate");

    const TIMEZONE: Setting<Option<String>> = Setting::new(Section::Input, "timezone")
        .flag("ZONE", &[Run, Replay, Release, Produce, Plan, Evaluate, Fetch, Query, Describe, Serve])
        .described_default("UTC")
        .help("For times that name no zone, and for days, weeks, months and years, like \
               Europe/Paris or +02:00; a stream with such rounds keeps it");

    const TIME_FORMAT: Setting<Option<String>> = Setting::new(Section::Input, "time_format")
        .flag("FORMAT", &[Run, Replay, Release, Produce, Evaluate])
        .help("For times in no standard form, like \"%d/%m/%Y %H:%M\"");

    const EPSILON: Setting<f64> = Setting::new(Section::Privacy, "epsilon")
        .flag("EPSILON", BUDGET_COMMANDS)
        .required("hushgraph plan explains it")
        .fixed()
        .help("The total privacy budget, from 0.001 to 10,000; smaller is more private");

    const DELTA: Setting<f64> = Setting::new(Section::Privacy, "delta")
        .flag("DELTA", BUDGET_COMMANDS)
        .default("1e-9")
        .fixed()
        .help("The slack in the guarantee, at most 0.01; keep it far under one over the number \
               of events or people. With 0, only known edges and groups are published");

    const SENSITIVITY: Setting<f64> = Setting::new(Section::Privacy, "sensitivity")
        .flag("WEIGHT", BUDGET_COMMANDS)
        .default("1")
        .fixed()
        .help("The heaviest event that is hidden; a heavier one may be published outright");

    const CLAMP: Setting<bool> = Setting::new(Section::Privacy, "clamp")
        .switch(BUDGET_COMMANDS)
        .fixed()
        .help("Cut every event down to the sensitivity");

    const MECHANISM: Setting<NamedMechanism> = Setting::new(Section::Privacy, "mechanism")
        .flag("NAME", BUDGET_COMMANDS)
        .default("auto")
        .fixed()
        .help("handover, tracking or filter; for one release also walk or public. auto takes \
               handover, or tracking under large bounds; for one release, filter if that will do");

    const VERTEX_SHARE: Setting<Option<f64>> = Setting::new(Section::Privacy, "vertex_share")
        .flag("SHARE", BUDGET_COMMANDS)
        .fixed()
        .help("The share of the budget for vertex strengths: by default 0.25, or 0.1 with \
               groups, or 0.2 under tracking");

    const THRESHOLD: Setting<ThresholdKind> = Setting::new(Section::Privacy, "threshold")
        .flag("KIND", BUDGET_COMMANDS)
        .default("tight")
        .fixed()
        .help("The filter's threshold: tight, or paper with --vertex-count");

    const VERTEX_COUNT: Setting<Option<u64>> = Setting::new(Section::Privacy, "vertex_count")
        .flag("N", BUDGET_COMMANDS)
        .fixed()
        .help("The public number of vertices, for the paper's threshold");

    const KNOWN_EDGES: Setting<Option<PathBuf>> = Setting::new(Section::Privacy, "known_edges")
        .flag("FILE", BUDGET_COMMANDS)
        .relative_to_config()
        .fixed()
        .help("Edges whose existence is public, which are always listed");

    const GROUPS: Setting<Option<PathBuf>> = Setting::new(Section::Privacy, "groups")
        .flag("FILE", BUDGET_COMMANDS)
        .relative_to_config()
        .fixed()
        .help("A public table of vertex,group, or with the columns in levels; the weight between \
               every two groups is released too");

    const LEVELS: Setting<Option<Vec<String>>> = Setting::new(Section::Privacy, "levels")
        .flag("NAMES", BUDGET_COMMANDS)
        .repeatable()
        .fixed()
        .help("Up to four levels of groups: columns of groups, or else properties of zones, or \
               resolutions that are coarser than cells");

    const VERTEX_COLUMN: Setting<Option<String>> = Setting::new(Section::Privacy, "vertex_column")
        .flag("NAME", &[Run, Replay, Release, Plan, Evaluate, Fetch, Serve])
        .described_default("vertex, or else the first")
        .help("The vertex's column in groups and positions");

    const GROUP_SHARE: Setting<Option<f64>> = Setting::new(Section::Privacy, "group_share")
        .flag("SHARE", BUDGET_COMMANDS)
        .fixed()
        .help("The share of the budget for pairs of groups: by default 0.3, or 0.05 under \
               tracking");

    const MEASURE_SHARE: Setting<f64> = Setting::new(Section::Privacy, "measure_share")
        .flag("SHARE", BUDGET_COMMANDS)
        .default("0.5")
        .fixed()
        .help("The share of the budget for measures; the other shares are of the rest");

    const MAX_EVENTS_PER_CONTRIBUTOR: Setting<Option<u32>> =
        Setting::new(Section::Privacy, "max_events_per_contributor")
            .flag("N", BUDGET_COMMANDS_AND_PRODUCE)
            .fixed()
            .help("Hide all of each contributor's own events; each keeps their first N");

    const MAX_EDGES_PER_CONTRIBUTOR: Setting<Option<u32>> =
        Setting::new(Section::Privacy, "max_edges_per_contributor")
            .flag("N", BUDGET_COMMANDS_AND_PRODUCE)
            .fixed()
            .help("The same, where each keeps at most N distinct edges");

    const MAX_EVENTS_PER_EDGE: Setting<Option<u32>> =
        Setting::new(Section::Privacy, "max_events_per_edge")
            .flag("N", BUDGET_COMMANDS_AND_PRODUCE)
            .fixed()
            .help("With either, each keeps N events on an edge; at 1, a weight counts people");

    const ALLOWANCE_PERIOD: Setting<Option<RoundLength>> =
        Setting::new(Section::Privacy, "allowance_period")
            .flag("PERIOD", STREAM_COMMANDS)
            .fixed()
            .help("Renew those bounds this often, like 1d; only a contributor's events in one \
                   period are then hidden together");

    const NEGATIVE_WEIGHTS: Setting<bool> = Setting::new(Section::Privacy, "negative_weights")
        .switch(BUDGET_COMMANDS_AND_PRODUCE)
        .fixed()
        .help("Let an event take weight away, as a correction");

    const LEDGER: Setting<Option<PathBuf>> = Setting::new(Section::Privacy, "ledger")
        .flag("FILE", SPENDING_COMMANDS)
        .relative_to_config()
        .help("Record the budget of each run, or new stream, in this file before any output");

    const MAX_TOTAL_EPSILON: Setting<Option<f64>> =
        Setting::new(Section::Privacy, "max_total_epsilon")
            .flag("EPSILON", SPENDING_COMMANDS)
            .help("Refuse to take the ledger's total past this");

    const DIRECTED: Setting<bool> = Setting::new(Section::Graph, "directed")
        .switch(&[Run, Replay, Release, Produce, Query, Serve, Plan, Evaluate])
        .fixed()
        .help("An edge from a to b differs from one from b to a");

    const BIPARTITE: Setting<bool> = Setting::new(Section::Graph, "bipartite")
        .switch(&[Run, Replay, Release, Produce, Evaluate])
        .fixed()
        .help("Sources and targets are different kinds of vertex, labelled source:X and target:X");

    const CELLS: Setting<Option<u32>> = Setting::new(Section::Graph, "cells")
        .flag("RESOLUTION", BUDGET_COMMANDS_AND_PRODUCE)
        .fixed()
        .help("Make each end of an event the H3 cell of its coordinates, from 0 to 15; at 8 a cell \
               is about a kilometre across");

    const ZONES: Setting<Option<PathBuf>> = Setting::new(Section::Graph, "zones")
        .flag("FILE", ZONE_COMMANDS)
        .relative_to_config()
        .fixed()
        .help("Make each end the polygon of this public GeoJSON file that holds it, or else \"outside\"");

    const ZONE_PROPERTY: Setting<Option<String>> = Setting::new(Section::Graph, "zone_property")
        .flag("NAME", ZONE_COMMANDS)
        .described_default("name, or else the feature's id")
        .help("The property that names a zone");

    const BY: Setting<Option<Vec<String>>> = Setting::new(Section::Graph, "by")
        .flag("FIELDS", BUDGET_COMMANDS_AND_PRODUCE)
        .repeatable()
        .fixed()
        .help("Release a graph for each category: up to three columns or fields, or hour and \
               weekday of the local time");

    const MEASURE: Setting<Option<Vec<Measure>>> = Setting::new(Section::Graph, "measure")
        .flag("NAME=LO..HI", BUDGET_COMMANDS_AND_PRODUCE)
        .repeatable()
        .fixed()
        .help("Release each edge's mean and total of a column or field, clamped to a public range, \
               like duration=0..3600; up to four times");

    const EVERY: Setting<RoundLength> = Setting::new(Section::Rounds, "every")
        .flag("PERIOD", STREAM_COMMANDS)
        .default("1m")
        .fixed()
        .help("A round's length, like 10ms or 24h; or local days, weeks, months or years, like 1d, \
               1w, 3mo or 1y; or \"1000 events\"");

    const START: Setting<Option<WrittenTime>> = Setting::new(Section::Rounds, "start")
        .flag("TIME", &[Run, Replay, Release, Evaluate])
        .fixed()
        .help("When round 1, or a single release, begins; earlier events are skipped");

    const END: Setting<Option<WrittenTime>> = Setting::new(Section::Rounds, "end")
        .flag("TIME", &[Run, Replay, Release, Evaluate])
        .help("When the stream, or a single release, ends; events from then on are skipped");

    const BACKFILL: Setting<bool> = Setting::new(Section::Rounds, "backfill")
        .switch(&[Run])
        .help("Allow a new stream to start over an hour ago");

    const GRACE: Setting<Duration> = Setting::new(Section::Rounds, "grace")
        .flag("DURATION", &[Run])
        .default("5s")
        .help("How long after its end a round waits for events");

    const MAX_AHEAD: Setting<Duration> = Setting::new(Section::Rounds, "max_ahead")
        .flag("DURATION", &[Run])
        .default("1h")
        .help("Reject events this far past the wall clock");

    const WINDOW: Setting<Option<RoundLength>> = Setting::new(Section::Rounds, "window")
        .flag("PERIOD", STREAM_COMMANDS)
        .fixed()
        .help("Release only this much of the recent past, like 7d; it erases no event and no \
               earlier release");

    const PER_ROUND: Setting<bool> = Setting::new(Section::Rounds, "per_round")
        .switch(STREAM_COMMANDS)
        .help("Release each round's table alone; the same as a window of one round");

    const HORIZON: Setting<Option<u64>> = Setting::new(Section::Rounds, "horizon")
        .flag("ROUNDS", STREAM_COMMANDS)
        .described_default("65536, or the window, or a file's number of rounds")
        .fixed()
        .help("The rounds that the noise is tuned for");

    const ENCODING: Setting<Encoding> = Setting::new(Section::Output, "encoding")
        .flag("ENCODING", &[Run, Produce])
        .default("protobuf")
        .help("protobuf or json");

    const DELTAS: Setting<bool> = Setting::new(Section::Output, "deltas")
        .switch(&[Run])
        .help("Publish changes between snapshots; filter only");

    const MIN_WEIGHT: Setting<Option<f64>> = Setting::new(Section::Output, "min_weight")
        .flag("WEIGHT", &[Replay, Release, Fetch])
        .help("Leave out the edges whose released weight is less, and record that in the output");

    const POSITIONS: Setting<Option<PathBuf>> = Setting::new(Section::Output, "positions")
        .flag("FILE", &[Replay, Release, Fetch, Serve])
        .relative_to_config()
        .help("A public table of each vertex's latitude and longitude, for GeoJSON and the map");

    const LISTEN: Setting<ListenAddress> = Setting::new(Section::Http, "listen")
        .flag("ADDRESS", &[Run])
        .default("127.0.0.1:9464")
        .help("The operator's listener, which shows private counts, or off");

    const PUBLIC_LISTEN: Setting<Option<ListenAddress>> =
        Setting::new(Section::Http, "public_listen")
            .flag("ADDRESS", &[Run])
            .help("A listener that shows only what follows from the releases");
}
