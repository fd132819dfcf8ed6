//! The status page.

use std::collections::BTreeMap;

use super::private_status::{InstanceStatus, Phase, ShardStatus};
use super::public_status::{PublicStatus, ShardReleases};
use super::{PrivateStatus, RoundSummary};
use crate::display::escape::Markup;
use crate::display::html::{card, draw, error_bars, page, short_label, table};
use crate::display::words::{self, ERROR_BAR_CAVEAT, number};
use crate::reader::{Edge, Graph};

const LISTED_EDGES: usize = 14;
const DRAWN_EDGES: usize = 120;
const LISTED_LABEL_CHARACTERS: usize = 12;
/// Stands in a cell that has no value.
const NO_VALUE: &str = "–";
const REFRESH: &str = "<meta http-equiv=\"refresh\" content=\"5\">\n";

/// The markup that only the operator's page has.
#[derive(Default)]
struct PrivateParts {
    subtitle: String,
    panel: String,
}

pub(super) fn public(public: &PublicStatus) -> String {
    render(public, &PrivateParts::default())
}

pub(super) fn private(private_status: &PrivateStatus) -> String {
    let parts = private_parts(&private_status.lock());
    render(&private_status.public, &parts)
}

fn private_parts(status: &InstanceStatus) -> PrivateParts {
    let accepted = number(status.counts.events.accepted as f64);
    let late = number(status.counts.events.late as f64);
    let rejected = number(status.counts.rejected_total() as f64);
    let rows = status
        .shards
        .iter()
        .map(|(&shard, own)| shard_row(shard, own));
    let content = format!(
        "<p class=\"warning\">These counts are private. Share only the public \
         listener.</p><p>Since it started: {accepted} events accepted, {late} of them late; \
         {rejected} rejected.</p>{}",
        table(["shard", "sealed", "published", "lag", "state"], rows)
    );
    PrivateParts {
        subtitle: format!(" · {}", status.readiness().words()),
        panel: card("This instance", &content, ""),
    }
}

fn shard_row(shard: u32, status: &ShardStatus) -> [String; 5] {
    let phase = match status.phase {
        Phase::Restoring => "restoring",
        Phase::Running => "running",
        Phase::Finished => "finished",
    };
    [
        format!("{shard} ({phase})"),
        number(status.sealed as f64),
        number(status.published as f64),
        number(status.lag.records as f64),
        format!("{} kB", number(status.state_bytes as f64 / 1e3)),
    ]
}

fn render(public: &PublicStatus, private: &PrivateParts) -> String {
    let mut body = format!(
        "<h1>{} <small>hushgraph · {}{}</small></h1>",
        Markup(&public.stream),
        public.mechanism_name(),
        private.subtitle
    );
    body += &guarantee_card(public);

    let releases_by_shard = public.releases_by_shard().clone();
    let rounds = recent_rounds(&releases_by_shard);
    let panels = if let Some(latest) = rounds.first() {
        body += &headline_figures(latest);
        if let Some(span) = words::window(&latest.header) {
            body += &format!("<p>{span}</p>");
        }
        if releases_by_shard.len() < public.shards as usize {
            body += &format!(
                "<p class=\"warning\">This shows the {} of {} shards that this instance runs.</p>",
                releases_by_shard.len(),
                public.shards
            );
        }
        let graph = heaviest_graph(public, releases_by_shard);
        [
            graph_card(public, &graph),
            edges_card(&graph),
            rounds_card(&rounds),
        ]
        .concat()
    } else {
        card(
            "No release yet",
            "<p>This instance has no published round to show.</p>",
            "",
        )
    };
    body += &format!("<div class=\"columns\">{panels}{}</div>", private.panel);
    page(&format!("{} · hushgraph", public.stream), REFRESH, &body)
}

fn guarantee_card(public: &PublicStatus) -> String {
    let guarantee = &public.guarantee;
    let title = format!(
        "ε = {}, δ = {:e}, for ever",
        guarantee.epsilon, guarantee.delta
    );
    let promise = words::guarantee(guarantee, public.counts_events);
    card(&title, &format!("<p>{}</p>", Markup(&promise)), "")
}

/// Newest first, added up over the shards. If the shards have no round in common, the first one's.
fn recent_rounds(releases_by_shard: &BTreeMap<u32, ShardReleases>) -> Vec<RoundSummary> {
    let Some(first_shard) = releases_by_shard.values().next() else {
        return Vec::new();
    };
    let summed = |summary| add_other_shards(summary, releases_by_shard);
    let common: Vec<_> = first_shard.recent.iter().filter_map(summed).collect();
    if common.is_empty() {
        return first_shard.recent.iter().cloned().collect();
    }
    common
}

/// `None` if some shard has no summary of that round.
fn add_other_shards(
    of_first_shard: &RoundSummary,
    releases_by_shard: &BTreeMap<u32, ShardReleases>,
) -> Option<RoundSummary> {
    let mut sum = of_first_shard.clone();
    for releases in releases_by_shard.values().skip(1) {
        let own = releases
            .recent
            .iter()
            .find(|own| own.header.round == sum.header.round)?;
        sum.edges += own.edges;
        sum.weight += own.weight;
    }
    Some(sum)
}

/// The edges to draw, heaviest first.
struct HeaviestEdges {
    edges: Vec<Edge>,
    directed: bool,
}

fn heaviest_graph(
    public: &PublicStatus,
    releases_by_shard: BTreeMap<u32, ShardReleases>,
) -> HeaviestEdges {
    let directed = public.directed;
    let of_shards = releases_by_shard
        .into_values()
        .flat_map(|releases| releases.heaviest);
    let mut graph = Graph::empty(directed);
    graph.edit_edges(|edges| edges.extend(of_shards));
    let edges = graph.heaviest(DRAWN_EDGES).into_iter().cloned().collect();
    HeaviestEdges { edges, directed }
}

fn headline_figures(latest: &RoundSummary) -> String {
    let figure = |value: String, name: &str| format!("<div><b>{value}</b>{name}</div>");
    let figures = [
        figure(number(latest.header.round as f64), "latest round"),
        figure(number(latest.edges as f64), "edges published"),
        figure(number(latest.weight), "total weight"),
        figure(edge_stderr(latest), "standard error of an edge"),
    ];
    format!("<div class=\"figures\">{}</div>", figures.concat())
}

fn graph_card(public: &PublicStatus, heaviest: &HeaviestEdges) -> String {
    let caption = format!("Its {} heaviest edges.", heaviest.edges.len());
    let group_of = |label: &str| Some(public.groups.as_ref()?.table()?.name_of(label));
    card(
        "The released graph",
        &draw(&heaviest.edges, group_of),
        &caption,
    )
}

fn edges_card(heaviest: &HeaviestEdges) -> String {
    let edges = &heaviest.edges[..heaviest.edges.len().min(LISTED_EDGES)];
    let arrow = if heaviest.directed { "→" } else { "–" };
    let weights: Vec<_> = edges.iter().map(|edge| edge.weight).collect();
    let mut rows = Vec::new();
    for (edge, bar) in edges.iter().zip(error_bars(&weights)) {
        let source = short_label(&edge.source, LISTED_LABEL_CHARACTERS);
        let target = short_label(&edge.target, LISTED_LABEL_CHARACTERS);
        let mut weight = number(edge.weight.value);
        if let Some(stderr) = edge.weight.stderr {
            weight += &format!(" ± {}", number(2.0 * stderr));
        }
        rows.push([
            format!("<bdi>{source}</bdi> {arrow} <bdi>{target}</bdi>"),
            weight,
            bar,
        ]);
    }

    let caption = if weights.iter().any(|weight| weight.stderr.is_some()) {
        format!("Whiskers are two standard errors. {ERROR_BAR_CAVEAT}")
    } else {
        "The filter leaves out light stretches of an edge, so its weights lean low and have no \
         standard error."
            .into()
    };
    card(
        "Heaviest edges",
        &table(["edge", "weight", ""], rows.into_iter()),
        &caption,
    )
}

fn rounds_card(rounds: &[RoundSummary]) -> String {
    let rows = rounds.iter().map(|summary| {
        [
            number(summary.header.round as f64),
            summary
                .header
                .end
                .map_or(NO_VALUE.into(), |end| end.to_string()),
            number(summary.edges as f64),
            number(summary.weight),
            edge_stderr(summary),
        ]
    });
    let headings = ["round", "ended", "edges", "weight", "standard error"];
    card("Recent rounds", &table(headings, rows), "")
}

fn edge_stderr(summary: &RoundSummary) -> String {
    summary
        .edge_stderr
        .map_or(NO_VALUE.into(), |stderr| format!("±{}", number(stderr)))
}
