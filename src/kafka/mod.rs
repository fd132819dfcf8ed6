//! The only code that names rdkafka.
//!
//! Start at `log.rs`, the narrow trait through which a shard sees Kafka; `shard_log.rs` implements
//! it. `feed.rs` is how readers find releases, `lease.rs` is the consumer group, and `topics.rs`
//! creates and checks topics. `registry.rs` and `oauth/` call the services beside a cluster.
//!
//! What Kafka or its client does, and what hushgraph does about it:
//!
//! - A consumer backs off for a second when its queue is full. hushgraph sets
//!   `fetch.queue.backoff.ms` to 5.
//! - A consumer checks its queue only between fetches, and a fetched record takes many times its
//!   size in memory. All partitions share one fetch of 4 MiB, and the input's queue is full at
//!   30,000 records.
//! - Taking a record from a consumer costs about as much as decoding it. In a backlog, another thread
//!   takes the next records meanwhile, and a position stops at the first that has not been visited.
//! - `auto.offset.reset` would jump over lost records. hushgraph sets that to `error`, and always
//!   assigns offsets from the state.
//! - Transaction markers and compaction leave gaps in offsets. hushgraph judges "caught up" by the
//!   consumer's position, never by the last record seen.
//! - Under `read_committed`, a partition ends at its last stable offset. hushgraph measures lag to
//!   the high watermark, and reads the state that far.
//! - A broker may remove a partition's last transaction marker. A restore that stalls writes a
//!   record after the end. Reading that record proves that nothing is left.
//! - A commit that times out may still succeed, and a lone producer can be reported as fenced.
//!   Every such error leads to the one way to recover, after three seconds that confirm the lease.
//! - A successor's writes can look like damage to an instance that is still restoring. hushgraph
//!   refuses a state only if the state's end offset has not moved.
//! - rust-rdkafka's flush sleeps in slices of 100 ms. `Sender` polls for delivery reports itself
//!   before it commits.
//! - A client keeps histograms for each broker, in case the cluster subscribes to its metrics. Only
//!   the input's consumer and the producers do. For the others, `enable.metrics.push` defaults to
//!   `false`, which saves that memory.
//! - A waiting fetch holds up its connection. hushgraph asks for offsets on other clients.
//! - Dropping a client, or committing offsets after a coordinator has gone, can block without
//!   limit. hushgraph makes such calls on a thread that can be left behind, and sets the producer's
//!   `metadata.recovery.strategy` to `none`.
//! - rust-rdkafka asks for an OAuth token only when a client is polled, and its admin client cannot
//!   be. `kafka/oauth/supply.rs` sets the token through librdkafka itself. That is the library's
//!   one `unsafe` call. The binary has another, which sets an option of its allocator.
//! - librdkafka allocates each record on one thread, and frees it on another. The binary replaces
//!   the system's allocator with mimalloc, under which neither waits for the other.
//! - rust-rdkafka panics at a header whose name is not UTF-8. hushgraph catches that, and passes
//!   the header over.
//! - One refused topic fails the whole transaction, and librdkafka does not say which topic it was.
//!   hushgraph then tries each topic in a transaction of its own.

mod admin;
mod callbacks;
mod client;
mod deadline;
mod durability;
mod embedded;
mod error_codes;
mod errors;
mod feed;
mod http;
mod input;
mod lease;
mod log;
mod oauth;
mod oauth_settings;
mod offsets;
mod permissions;
mod producer;
mod registry;
mod search;
mod sender;
mod settings;
mod shard_log;
mod taken;
mod topic_reader;
mod topics;

pub(crate) use deadline::within;
pub(crate) use embedded::EmbeddedBroker;
pub(crate) use feed::ReleaseFeed;
pub(crate) use http::{Authorities, Login};
pub(crate) use lease::Lease;
pub(crate) use log::{
    DeadLetter, Fault, GroupProgress, InputBounds, InputRecord, Isolation, Log, OutputRecord,
    OutputTail, StateVisitor, Transaction,
};
pub(crate) use permissions::WriteCheck;
pub(crate) use registry::{NoSchema, Registry, Subject};
pub(crate) use sender::Sender;
pub(crate) use settings::KafkaSettings;
pub(crate) use shard_log::KafkaLog;
pub(crate) use topic_reader::TopicReader;
pub(crate) use topics::{prepare_input_topic, prepare_topics, watch_input_policy};
