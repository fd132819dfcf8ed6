//! An edge, a strength or a cut, round by round.

use anyhow::Result;
use serde::Serialize;
use serde_json::{Value, json};

use super::category::{Picked, choice_of};
use super::labels::UnknownLabels;
use super::moment::round_since;
use super::questions::Questions;
use super::sheet::{cut_of, edge_name, strengths_of};
use super::{Archive, Request, Round};
use crate::display::text::{table, wrap};
use crate::display::words::{ERROR_BAR_CAVEAT, number};
use crate::message::TimeReader;
use crate::privacy::ensure_setting;
use crate::reader::{Estimate, Graph};

const DEFAULT_POINTS: u64 = 1000;
/// By default no more rounds are read than hold this many edges and vertices together. A cut takes
/// several times as long for each.
const DEFAULT_ENTRIES: u64 = 4_000_000;
const CUT_COST: u64 = 4;
/// A band reaches this many standard errors each way.
const BAND_STDERRS: f64 = 2.0;

#[derive(Clone, Default, clap::Args)]
pub(crate) struct HistoryOptions {
    /// The most rounds in a history, evenly spaced [default: 1000, or fewer of a large graph]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub points: Option<u64>,
}

/// One quantity in each of some rounds.
pub(crate) struct History {
    subject: String,
    /// How many rounds apart the points are.
    step: u64,
    points: Vec<HistoryPoint>,
    unknown_labels: Option<UnknownLabels>,
    notes_on_names: Vec<String>,
}

#[derive(Serialize)]
struct HistoryPoint {
    round: u64,
    end: Option<String>,
    #[serde(flatten)]
    value: Band,
    /// Of a vertex in a directed graph, whose `value` is its out-strength.
    #[serde(skip_serializing_if = "Option::is_none")]
    in_strength: Option<Band>,
}

/// A value with its uncertainty. All of it is missing if the release says nothing of it.
#[derive(Default, Serialize)]
struct Band {
    weight: Option<f64>,
    stderr: Option<f64>,
    low: Option<f64>,
    high: Option<f64>,
    /// False also for a strength that is only the sum of the published edges.
    published: bool,
}

impl History {
    /// Its rounds are those after `--since`, up to the one asked about.
    pub fn new(
        request: &Request,
        options: &HistoryOptions,
        archive: &mut dyn Archive,
        times: &TimeReader,
    ) -> Result<Self> {
        let questions = Questions::of(request)?;
        let has_subject =
            questions.cut.is_some() || questions.edges.len() + questions.strengths.len() > 0;
        ensure_setting!(
            has_subject && questions.count() == 1,
            "a history is of exactly one --edge, --strength or --cut"
        );

        ensure_setting!(
            request.from.is_none(),
            "a history begins after --since, and takes no --from"
        );

        let archive = &mut Picked {
            archive,
            flag: &request.category,
        };
        let span = archive.span()?;
        let last = request.choice.among(span, times)?;
        let last_round = archive.round(last)?;
        let mut first = span.first;
        if let Some(text) = &request.since {
            let since = round_since(text, last, span, times)?;
            ensure_setting!(since <= last, "--since must not be after round {last}");
            // A short period may see no round end. The one that stood during it is then given.
            first = first.max(last.min(since + 1));
        }

        let graph = last_round.graph();
        let questions = questions.about(request, graph)?;
        let most_points = options.points.unwrap_or(default_points(&questions, graph));
        let step = (last.saturating_sub(first) + 1).div_ceil(most_points);
        let mut points = Vec::new();
        for number in earlier_rounds(archive, first..last, step) {
            points.push(HistoryPoint::of(
                &questions,
                number,
                &*archive.round(number)?,
            ));
        }
        points.push(HistoryPoint::of(&questions, last, &last_round));

        let mut subject = subject_of(&questions, graph);
        subject.extend(choice_of(graph).map(|choice| format!(": {choice}")));
        Ok(Self {
            subject,
            step,
            points,
            unknown_labels: questions.unknown_labels(graph),
            notes_on_names: questions.notes_on_names.clone(),
        })
    }

    /// What to tell people of names that are in doubt, or that the last round lacks.
    pub fn notes(&self) -> Vec<String> {
        let of_labels = self.unknown_labels.iter().flat_map(UnknownLabels::notes);
        self.notes_on_names
            .iter()
            .cloned()
            .chain(of_labels)
            .collect()
    }

    pub fn into_json(self) -> Value {
        let mut json = json!({
            "subject": self.subject,
            "step": self.step,
            "history": self.points,
            "caveat": ERROR_BAR_CAVEAT,
        });
        if let Some(unknown_labels) = self.unknown_labels {
            json["unknown_labels"] = json!(unknown_labels);
        }
        json
    }

    pub fn to_text(&self) -> String {
        let mut rows = Vec::new();
        for point in &self.points {
            let name = format!("round {}", point.round);
            let end = point.end.as_deref().unwrap_or_default();
            match &point.in_strength {
                Some(incoming) => {
                    rows.push(point.value.cells(format!("{name}, out"), end));
                    rows.push(incoming.cells(format!("{name}, in"), end));
                }
                None => rows.push(point.value.cells(name, end)),
            }
        }
        let headings = [&self.subject, "ends", "weight", "standard error", "range"];
        format!("{}\n\n{}", table(headings, 2, rows), wrap(ERROR_BAR_CAVEAT))
    }
}

fn default_points(questions: &Questions, graph: &Graph) -> u64 {
    let mut entries = (graph.edges().len() + graph.vertices.len() + 1) as u64;
    if questions.cut.is_some() {
        entries *= CUT_COST;
    }
    (DEFAULT_ENTRIES / entries).clamp(2, DEFAULT_POINTS)
}

/// Counts back from the range's end in steps, and gives the rounds in rising order.
fn earlier_rounds(archive: &dyn Archive, range: std::ops::Range<u64>, step: u64) -> Vec<u64> {
    let mut rounds = Vec::new();
    let mut later = range.end;
    while let Some(wanted) = later.checked_sub(step)
        && let Some(held) = archive.held_by(wanted).filter(|held| range.contains(held))
    {
        rounds.push(held);
        later = held;
    }
    rounds.reverse();
    rounds
}

fn subject_of(questions: &Questions, graph: &Graph) -> String {
    match (questions.edges.first(), questions.strengths.first()) {
        (Some([source, target]), _) => edge_name(source, target, graph),
        (_, Some(label)) => format!("strength of {label}"),
        _ => "cut".into(),
    }
}

impl HistoryPoint {
    fn of(questions: &Questions, number: u64, round: &Round) -> Self {
        let graph = &*questions.shown(round.graph());
        let end = round.header().and_then(|header| header.end);
        let mut point = Self {
            round: number,
            end: end.map(|end| end.to_string()),
            value: Band::default(),
            in_strength: None,
        };

        if let Some([source, target]) = questions.edges.first() {
            let weight = graph.edge(source, target).map(|edge| edge.weight);
            point.value = weight.map(Band::published).unwrap_or_default();
        } else if let Some(label) = questions.strengths.first() {
            let strengths = strengths_of(graph, &graph.strength(label)).into_iter();
            let mut bands = strengths.map(|strength| match strength.estimate {
                Some(estimate) if strength.is_published => Band::published(estimate),
                Some(estimate) => Band::lower_bound(estimate),
                None => Band::default(),
            });
            point.value = bands.next().unwrap_or_default();
            point.in_strength = bands.next();
        } else if let Some(cut) = cut_of(questions, round.graph(), round.background()) {
            point.value = Band {
                low: Some(cut.low),
                high: cut.high,
                ..Band::published(cut.total)
            };
        }
        point
    }
}

impl Band {
    fn published(estimate: Estimate) -> Self {
        let reach = estimate.stderr.map(|stderr| BAND_STDERRS * stderr);
        Self {
            weight: Some(estimate.value),
            stderr: estimate.stderr,
            low: reach.map(|reach| estimate.value - reach),
            high: reach.map(|reach| estimate.value + reach),
            published: true,
        }
    }

    /// For a sum that leaves out whatever was not published.
    fn lower_bound(estimate: Estimate) -> Self {
        Self {
            high: None,
            published: false,
            ..Self::published(estimate)
        }
    }

    fn cells(&self, name: String, end: &str) -> [String; 5] {
        let weight = self.weight.map_or("not published".into(), number);
        let stderr = self.stderr.map(|stderr| format!("±{}", number(stderr)));
        let range = match (self.low, self.high) {
            (Some(low), Some(high)) => format!("{} to {}", number(low), number(high)),
            (Some(low), None) => format!("{} or more", number(low)),
            (None, _) => String::new(),
        };
        [name, end.into(), weight, stderr.unwrap_or_default(), range]
    }
}
