//! The statement that goes out with released data. It reads a release's header and nothing else.

use serde_json::{Map, Value, json};

use super::category::attributes_json;
use super::guarantee::guarantee_json;
use crate::display::escape::Markdown;
use crate::display::text::wrap;
use crate::display::words::{self, ERROR_BAR_CAVEAT, count, exact_number, number};
use crate::graph::Zone;
use crate::mechanism::{Guarantee, Header, TypicalErrors};
use crate::privacy::Mechanism;
use crate::reader::Snapshot;

pub(crate) struct Statement<'a> {
    /// The last of the rounds that are described.
    last: &'a Snapshot,
    first_round: u64,
    threshold: Option<f64>,
}

impl<'a> Statement<'a> {
    pub fn of(last: &'a Snapshot, first_round: u64) -> Self {
        let errors = TypicalErrors {
            edges: last.edge_stderr,
            strengths: last.vertex_stderr,
            group_pairs: last.group_stderr,
        };
        let noise_model = last.header.guarantee.mechanism.noise_model();
        let of_edges = noise_model.filter(|_| last.header.chosen_level.is_none());
        Self {
            last,
            first_round,
            threshold: of_edges.and_then(|model| model.edge_threshold(&last.header, errors)),
        }
    }

    /// As JSON, or else as Markdown.
    pub fn to_text(&self, is_json: bool) -> String {
        if is_json {
            return format!("{:#}", self.to_json());
        }
        let mut parts = vec![match self.header().stream.as_str() {
            "" => "# About this release".to_owned(),
            stream => format!("# About the releases of {}", Markdown(stream)),
        }];
        for (_, heading, words) in self.sections() {
            parts.push(format!("## {heading}"));
            parts.push(wrap(&Markdown(&words).to_string()));
        }
        parts.push("## What is not covered".into());
        let item = |limit: &String| format!("- {}", wrap(limit).replace('\n', "\n  "));
        parts.push(
            self.limits()
                .iter()
                .map(item)
                .collect::<Vec<_>>()
                .join("\n"),
        );
        parts.join("\n\n")
    }

    fn to_json(&self) -> Value {
        let header = self.header();
        let (start, end) = self.span().unzip();
        let mut json = guarantee_json(header);
        let sections = self.sections().into_iter();
        let sections: Map<_, _> = sections
            .map(|(key, _, words)| (key.into(), words.into()))
            .collect();
        let facts = [
            ("stream", json!(header.stream)),
            ("directed", json!(header.directed)),
            ("first_round", json!(self.first_round)),
            ("last_round", json!(header.round)),
            ("start", json!(start)),
            ("end", json!(end)),
            (
                "every",
                json!(header.schedule().map(|rounds| rounds.length)),
            ),
            ("timezone", json!(header.timezone())),
            ("window", json!(header.window)),
            ("edge_stderr", json!(self.last.edge_stderr)),
            ("vertex_stderr", json!(self.last.vertex_stderr)),
            ("group_stderr", json!(self.last.group_stderr)),
            ("edge_threshold", json!(self.threshold)),
            ("floor", json!(self.last.floor)),
            ("min_weight", json!(self.last.min_weight)),
            ("sections", sections.into()),
            ("not_covered", json!(self.limits())),
        ];
        for (key, value) in facts {
            json[key] = value;
        }
        if !header.levels.is_empty() {
            json["levels"] = header
                .levels
                .iter()
                .map(|level| json!(level.name))
                .collect();
        }
        // The statement reads the header alone, so it names no category.
        for (key, value) in attributes_json(&self.last.graph) {
            if key == "by" || key == "measures" {
                json[key] = value;
            }
        }
        json
    }

    fn header(&self) -> &Header {
        &self.last.header
    }

    fn guarantee(&self) -> &Guarantee {
        &self.header().guarantee
    }

    /// Each one's key, heading and words.
    fn sections(&self) -> Vec<(&'static str, &'static str, String)> {
        let hidden = guarantee_json(self.header())["words"]
            .as_str()
            .unwrap_or_default()
            .to_owned();
        let mut sections = vec![
            ("hidden", "What is hidden", hidden),
            ("budget", "The budget", self.budget()),
            ("bounds", "The bounds", self.bounds()),
            ("periods", "The periods", self.periods()),
            ("noise", "The noise", self.noise()),
            ("threshold", "The threshold", self.appearance()),
            (
                "missing_rows",
                "What a missing row means",
                self.missing_rows(),
            ),
        ];
        let header = self.header();
        sections.extend(
            words::categories(&header.by).map(|words| ("categories", "The categories", words)),
        );
        let measures = words::measures(&header.measures, header.guarantee.measure_share);
        sections.extend(measures.map(|words| ("measures", "The measures", words)));
        sections.extend(words::levels(&header.levels).map(|words| ("levels", "The levels", words)));
        sections
    }

    fn budget(&self) -> String {
        let Guarantee {
            epsilon,
            delta,
            mechanism,
            ..
        } = *self.guarantee();
        let scope = match self.header().stream.as_str() {
            "" => "this release",
            _ => "all the releases of this stream together, past and future",
        };
        format!(
            "The data is (ε = {epsilon}, δ = {delta:e})-differentially private, by hushgraph's {} \
             mechanism. That budget covers {scope}.",
            mechanism.name()
        )
    }

    fn bounds(&self) -> String {
        let guarantee = self.guarantee();
        let sensitivity = exact_number(guarantee.sensitivity);
        let Some(bounds) = guarantee.contributor_bounds else {
            return format!(
                "The sensitivity is {sensitivity}. There is no bound on how many events one person has."
            );
        };
        let renewal = match guarantee.allowance_period {
            Some(rounds) => format!(
                "in each period of {}",
                words::allowance_period(rounds, guarantee.allowance_length)
            ),
            None => "in all".into(),
        };
        format!(
            "Each contributor counts on at most {} {renewal}, with at most {} on each{}, of weight up \
             to {sensitivity}. The rest was dropped, so weights are lower than the true totals \
             wherever contributors did more.{}",
            count(bounds.max_edges_per_contributor.into(), "edge"),
            count(bounds.max_events_per_edge.into(), "event"),
            words::bound_on_all_edges(guarantee),
            words::counts_people(guarantee),
        )
    }

    /// When the rounds that are covered began and ended, in local time.
    fn span(&self) -> Option<(String, String)> {
        let header = self.header();
        let first = Header {
            round: self.first_round,
            ..header.clone()
        }
        .first_round();
        let zone = header.zone.unwrap_or(Zone::UTC);
        let start = zone.local(header.schedule()?.end_of(first - 1));
        Some((start.to_string(), zone.local(header.end?).to_string()))
    }

    fn periods(&self) -> String {
        let header = self.header();
        if header.stream.is_empty() {
            return "This is one table, with no rounds. The release does not record the dates of its events.".into();
        }
        let round = match (header.schedule(), header.timezone()) {
            (Some(rounds), Some(zone)) => format!(
                "lasts {}, and times are in {zone}",
                words::length(rounds.length)
            ),
            (Some(rounds), None) => format!("lasts {}", words::length(rounds.length)),
            (None, _) => "is a fixed number of events".into(),
        };
        let table = match header.window {
            Some(1) => "that round alone".into(),
            Some(rounds) => format!("the last {}, so tables overlap", count(rounds, "round")),
            None => "everything since round 1".into(),
        };
        let rounds = if self.first_round == header.round {
            format!("round {}", header.round)
        } else {
            format!("rounds {} to {}", self.first_round, header.round)
        };
        let span = self.span().map_or(String::new(), |(start, end)| {
            format!(", with the events from {start} up to, but not including, {end}")
        });
        let exceptions = if span.is_empty() {
            ""
        } else {
            " On a live stream, an event from before the start or of a closed round counts in a \
             later round, or not at all. The last round may have been ended early."
        };
        format!(
            "A round {round}. Each round's table covers {table}. This describes \
             {rounds}{span}.{exceptions}"
        )
    }

    fn noise(&self) -> String {
        let Some(edge_stderr) = self.last.edge_stderr else {
            return "Every weight has random noise. Light parts of it are left out, so weights lean \
                    low, and have no standard error."
                .into();
        };
        let mut words = format!(
            "Every weight has random noise. In the last table, an edge typically has a standard \
             error of {}",
            number(edge_stderr)
        );
        for (kind, stderr) in [
            ("a vertex's strength", self.last.vertex_stderr),
            ("a pair of groups", self.last.group_stderr),
        ] {
            words.extend(stderr.map(|stderr| format!(", and {kind} one of {}", number(stderr))));
        }
        format!(
            "{words}. A value whose error differs has its own. About nineteen values in twenty are \
             within two standard errors of the truth. {ERROR_BAR_CAVEAT}"
        )
    }

    fn appearance(&self) -> String {
        let more_if = match self.guarantee().mechanism {
            Mechanism::Filter => "if the paper's threshold was chosen",
            _ => "if it has its events in several shards",
        };
        let mut words = match (&self.header().chosen_level, self.threshold) {
            (Some(level), _) => format!(
                "Each row is a pair of groups of the level {}, and {}.",
                level.name,
                words::listing_of_pairs(level)
            ),
            (None, Some(threshold)) => format!(
                "An edge that is not public already must gather a weight of about {} before it is \
                 published, or more {more_if}. The test is noisy.",
                number(threshold)
            ),
            (None, None) => {
                "No threshold applies: edges come from a public list, or are chosen at random."
                    .into()
            }
        };
        if let Some(floor) = self.last.floor {
            words += &format!(
                " Each table also leaves out the weights that do not stand out from the noise: in \
                 the last, those under {}.",
                exact_number(floor)
            );
        }
        if let Some(min_weight) = self.last.min_weight {
            words += &format!(
                " Edges with a released weight under {} were left out.",
                exact_number(min_weight)
            );
        }
        words
    }

    fn missing_rows(&self) -> String {
        "A missing row does not mean 0. The edge may have had no events, or too few to be \
         published, and the release does not say which. So sums of rows lean low. Nor does a light \
         row prove that there were events, since noise can make one."
            .into()
    }

    fn limits(&self) -> Vec<String> {
        let guarantee = self.guarantee();
        let mut limits = Vec::new();
        if guarantee.contributor_bounds.is_some() {
            limits.push("Other contributors' events that name a person.".into());
        } else {
            limits.push(
                "A person with many events: k events together are protected only at k times ε."
                    .into(),
            );
            limits.push(format!(
                "An event heavier than {}, unless events were cut down to that. It may be published outright.",
                exact_number(guarantee.sensitivity)
            ));
        }
        if guarantee.allowance_period.is_some() {
            limits.push("A habit: k periods together are protected only at k times ε.".into());
        }
        limits.push("Any other release of the same events, whose budget adds to this one.".into());
        limits.push("The settings, the span of the rounds and any lists of edges or groups, which are taken to be public.".into());
        limits
    }
}
