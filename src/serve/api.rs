//! What each route of the API takes, and how it is answered.

use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};

use super::Library;
use super::download::{Download, DownloadParameters};
use super::map::{MapSource, zones_json};
use super::views::{self, Overview};
use crate::answers::{
    Archive, CategoryFlag, History, HistoryOptions, LevelFlag, Report, Request, Round, RoundChoice,
    reason_for_absence, search,
};
use crate::geography::Atlas;
use crate::message::TimeReader;
use crate::privacy::{SettingError, ensure_setting};

/// The most entries of a list, and the most points of a history.
const MAX_LISTED: usize = 10_000;
/// Each strength that is not published takes a pass over the graph.
const MAX_REPEATS: usize = 100;
const MAX_MATCHES: usize = 10;

pub(super) struct Api {
    pub library: Library,
    pub times: TimeReader,
    pub map: MapSource,
}

#[derive(Args)]
pub(super) struct NoParameters {}

#[derive(Args)]
pub(super) struct OverviewParameters {
    #[command(flatten)]
    choice: RoundChoice,
    #[command(flatten)]
    category: CategoryFlag,
    #[command(flatten)]
    level: LevelFlag,
    #[arg(long, default_value_t = 3000)]
    top: usize,
}

#[derive(Args)]
pub(super) struct LabelParameters {
    #[command(flatten)]
    choice: RoundChoice,
    #[command(flatten)]
    category: CategoryFlag,
    #[command(flatten)]
    level: LevelFlag,
    #[arg(long)]
    search: String,
}

#[derive(Args)]
pub(super) struct HistoryParameters {
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    options: HistoryOptions,
}

impl Api {
    pub fn rounds(&self, _: &NoParameters) -> Result<Value> {
        let mut visit = self.library.visit();
        let span = visit.span()?;
        let latest = visit.round(span.latest)?;
        let mut rounds = views::rounds(span, &latest, visit.front.connection);
        if let Some(tiles) = &self.map.tiles {
            rounds["tiles"] = tiles.to_json();
        }
        Ok(rounds)
    }

    pub fn overview(&self, parameters: &OverviewParameters) -> Result<Value> {
        check_limit("top", Some(parameters.top), MAX_LISTED)?;
        let (number, round) = self.chosen(&parameters.choice)?;
        let picked = parameters.category.pick(round.clone())?;
        let level = parameters.level.among(round.graph())?;
        let overview = Overview {
            number,
            round: &picked,
            whole: round.graph(),
            level,
            atlas: &self.atlas(&round, level),
        };
        Ok(overview.to_json(parameters.top))
    }

    pub fn zones(&self, flag: &LevelFlag) -> Result<Value> {
        let mut visit = self.library.visit();
        let latest = visit.span()?.latest;
        let round = visit.round(latest)?;
        Ok(zones_json(&self.atlas(&round, flag.among(round.graph())?)))
    }

    pub fn labels(&self, parameters: &LabelParameters) -> Result<Value> {
        let (_, round) = self.chosen(&parameters.choice)?;
        let round = parameters.category.pick(round)?;
        let of_level = parameters
            .level
            .among(round.graph())?
            .map(|level| round.graph().of_pairs(level));
        let graph = of_level.as_ref().unwrap_or(round.graph());
        Ok(
            json!({ "labels": search(graph, &parameters.search, MAX_MATCHES),
                "reason_for_absence": reason_for_absence(round.graph()),
            }),
        )
    }

    pub fn query(&self, request: &Request) -> Result<Value> {
        check_limits(request)?;
        let report = Report::new(request, &mut self.library.visit(), &self.times)?;
        Ok(report.into_json().into())
    }

    pub fn history(&self, parameters: &HistoryParameters) -> Result<Value> {
        let HistoryParameters { request, options } = parameters;
        let points = options
            .points
            .map(|points| points.try_into().unwrap_or(usize::MAX));
        check_limit("points", points, MAX_LISTED)?;
        let history = History::new(request, options, &mut self.library.visit(), &self.times)?;
        Ok(history.into_json())
    }

    pub fn graph(&self, parameters: &DownloadParameters) -> Result<Download> {
        let (_, round) = self.chosen(&parameters.choice)?;
        let level = parameters.level.among(round.graph())?;
        let atlas = self.atlas(&round, level);
        let mut round = parameters.category.pick(round)?;
        if let Some(level) = level {
            round = round.of_pairs(level).into();
        }
        Download::new(round, atlas, parameters)
    }

    fn atlas(&self, round: &Round, level: Option<usize>) -> Arc<Atlas> {
        self.map
            .atlas(round.graph(), level, self.library.visit().front.generation)
    }

    fn chosen(&self, choice: &RoundChoice) -> Result<(u64, Arc<Round>)> {
        let mut visit = self.library.visit();
        let number = choice.among(visit.span()?, &self.times)?;
        Ok((number, visit.round(number)?))
    }
}

fn check_limits(request: &Request) -> Result<(), SettingError> {
    check_limit("top", request.top, MAX_LISTED)?;
    check_limit("strongest", request.strongest, MAX_LISTED)?;
    check_limit("limit", Some(request.limit), MAX_LISTED)?;
    let repeats = request.strength.len() + request.edge.len();
    check_limit(
        "the number of strengths and edges",
        Some(repeats),
        MAX_REPEATS,
    )
}

fn check_limit(name: &str, value: Option<usize>, limit: usize) -> Result<(), SettingError> {
    ensure_setting!(
        value.is_none_or(|value| value <= limit),
        "{name} may be at most {limit} here; the command line has no limit"
    );
    Ok(())
}
