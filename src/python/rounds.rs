//! Releases: one, many, and those that records add up to.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result};
use clap::Args;
use pyo3::prelude::*;
use serde_json::{Value, json};

use super::errors::to_exception;
use super::keywords::{Keywords, atlas_of, settings_of};
use super::worker;
use crate::answers::{
    self, Archive, CategoryFlag, History, HistoryOptions, InMemory, Report, Request, RoundChoice,
    attributes_json, dates_json, guarantee_json, parse_parameters,
};
use crate::files::saved::SavedFile;
use crate::files::write::{Exporter, Figure, Format, Output};
use crate::geography::Atlas;
use crate::message::TimeReader;
use crate::privacy::ensure_setting;
use crate::reader::{self, Edge, Estimate, Snapshot};
use crate::settings::CommandName;

#[pyclass(frozen, from_py_object, module = "hushgraph._native")]
#[derive(Clone)]
pub(super) struct Round {
    number: u64,
    round: Arc<answers::Round>,
    /// For the dates in questions, should it join other rounds again.
    times: TimeReader,
    /// For GeoJSON.
    atlas: Arc<Atlas>,
}

#[pyclass(frozen, module = "hushgraph._native")]
pub(super) struct Rounds {
    archive: Arc<Mutex<dyn Archive + Send>>,
    /// Of the rounds that the archive holds, rising.
    #[pyo3(get)]
    numbers: Vec<u64>,
    times: TimeReader,
    atlas: Arc<Atlas>,
}

/// Edges by columns.
#[derive(Default, IntoPyObject)]
pub(super) struct EdgeColumns<'a> {
    source: Vec<&'a str>,
    target: Vec<&'a str>,
    weight: Vec<f64>,
    stderr: Vec<Option<f64>>,
    background: Vec<bool>,
}

/// Every vertex that a release names, by columns.
#[derive(Default, IntoPyObject)]
pub(super) struct VertexColumns<'a> {
    id: Vec<&'a str>,
    strength: Vec<Option<f64>>,
    strength_stderr: Vec<Option<f64>>,
    in_strength: Vec<Option<f64>>,
    in_strength_stderr: Vec<Option<f64>>,
    group: Vec<Option<&'a str>>,
}

#[derive(Args)]
struct HistoryRequest {
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    options: HistoryOptions,
}

impl Round {
    pub fn new(snapshot: Snapshot, atlas: Arc<Atlas>) -> Self {
        Self {
            number: snapshot.header.round,
            round: Arc::new(snapshot.into()),
            times: TimeReader::default(),
            atlas,
        }
    }
}

#[pymethods]
impl Round {
    /// As JSON. What a file's format does not keep is null.
    fn header(&self) -> String {
        let header = self.round.header();
        let graph = self.round.graph();
        let end = header.and_then(|header| header.end);
        let json = json!({
            "round": self.number,
            "first_round": graph.window.as_ref().map_or(1, |window| *window.start()),
            "end": end.map(|end| end.to_string()),
            "dates": dates_json(graph.dates),
            "timezone": header.and_then(|header| header.timezone()),
            "min_weight": self.round.snapshot().and_then(|snapshot| snapshot.min_weight),
            "directed": graph.directed,
            "edge_count": graph.edges().len(),
            "guarantee": header.map(guarantee_json),
            "attributes": attributes_json(graph), "levels": graph.level_names(),
            "has_chosen_category": graph.categories.choice.is_some(),
        });
        json.to_string()
    }

    fn is_same(&self, other: &Self) -> bool {
        self.round.header() == other.round.header() && self.round.graph() == other.round.graph()
    }

    fn edges(&self) -> EdgeColumns<'_> {
        EdgeColumns::of(self.round.graph().edges())
    }

    /// The name of each column of the measures, with a value for each edge.
    fn means(&self) -> Vec<(String, Vec<Option<f64>>)> {
        let graph = self.round.graph();
        let mut columns = Vec::new();
        for (position, measure) in graph.measures().iter().enumerate() {
            for figure in Figure::ALL {
                let value = |edge: &Edge| edge.means().get(position).map(|mean| figure.of(mean));
                columns.push((
                    figure.column_name(measure),
                    graph.edges().iter().map(value).collect(),
                ));
            }
        }
        columns
    }

    /// The text is that of `--category`.
    fn category(&self, text: String) -> PyResult<Self> {
        let flag = CategoryFlag {
            category: Some(text),
        };
        Ok(Self {
            round: flag.pick(self.round.clone()).map_err(to_exception)?,
            ..self.clone()
        })
    }

    fn level(&self, python: Python<'_>, name: String) -> PyResult<Self> {
        let level = self
            .round
            .graph()
            .level_named(&name)
            .map_err(to_exception)?;
        Ok(python.detach(|| Self {
            round: self.round.of_pairs(level).into(),
            atlas: self.round.graph().atlas_at(Some(level), &self.atlas),
            ..self.clone()
        }))
    }

    /// For each level, its name and the group of each of [`Self::vertices`].
    fn vertex_groups(&self) -> Vec<(&str, Vec<&str>)> {
        let graph = self.round.graph();
        let labels = VertexColumns::of(graph).id;
        let group_of = |label: &str, level: usize| {
            graph
                .vertex(label)
                .and_then(|vertex| vertex.groups().nth(level))
        };
        let levels = graph.levels().iter().enumerate();
        levels
            .map(|(position, level)| {
                (
                    level.name.as_str(),
                    labels
                        .iter()
                        .map(|label| group_of(label, position).unwrap_or_default())
                        .collect(),
                )
            })
            .collect()
    }

    fn group_edges(&self) -> EdgeColumns<'_> {
        EdgeColumns::of(&self.round.graph().group_edges)
    }

    fn vertices(&self, python: Python<'_>) -> VertexColumns<'_> {
        python.detach(|| VertexColumns::of(self.round.graph()))
    }

    fn fill(&self, python: Python<'_>) -> PyResult<Self> {
        let mut filled = self.clone();
        worker::run(python, move |_| {
            Arc::make_mut(&mut filled.round).graph_mut().fill();
            Ok(filled)
        })
    }
}

impl<'a> EdgeColumns<'a> {
    fn of(edges: &'a [Edge]) -> Self {
        let mut columns = Self::default();
        for edge in edges {
            columns.source.push(&edge.source);
            columns.target.push(&edge.target);
            columns.weight.push(edge.weight.value);
            columns.stderr.push(edge.weight.stderr);
            columns.background.push(edge.background);
        }
        columns
    }
}

impl<'a> VertexColumns<'a> {
    fn of(graph: &'a reader::Graph) -> Self {
        let mut columns = Self {
            id: graph.labels().collect(),
            ..Self::default()
        };
        columns.id.sort_unstable();
        columns.id.dedup();

        let value = |estimate: Option<Estimate>| Some(estimate?.value);
        let stderr = |estimate: Option<Estimate>| estimate?.stderr;
        for id in &columns.id {
            let strength = graph.vertex(id).and_then(|vertex| vertex.strength);
            let in_strength = graph.vertex(id).and_then(|vertex| vertex.in_strength);
            columns.strength.push(value(strength));
            columns.strength_stderr.push(stderr(strength));
            columns.in_strength.push(value(in_strength));
            columns.in_strength_stderr.push(stderr(in_strength));
            columns.group.push(graph.group_of(id));
        }
        columns
    }
}

#[pyfunction]
pub(super) fn read(
    python: Python<'_>,
    path: PathBuf,
    directed: Option<bool>,
    timezone: Option<String>,
    places: Keywords,
) -> PyResult<Rounds> {
    worker::run(python, move |caller| {
        let atlas = atlas_of(&settings_of(CommandName::Serve, &places)?, caller)?;
        let times = TimeReader::new(timezone.as_deref(), None)?;
        Rounds::new(SavedFile::open(&path, directed)?, times, atlas)
    })
}

impl Rounds {
    pub fn new(
        mut archive: impl Archive + Send + 'static,
        times: TimeReader,
        atlas: Arc<Atlas>,
    ) -> Result<Self> {
        let span = archive.span()?;
        let before = |&later: &u64| {
            let held = archive.held_by(later.checked_sub(1)?)?;
            (held >= span.first).then_some(held)
        };
        let mut numbers: Vec<_> = std::iter::successors(Some(span.latest), before).collect();
        numbers.reverse();

        Ok(Self {
            archive: Arc::new(Mutex::new(archive)),
            numbers,
            times,
            atlas,
        })
    }

    fn consult<T: Send + 'static>(
        &self,
        python: Python<'_>,
        work: impl FnOnce(&mut dyn Archive, &TimeReader) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let archive = self.archive.clone();
        let times = self.times.clone();
        worker::run(python, move |_| {
            let mut archive = archive.lock().unwrap_or_else(PoisonError::into_inner);
            work(&mut *archive, &times)
        })
    }
}

#[pymethods]
impl Rounds {
    #[new]
    fn of_rounds(rounds: Vec<Round>) -> PyResult<Self> {
        let times = rounds.first().map(|first| first.times.clone());
        let atlas = rounds.first().map(|first| first.atlas.clone());
        let by_number = rounds.into_iter().map(|one| (one.number, one.round));
        let archive = InMemory(BTreeMap::from_iter(by_number));
        Self::new(
            archive,
            times.unwrap_or_default(),
            atlas.unwrap_or_default(),
        )
        .map_err(to_exception)
    }

    /// The keywords are `round` or `at`.
    fn choose(&self, python: Python<'_>, keywords: Keywords) -> PyResult<Round> {
        let atlas = self.atlas.clone();
        self.consult(python, move |archive, times| {
            let choice: RoundChoice = parse_parameters(&keywords)?;
            let number = choice.among(archive.span()?, times)?;
            let round = archive.round(number)?;
            Ok(Round {
                number,
                round,
                times: times.clone(),
                atlas,
            })
        })
    }

    fn query(&self, python: Python<'_>, keywords: Keywords) -> PyResult<String> {
        self.consult(python, move |archive, times| {
            let report = Report::new(&parse_parameters(&keywords)?, archive, times)?;
            Ok(Value::from(report.into_json()).to_string())
        })
    }

    fn history(&self, python: Python<'_>, keywords: Keywords) -> PyResult<String> {
        self.consult(python, move |archive, times| {
            let HistoryRequest { request, options } = parse_parameters(&keywords)?;
            let history = History::new(&request, &options, archive, times)?;
            Ok(history.into_json().to_string())
        })
    }

    /// Gives a warning, if there is any.
    fn save(&self, python: Python<'_>, path: PathBuf) -> PyResult<Option<String>> {
        let numbers = self.numbers.clone();
        let atlas = self.atlas.clone();
        self.consult(python, move |archive, _| {
            let format = Format::of_path(&path)?;
            ensure_setting!(
                numbers.len() == 1 || format.holds_many_rounds(),
                "GraphML and Matrix Market hold one round; save more as .jsonl, .csv, .parquet or .geojson"
            );
            let mut exporter = Exporter::new(format);
            let mut output = Output::open(Some(&path))?;
            exporter.atlas = atlas; exporter.marks_background = has_background(archive, &numbers)?;
            for number in numbers {
                let round = archive.round(number)?;
                format.check_category(
                    round.graph().by(),
                    round.graph().categories.choice.is_some(),
                )?;
                let snapshot = round.snapshot();
                let problem =
                    "it was read from a format that keeps no guarantee, which a file needs";
                exporter.write(snapshot.context(problem)?, &mut output)?;
            }
            let warning = exporter.warning(); exporter.finish(&mut output)?; output.finish()?; Ok(warning)
        })
    }
}

/// A file's columns are settled before its first round is written.
fn has_background(archive: &mut dyn Archive, numbers: &[u64]) -> Result<bool> {
    for &number in numbers {
        if archive
            .round(number)?
            .graph()
            .rows()
            .any(|(_, edge)| edge.background)
        {
            return Ok(true);
        }
    }
    Ok(false)
}

#[pyclass(module = "hushgraph._native")]
#[derive(Default)]
pub(super) struct Assembler(reader::Assembler);

#[pymethods]
impl Assembler {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// Gives the rounds that this record makes whole.
    fn push(&mut self, python: Python<'_>, record: &[u8]) -> PyResult<Vec<Round>> {
        python.detach(|| {
            self.0.push(record).map_err(to_exception)?;
            let mut whole = Vec::new();
            while self.0.next_round().is_some() {
                whole.extend(
                    self.0
                        .snapshot()
                        .map(|whole| Round::new(whole, Arc::default())),
                );
            }
            Ok(whole)
        })
    }
}
