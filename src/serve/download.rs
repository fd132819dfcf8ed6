//! A whole release, as JSON or in a format for other tools.

use std::io::{self, Write};
use std::sync::Arc;

use anyhow::Result;
use clap::ValueEnum;

use crate::answers::{CategoryFlag, LevelFlag, NoAnswer, Round, RoundChoice};
use crate::files::write::{Exporter, Format};
use crate::geography::Atlas;
use crate::message::proto::Release;
use crate::privacy::SettingError;

#[derive(clap::Args)]
pub(super) struct DownloadParameters {
    #[command(flatten)]
    pub choice: RoundChoice,
    #[command(flatten)]
    pub category: CategoryFlag,
    #[command(flatten)]
    pub level: LevelFlag,
    #[arg(long, default_value = "json")]
    format: String,
    #[arg(long)]
    fill: bool,
    #[arg(long)]
    raw_labels: bool,
}

pub(super) struct Download {
    round: Arc<Round>,
    atlas: Arc<Atlas>,
    /// `None` for JSON that is a reply like any other, and not a file to save.
    format: Option<Format>,
    fills: bool,
    guards_formulas: bool,
}

impl Download {
    pub fn new(
        mut round: Arc<Round>,
        atlas: Arc<Atlas>,
        parameters: &DownloadParameters,
    ) -> Result<Self> {
        let ignores_case = true;
        let format = match parameters.format.as_str() {
            "json" => None,
            name => Some(Format::from_str(name, ignores_case).map_err(|_| {
                SettingError(
                    "format must be json, jsonl, csv, parquet, geojson, graphml or mtx".into(),
                )
            })?),
        };
        if format.is_some() && round.snapshot().is_none() {
            let message = "this file keeps no guarantee, which an export must carry; ask for json";
            return Err(NoAnswer::Unanswerable(message.into()).into());
        }

        if let Some(format) = format {
            format.check_category(round.graph().by(), parameters.category.category.is_some())?;
        }

        if parameters.fill {
            Arc::make_mut(&mut round).graph_mut().fill();
        }
        Ok(Self {
            round,
            atlas,
            format,
            fills: parameters.fill,
            guards_formulas: !parameters.raw_labels,
        })
    }

    pub fn content_type(&self) -> &'static str {
        match self.format {
            None => "application/json",
            Some(Format::Jsonl) => "application/jsonl",
            Some(Format::Csv) => "text/csv; charset=utf-8",
            Some(Format::Parquet) => "application/vnd.apache.parquet",
            Some(Format::Graphml) => "application/graphml+xml",
            Some(Format::Geojson) => "application/geo+json",
            Some(Format::Mtx) => "text/plain; charset=utf-8",
        }
    }

    pub fn file_name(&self) -> Option<String> {
        let extension = self.format?.to_possible_value()?;
        let round = self.round.header()?.round;
        Some(format!("round-{round}.{}", extension.get_name()))
    }

    pub fn write(self, mut out: &mut dyn Write) -> io::Result<()> {
        let Some(snapshot) = self.round.snapshot() else {
            return Ok(serde_json::to_writer(
                out,
                &Release::json_of_graph(self.round.graph()),
            )?);
        };
        let mut exporter = Exporter::new(self.format.unwrap_or(Format::Jsonl));
        exporter.marks_background = self.fills;
        exporter.atlas = self.atlas;
        exporter.guards_formulas = self.guards_formulas;
        exporter.write(snapshot, &mut out)?;
        exporter.finish(&mut out)
    }
}
