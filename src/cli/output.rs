//! The flags of every command that writes graphs, and text for people.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;

use super::process::say;
use crate::answers::{CategoryFlag, LevelFlag, Statement};
use crate::batch::Finish;
use crate::files::write::{Exporter, Format, Output};
use crate::geography::Atlas;
use crate::privacy::ensure_setting;
use crate::reader::{Snapshot, position_among};
use crate::settings::{Settings, catalogue};

#[derive(clap::Args)]
pub(super) struct GraphOutput {
    /// Write to this file, which appears whole or not at all; a name that ends in .gz is
    /// compressed [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// [default: from the output's extension, else csv]
    #[arg(long)]
    format: Option<Format>,
    /// Add invented background edges, marked as such, so that vertex strengths are as published
    #[arg(long)]
    fill: bool,
    /// In CSV, do not put an apostrophe before labels that a spreadsheet would take for formulas
    #[arg(long)]
    raw_labels: bool,
    /// Also write what describe would say of the output, as Markdown, or as JSON if the name ends so
    #[arg(long, value_name = "FILE")]
    statement: Option<PathBuf>,
    #[command(flatten)]
    category: CategoryFlag,
    #[command(flatten)]
    level: LevelFlag,
}

/// How many rounds a command writes. Not every format can hold more than one.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum RoundCount {
    One,
    Many,
}

/// An open output, which takes whole rounds.
pub(super) struct GraphWriter {
    exporter: Exporter,
    output: Output,
    finish: Finish,
    format: Format,
    category: CategoryFlag,
    level: LevelFlag,
    /// The places of the vertices, until the first round shows what the exporter needs.
    atlas: Option<Atlas>,
    has_found_category: bool,
    /// What to say if no round has.
    absence_note: Option<String>,
    statement: Option<StatementFile>,
}

/// The statement that goes out with the rounds that are written.
struct StatementFile {
    output: Output,
    is_json: bool,
    /// The first round's number, and the last round without its lists.
    written: Option<(u64, Snapshot)>,
}

impl GraphOutput {
    /// Call it before the work, so that a wrong path costs neither time nor budget.
    pub fn open(&self, rounds: RoundCount, settings: &Settings) -> Result<GraphWriter> {
        let path = self.output.as_deref();
        let format = match (self.format, path) {
            (Some(format), _) => format,
            (None, Some(path)) => Format::of_path(path)?,
            (None, None) => Format::Csv,
        };
        ensure_setting!(
            rounds == RoundCount::One || format.holds_many_rounds(),
            "GraphML and Matrix Market hold one round; for more, use --format jsonl, csv, parquet or geojson"
        );
        ensure_setting!(
            format != Format::Parquet || !Output::is_terminal(path),
            "Parquet is not for a terminal; give --output"
        );

        ensure_setting!(
            !self.fill || self.level.level.is_none(),
            "--fill invents edges between vertices, and does not go with --level"
        );
        let mut exporter = Exporter::new(format);
        exporter.marks_background = self.fill;
        exporter.guards_formulas = !self.raw_labels;
        let mut atlas = None;
        if format == Format::Geojson {
            let (of_vertices, notes) = settings.atlas()?;
            for note in notes {
                say("note", note);
            }
            atlas = Some(of_vertices);
        }
        let mut statement = None;
        if let Some(own_path) = &self.statement {
            ensure_setting!(
                !is_same_file(own_path, path.unwrap_or("-".as_ref())),
                "--statement needs another file than the output"
            );
            statement = Some(StatementFile {
                output: open_output(Some(own_path), settings)?,
                is_json: own_path
                    .extension()
                    .is_some_and(|extension| extension == "json"),
                written: None,
            });
        }
        Ok(GraphWriter {
            finish: Finish::of(settings)?,
            format,
            category: self.category.clone(),
            level: self.level.clone(),
            atlas,
            has_found_category: false,
            absence_note: None,
            statement,
            exporter,
            output: open_output(path, settings)?,
        })
    }
}

impl GraphWriter {
    /// Fails if it cannot write a release that is made with these settings. Ask before the budget is spent.
    pub fn check(&self, settings: &Settings) -> Result<()> {
        ensure_setting!(
            self.format != Format::Geojson
                || settings.has_places()
                || settings.is_given(catalogue::POSITIONS),
            "GeoJSON needs places; give --positions, --zones or --cells, or write .csv or .jsonl"
        );
        if let Some(name) = &self.level.level {
            let names = settings.level_names()?;
            position_among(&names.iter().map(String::as_str).collect::<Vec<_>>(), name)?;
        }
        self.check_categories(&settings.by()?)
    }

    fn check_categories(&self, by: &[String]) -> Result<()> {
        let choice = self.category.among(by)?;
        Ok(self.format.check_category(by, choice.is_some())?)
    }

    pub fn write(&mut self, mut snapshot: Snapshot) -> Result<()> {
        self.check_categories(&snapshot.header.by)?;
        if let Some(choice) = self.category.among(&snapshot.header.by)? {
            self.absence_note = self.category.note_if_absent(&snapshot.graph);
            self.has_found_category |= self.absence_note.is_none();
            snapshot = snapshot.of_categories(&choice);
        }
        let level = self.level.among(&snapshot.graph)?;
        if let Some(atlas) = self.atlas.take() {
            self.exporter.atlas = snapshot.graph.atlas_at(level, &Arc::new(atlas));
        }
        if let Some(level) = level {
            snapshot = snapshot.of_pairs(level);
        }
        if self.exporter.marks_background {
            snapshot.graph.fill();
        }
        self.finish.apply(&mut snapshot);
        if let Some(StatementFile { written, .. }) = &mut self.statement {
            let first = written
                .take()
                .map_or(snapshot.header.round, |(first, _)| first);
            *written = Some((first, snapshot.without_graph()));
        }
        Ok(self.exporter.write(&snapshot, &mut self.output)?)
    }

    pub fn flush(&mut self) -> Result<()> {
        Ok(self.output.flush()?)
    }

    pub fn finish(mut self) -> Result<()> {
        if let Some(warning) = self.exporter.warning() {
            say("warning", warning);
        }
        self.exporter.finish(&mut self.output)?;
        self.output.finish()?;
        if let Some(note) = self.absence_note.filter(|_| !self.has_found_category) {
            say("note", note);
        }

        if let Some(StatementFile {
            mut output,
            is_json,
            written: Some((first, last)),
        }) = self.statement
        {
            writeln!(output, "{}", Statement::of(&last, first).to_text(is_json))?;
            output.finish()?;
        }
        Ok(())
    }
}

/// Refuses to replace the ledger, whose record nothing could restore.
pub(super) fn open_output(path: Option<&Path>, settings: &Settings) -> Result<Output> {
    if let Some((path, ledger)) = path.zip(settings.get(catalogue::LEDGER)?) {
        ensure_setting!(
            !is_same_file(path, &ledger),
            "{} is the ledger, and cannot be an output too",
            path.display()
        );
    }
    Output::open(path)
}

/// Neither need exist yet.
fn is_same_file(first: &Path, second: &Path) -> bool {
    let in_real_folder = |path: &Path| {
        let path = std::path::absolute(path).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    let resolve = |path: &Path| {
        path.canonicalize()
            .ok()
            .or_else(|| in_real_folder(path))
            .unwrap_or(path.into())
    };
    resolve(first) == resolve(second)
}

pub(super) fn print(text: impl AsRef<str>) -> Result<()> {
    let mut out = Output::stdout();
    writeln!(out, "{}", text.as_ref())?;
    out.finish()
}

pub(super) fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print(serde_json::to_string_pretty(value)?)
}
