//! `release`, `replay`, `evaluate` and `plan`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use pyo3::prelude::*;

use super::frame::{Frame, FrameReader};
use super::keywords::{Keywords, atlas_of, settings_of, with_settings};
use super::rounds::{Round, Rounds};
use super::worker::{self, Caller};
use crate::answers::{InMemory, match_parameters};
use crate::batch::warnings::warn_of_settings;
use crate::batch::{
    self, Emit, Evaluation, Finish, Input, Job, ReadOptions, Reporter, WalkOptions,
};
use crate::evaluation::plan::Plan;
use crate::settings::{CommandName, Settings, catalogue};

#[derive(FromPyObject)]
pub(super) enum Events {
    Table(Frame),
    Files(Vec<PathBuf>),
}

#[derive(Args)]
struct ReplayOptions {
    #[arg(long, default_value = "all")]
    emit: Emit,
}

/// Figures as JSON, and the same in words.
#[derive(IntoPyObject)]
pub(super) struct Figures {
    json: String,
    text: String,
}

#[pyfunction]
pub(super) fn release(python: Python<'_>, events: Events, keywords: Keywords) -> PyResult<Round> {
    run_job(
        python,
        CommandName::Release,
        events,
        keywords,
        |job, walk: WalkOptions| {
            let finish = Finish::of(&job.settings.without(catalogue::TIMEZONE))?;
            let atlas = atlas_of(job.settings, job.reporter)?;
            let mut snapshot = batch::release(job, &walk)?;
            finish.apply(&mut snapshot);
            Ok(Round::new(snapshot, atlas))
        },
    )
}

#[pyfunction]
pub(super) fn replay(python: Python<'_>, events: Events, keywords: Keywords) -> PyResult<Rounds> {
    run_job(
        python,
        CommandName::Replay,
        events,
        keywords,
        |job, options: ReplayOptions| {
            let mut rounds = BTreeMap::new();
            let finish = Finish::of(job.settings)?;
            let atlas = atlas_of(job.settings, job.reporter)?;
            batch::replay(job, options.emit, |mut snapshot| {
                finish.apply(&mut snapshot);
                rounds.insert(snapshot.header.round, Arc::new(snapshot.into()));
                Ok(())
            })?;
            Rounds::new(InMemory(rounds), job.settings.times_in_settings()?, atlas)
        },
    )
}

#[pyfunction]
pub(super) fn evaluate(
    python: Python<'_>,
    events: Events,
    keywords: Keywords,
) -> PyResult<Figures> {
    run_job(
        python,
        CommandName::Evaluate,
        events,
        keywords,
        |job, evaluation: Evaluation| {
            let findings = evaluation.run(job)?;
            Ok(Figures {
                json: findings.to_json().to_string(),
                text: findings.to_text(),
            })
        },
    )
}

#[pyfunction]
pub(super) fn plan(python: Python<'_>, keywords: Keywords) -> PyResult<Figures> {
    worker::run(python, move |caller| {
        let settings = settings_of(CommandName::Plan, &keywords)?;
        let stream = settings.stream()?;
        warn_of_settings(&settings, &stream.privacy, caller)?;
        note_unused(&settings, CommandName::Plan, caller);

        let plan = Plan::new(stream)?;
        Ok(Figures {
            json: serde_json::to_string(&plan)?,
            text: plan.to_text(),
        })
    })
}

/// The keywords are the command's settings, the options of reading, and those of `O`. The
/// environment is not read, so a call means the same in any process.
fn run_job<O: Args, T: Send + 'static>(
    python: Python<'_>,
    name: CommandName,
    events: Events,
    keywords: Keywords,
    work: impl FnOnce(Job<'_>, O) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    worker::run(python, move |caller| {
        let command = O::augment_args(ReadOptions::augment_args(with_settings(name)));
        let flags = match_parameters(command, &keywords)?;
        let read_options = clap::FromArgMatches::from_arg_matches(&flags)?;

        let job = Job {
            input: &events.into_input(read_options, caller),
            settings: &Settings::load(&flags, std::iter::empty())?,
            reporter: caller,
        };
        let outcome = work(job, O::from_arg_matches(&flags)?)?;
        note_unused(job.settings, name, caller);
        Ok(outcome)
    })
}

fn note_unused(settings: &Settings, name: CommandName, caller: &Caller) {
    if let Some(note) = settings.unused_note(name) {
        caller.note(&note);
    }
}

impl Events {
    fn into_input(self, options: ReadOptions, caller: &Caller) -> Input {
        match self {
            Self::Files(files) => Input::of_files(files, options),
            Self::Table(frame) => {
                let reader = FrameReader {
                    frame: frame.into(),
                    caller: caller.clone(),
                };
                Input::of_table(reader, options)
            }
        }
    }
}
