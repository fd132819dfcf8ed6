//! The answers to a request, about one round or the period between two.

use std::ops::RangeInclusive;

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::category::{Picked, SUM_OF_CATEGORIES_CAVEAT, attributes_json, choice_of};
use super::labels::UnknownLabels;
use super::moment::round_since;
use super::questions::Questions;
use super::range::{DateRange, published_part, sum_of_tables};
use super::sheet::{Scope, Sheet};
use super::{Archive, NoAnswer, Request, Round, Span};
use crate::display::text::wrap;
use crate::display::words::{ERROR_BAR_CAVEAT, period_name};
use crate::message::TimeReader;
use crate::privacy::ensure_setting;
use crate::reader::{CategoryChoice, Dates, Graph, KeptBackground, Period};

const SUM_CAVEAT: &str = "These are sums of each round's own table. A round whose table lacks a row adds \
    nothing to it, so light rows lean low.";

/// All that a query gives.
pub(crate) struct Report {
    /// `None` for a file whose format keeps only the graph.
    round: Option<u64>,
    /// The rounds that the release covers, if the stream has a window.
    window: Option<RangeInclusive<u64>>,
    dates: Option<Dates>,
    /// Whether it is of several rounds' tables, added up.
    is_sum: bool,
    /// `None` if the stream has no categories.
    category: Option<CategoryChoice>,
    adds_up_categories: bool,
    category_note: Option<String>,
    attributes: Map<String, Value>,
    /// The chosen level, and all those that the release has.
    level: Option<String>,
    levels: Vec<String>,
    since: Option<u64>,
    main: Sheet,
    /// With `--since`, the answers for what was first published in the period.
    newcomers: Option<Sheet>,
    unknown_labels: Option<UnknownLabels>,
    notes_on_names: Vec<String>,
    pub has_no_edges: bool,
}

impl Report {
    pub fn new(request: &Request, archive: &mut dyn Archive, times: &TimeReader) -> Result<Self> {
        let questions = Questions::of(request)?;
        let span = archive.span()?;
        let number = request.choice.among(span, times)?;
        let whole = archive.round(number)?;
        let category_note = request.category.note_if_absent(whole.graph());
        let round = request.category.pick(whole)?;
        let archive = &mut Picked {
            archive,
            flag: &request.category,
        };
        let sum = sum_of_range(request, archive, span, number, times)?;
        let graph = sum.as_ref().unwrap_or(round.graph());
        let questions = questions.about(request, graph)?;
        if questions.by_group && !graph.has_groups() {
            let message = "--by-group needs a release that was made with --groups or --levels, from the \
                           topic or saved as JSON Lines or GraphML";
            return Err(NoAnswer::Unanswerable(message.into()).into());
        }

        let mut since = None;
        let mut period = None;
        if let Some(text) = request.since.as_ref().filter(|_| sum.is_none()) {
            refuse_window(&round)?;
            let earlier = round_since(text, number, span, times)?;
            since = Some(earlier);
            // The period since the start is the release itself.
            if earlier > 0 {
                period = Some(period_between(&*archive.round(earlier)?, &round)?);
            }
        }

        let gains = period.as_ref().map_or(graph, |period| &period.gains);
        let background = if std::ptr::eq(gains, round.graph()) {
            round.background()
        } else {
            KeptBackground::default()
        };
        let of_newcomers = |period: &Period| {
            Sheet::new(
                &questions,
                &period.newcomers,
                KeptBackground::default(),
                Scope::Newcomers,
            )
        };
        Ok(Self {
            round: round.header().map(|header| header.round),
            window: graph.window.clone(),
            dates: graph.dates,
            is_sum: sum.is_some(),
            category: choice_of(round.graph()),
            adds_up_categories: graph.ceilings.lacks_categories,
            category_note: category_note.filter(|_| graph.edges().is_empty()),
            attributes: attributes_json(round.graph()),
            level: request.level.level.clone(),
            levels: graph
                .levels()
                .iter()
                .map(|level| level.name.clone())
                .collect(),
            since,
            main: Sheet::new(&questions, gains, background, Scope::Main),
            newcomers: period.as_ref().map(of_newcomers),
            unknown_labels: questions.unknown_labels(graph),
            notes_on_names: questions.notes_on_names.clone(),
            has_no_edges: graph.edges().is_empty()
                && request.category.category.is_none()
                && request.level.level.is_none(),
        })
    }

    /// What to tell people of the category and the labels that the release lacks.
    pub fn notes(&self) -> Vec<String> {
        let of_labels = self.unknown_labels.iter().flat_map(UnknownLabels::notes);
        self.category_note
            .iter()
            .chain(&self.notes_on_names)
            .cloned()
            .chain(of_labels)
            .collect()
    }

    pub fn into_json(self) -> Map<String, Value> {
        let caveat = self
            .caveats_of_sums()
            .chain([ERROR_BAR_CAVEAT])
            .collect::<Vec<_>>()
            .join(" ");
        let mut json = self.main.into_json();
        json.extend(self.attributes);
        if !self.levels.is_empty() {
            json.insert("levels".into(), json!(self.levels));
            json.insert("level".into(), json!(self.level));
        }
        json.insert("round".into(), json!(self.round));
        if let Some(window) = self.window {
            json.insert("first_round".into(), json!(window.start()));
            json.insert("round".into(), json!(window.end()));
        }
        json.extend(dates_json(self.dates));
        json.insert("since".into(), json!(self.since));

        json.insert("caveat".into(), json!(caveat));
        if let Some(newcomers) = self.newcomers {
            json.insert(
                "first_published_in_period".into(),
                newcomers.into_json().into(),
            );
        }
        if let Some(unknown_labels) = self.unknown_labels {
            json.insert("unknown_labels".into(), json!(unknown_labels));
        }
        json
    }

    pub fn to_text(&self) -> String {
        let mut title = self.title();
        title.extend(self.category.as_ref().map(|choice| format!(": {choice}")));
        title.extend(self.level.as_ref().map(|level| format!(", level {level}")));
        let mut parts = vec![self.main.table(&title)];

        if let Some(newcomers) = &self.newcomers
            && !newcomers.is_empty()
        {
            parts.push(wrap(
                "Not counted above: what was first published in this period. These \
                 weights are of the whole stream so far, not of the period.",
            ));
            parts.push(newcomers.table("first published"));
        }

        parts.extend(self.caveats_of_sums().map(wrap));
        parts.extend(self.main.range_caveat.map(wrap));
        let caveat = if self.main.has_stderr() {
            ERROR_BAR_CAVEAT
        } else {
            "No standard error applies. Edges too light to be published are left out, so \
             sums lean low."
        };
        parts.push(wrap(caveat));
        parts.join("\n\n")
    }

    fn caveats_of_sums(&self) -> impl Iterator<Item = &'static str> + use<> {
        let of_rounds = self.is_sum.then_some(SUM_CAVEAT);
        of_rounds
            .into_iter()
            .chain(self.adds_up_categories.then_some(SUM_OF_CATEGORIES_CAVEAT))
    }

    fn title(&self) -> String {
        if let Some(window) = &self.window {
            let is_of_whole_tables = self.is_sum || window.start() == window.end();
            let name = self
                .dates
                .and_then(|dates| period_name(dates.start, dates.end));
            if let Some(name) = name.filter(|_| is_of_whole_tables) {
                return name;
            }
            return format!("window of rounds {} to {}", window.start(), window.end());
        }
        match (self.since, self.round) {
            (Some(since), Some(round)) => format!("rounds {} to {round}", since + 1),
            (None, Some(round)) => format!("round {round}"),
            (_, None) => "release".into(),
        }
    }
}

/// The keys that say when a window began and ended. There are none without dates.
pub(crate) fn dates_json(dates: Option<Dates>) -> Map<String, Value> {
    let mut json = Map::new();
    if let Some(Dates { start, end }) = dates {
        json.insert("period".into(), json!(period_name(start, end)));
        json.insert("period_start".into(), start.to_string().into());
        json.insert("period_end".into(), end.to_string().into());
    }
    json
}

/// `None` unless the request is for a range of rounds that each have their own table. `chosen` is
/// the round that it asks about.
fn sum_of_range(
    request: &Request,
    archive: &mut dyn Archive,
    span: Span,
    chosen: u64,
    times: &TimeReader,
) -> Result<Option<Graph>> {
    if request.from.is_none() && request.since.is_none() {
        return Ok(None);
    }
    let round = archive.round(chosen)?;
    let is_per_round = match round.header() {
        Some(header) => header.window == Some(1),
        None => round.graph().is_of_one_round(),
    };
    ensure_setting!(
        is_per_round || request.from.is_none(),
        "--from adds up the tables of a stream that was made with --per-round; for a running total, \
         give --since"
    );
    if !is_per_round {
        return Ok(None);
    }

    let rounds = match &request.since {
        Some(since) => round_since(since, chosen, span, times)?.saturating_add(1)..=chosen,
        None => {
            let to = request.to.iter().find(|to| request.ends_range(to));
            let range = DateRange {
                from: request.from.as_deref(),
                to: to.map(String::as_str),
            };
            let rounds = range.rounds(archive, span, times)?;
            *rounds.start()..=chosen.min(*rounds.end())
        }
    };
    Ok(Some(sum_of_tables(
        archive,
        span,
        published_part(&rounds, span)?,
    )?))
}

fn refuse_window(round: &Round) -> Result<()> {
    ensure_setting!(
        round.graph().window.is_none(),
        "--since does not apply to a stream with a window: each release covers only its last \
         rounds, so the difference of two is not the weight of the rounds between them. Ask about \
         one window with --round"
    );
    Ok(())
}

fn period_between(earlier: &Round, later: &Round) -> Result<Period, NoAnswer> {
    let Some((earlier, later)) = earlier.snapshot().zip(later.snapshot()) else {
        let message = "--since needs the topic, or a file saved with --format jsonl";
        return Err(NoAnswer::Unanswerable(message.into()));
    };
    later.since(earlier).ok_or_else(|| {
        NoAnswer::Unanswerable(format!(
            "--since must be an earlier round of the same stream than {}",
            later.header.round
        ))
    })
}
