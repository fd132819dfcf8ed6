//! Makes one private graph from a static edge list.

use std::path::PathBuf;

use anyhow::Result;

use super::losses::Losses;
use super::spending::{Spending, entry_of_release};
use super::warnings::{explain_if_empty, tell_of_measures, warn_of_settings, warn_of_weights};
use super::{Job, Needs};
use crate::engine::{Admission, AdmissionCounts, Placement};
use crate::files::read::{Visitor, read_labels};
use crate::graph::{Event, Grid};
use crate::mechanism::{PrivacyChoice, PrivateGraph};
use crate::privacy::{Key, Mechanism, Privacy, TreeShape, ensure_setting};
use crate::reader::Snapshot;
use crate::settings::{Settings, catalogue};

#[derive(Clone, Default, clap::Args)]
pub(crate) struct WalkOptions {
    /// For the walk: the public list of vertices, one label a line
    #[arg(long, value_name = "FILE")]
    pub vertices: Option<PathBuf>,
    /// For the walk: the number of edges, if that is public [default: a noisy count]
    #[arg(long, value_name = "N", requires = "vertices")]
    edge_count: Option<u64>,
}

impl WalkOptions {
    /// An empty graph for the mechanism, once it is checked to have the public list it needs.
    pub fn graph(&self, privacy: Privacy, directed: bool) -> Result<PrivateGraph> {
        ensure_setting!(
            self.vertices.is_some() == (privacy.mechanism == Mechanism::Walk),
            "--mechanism walk and --vertices, the public list of vertices, go together"
        );
        ensure_setting!(
            privacy.mechanism != Mechanism::Public || !privacy.known_edges.is_empty(),
            "--mechanism public needs --known-edges, a public list of at least one edge"
        );

        let Some(path) = &self.vertices else {
            return Ok(PrivateGraph::new(privacy, directed)?);
        };
        let labels = read_labels(path)?;
        let vertices = labels.iter().map(String::as_str);
        Ok(PrivateGraph::for_walk(
            privacy,
            directed,
            vertices,
            self.edge_count,
        )?)
    }
}

/// Each call spends the budget again.
pub(crate) fn release(job: Job<'_>, walk: &WalkOptions) -> Result<Snapshot> {
    let settings = job.settings;
    let needs = Needs::of_one_off(settings)?;
    ensure_setting!(
        !settings.is_given(catalogue::ALLOWANCE_PERIOD),
        "allowance_period is for streams, and one release has no rounds; leave it out for bounds \
         over all the events, or use hushgraph replay"
    );
    let one_round = TreeShape::new(1, None)?;
    let privacy = privacy_of(settings)?.best_for(one_round)?;
    warn_of_settings(settings, &privacy, job.reporter)?;
    let spending = Spending::check(settings, &entry_of_release(&privacy))?;
    let mut sink = GraphSink {
        graph: walk.graph(privacy.clone(), settings.get(catalogue::DIRECTED)?)?,
        grid: privacy.grid(),
        has_bounds: privacy.bounds().is_some(),
        counts: AdmissionCounts::default(),
    };

    if settings.is_by_time()? {
        sink.graph.set_zone(settings.zone()?);
    }

    let report = job.read(needs, &mut sink)?;
    warn_of_weights(sink.counts, &report, &privacy, job.reporter);
    tell_of_measures(sink.counts, &privacy, job.reporter);

    spending.record(&entry_of_release(&privacy), job.reporter)?;
    let snapshot = Snapshot::from(&sink.graph.release(Key::generate()));
    explain_if_empty(&snapshot.graph, &privacy, one_round, job.reporter);

    let graph = &sink.graph;
    let mut losses = Losses::default();
    losses.add(&snapshot.graph, graph.coverage(snapshot.graph.row_keys()));
    losses.tell(
        graph.weight_counted(),
        graph.weight_dropped(),
        &privacy,
        job.reporter,
    );
    Ok(snapshot)
}

/// Adds events to a graph, and counts those whose weight deserves a warning.
struct GraphSink {
    graph: PrivateGraph,
    grid: Grid,
    has_bounds: bool,
    counts: AdmissionCounts,
}

impl Visitor for GraphSink {
    #[inline]
    fn visit(&mut self, event: &Event<'_>, times: u32) -> Result<()> {
        let admission = Admission {
            measures: self.graph.add_repeated(event, times)?,
            ..Admission::of(self.grid.round(event.weight), Placement::OnTime)
        };
        self.counts.count_repeated(admission, times.into());
        Ok(())
    }

    /// Bounds keep a contributor's first rows on an edge.
    fn ignores_order(&self) -> bool {
        !self.has_bounds
    }

    fn prefetch(&self, events: &[Event<'_>]) {
        self.graph.prefetch(events);
    }
}

/// `auto` is `filter` if that will do. It has no public lists, contributor bounds or negative weights.
fn privacy_of(settings: &Settings) -> Result<PrivacyChoice> {
    let has_lists = settings.has_groups() || settings.is_given(catalogue::KNOWN_EDGES);
    if settings.named_mechanism()?.is_some() || has_lists || settings.rules_out_filter()? {
        return settings.privacy();
    }
    settings
        .with(catalogue::MECHANISM, Mechanism::Filter.name())
        .privacy()
}
