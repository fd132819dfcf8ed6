//! Measures mechanisms against the true graph.
//!
//! Start at [`Evaluation::run`]. `budgets.rs` chooses what is measured, so a new mechanism is listed
//! there. `reading.rs` chooses what is held of the events. The measuring itself is in `evaluation/`.

mod budgets;
mod findings;
mod reading;

use anyhow::Result;

use super::input::fit;
use super::{Job, Reporter, WalkOptions};
use crate::engine::Stream;
use crate::evaluation::activity::Activity;
use crate::evaluation::evaluator::Evaluator;
use crate::evaluation::outcome::{Outcome, Run};
use crate::evaluation::recording::Recording;
use crate::evaluation::row_keys::RowKeys;
use crate::files::read::read_labels;
use crate::graph::Zone;
use crate::mechanism::Feature;
use crate::privacy::{Groups, Level, Mechanism, Privacy, TreeShape, listed_vertices};
use crate::settings::{Settings, catalogue};
use budgets::{Budget, Trial, budgets};
use findings::{BestBounds, Findings};
use reading::{Events, zone_of_categories};

#[derive(clap::Args)]
pub(crate) struct Evaluation {
    /// Measure one-off releases, with no rounds
    #[arg(long)]
    one_off: bool,
    #[command(flatten)]
    walk: WalkOptions,
    /// Measure cut and spectral error with background edges filled in
    #[arg(long)]
    fill: bool,
    /// Average over this many runs
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
}

/// A stream whose clock and horizon suit the recording.
struct FittedStream {
    stream: Stream,
    rounds: u64,
}

impl FittedStream {
    fn under(&self, privacy: &Privacy) -> Stream {
        Stream {
            privacy: privacy.clone(),
            ..self.stream.clone()
        }
    }
}

/// All that is settled before the first run.
struct Experiment {
    recording: Recording,
    /// Under contributor bounds, the events that mechanisms are given.
    sifted: Option<Recording>,
    /// Once for each allowance period that is tried.
    activity: Vec<Activity>,
    directed: bool,
    /// Of the first level, if that has a table.
    groups: Option<Groups>,
    /// Of the categories `hour` and `weekday`.
    zone: Zone,
    /// `None` if the events are released once.
    fitted: Option<FittedStream>,
    budgets: Vec<Budget>,
}

impl Experiment {
    /// Every budget has the same categories.
    fn keys(&self) -> RowKeys<'_> {
        RowKeys::new(
            &self.recording,
            &self.budgets[0].privacy,
            self.directed,
            self.zone,
        )
    }
}

impl Evaluation {
    pub fn run(&self, job: Job<'_>) -> Result<Findings> {
        let experiment = self.prepare(job)?;
        for note in job.settings.without(catalogue::ALLOWANCE_PERIOD).notes()? {
            job.reporter.note(&note);
        }
        let findings = self.measure(experiment, job.reporter)?;
        job.reporter.warn(
            "these figures come from the true graph and are not private; nor are settings chosen \
             from them",
        );
        Ok(findings)
    }

    fn prepare(&self, job: Job<'_>) -> Result<Experiment> {
        let settings = job.settings;
        // The budgets depend on the file, but a wrong setting should not wait for a long read.
        let mut trial = Trial {
            is_one_off: self.asks_for_one_off(settings),
            has_vertex_list: self.walk.vertices.is_some(),
            vertex_count: 1,
        };
        let Events {
            mut recording,
            mut sifted,
        } = reading::read(job, &budgets(settings, &trial)?, trial.is_one_off)?;
        let has_times = recording.rows.iter().any(|row| row.has_time());
        if !has_times && !settings.is_given(catalogue::EVERY) {
            trial.is_one_off = true;
        }
        trial.vertex_count = recording.interner.labels().len().max(1);
        let mut budgets = budgets(settings, &trial)?;
        let levels = settings.group_tables()?.all_levels()?;
        self.add_public_labels(&mut recording, &budgets, &levels)?;

        let directed = settings.get(catalogue::DIRECTED)?;
        let fitted = if trial.is_one_off {
            None
        } else {
            // Each run has its own budget's privacy.
            let choice = &budgets[0].choice;
            let mut stream = settings.without(catalogue::SHARDS).stream_of(choice)?;
            recording.sort_by_time();
            if let Some(sifted) = &mut sifted {
                sifted.events.sort_by_time();
            }
            let rounds = fit(&mut stream, choice, &recording.extent(), settings)?;
            if budgets
                .iter()
                .any(|budget| budget.privacy.allowance_length.is_some())
            {
                stream.period_zone = Some(settings.zone()?);
            }
            Some(FittedStream { stream, rounds })
        };
        let shape = match &fitted {
            Some(fitted) => fitted.stream.shape()?,
            None => TreeShape::new(1, None)?,
        };
        for budget in &mut budgets {
            budget.privacy = budget.choice.best_for(shape)?;
        }
        let stream_under = |privacy: &Privacy| fitted.as_ref().map(|fitted| fitted.under(privacy));
        let activity = sifted
            .as_mut()
            .map(|sifted| sifted.take_activity(stream_under));
        Ok(Experiment {
            recording,
            sifted: sifted.map(|sifted| sifted.events),
            activity: activity.unwrap_or_default(),
            directed,
            groups: levels.first().and_then(Level::table).cloned(),
            zone: zone_of_categories(settings)?,
            fitted,
            budgets,
        })
    }

    /// Whether the flags call for one-off releases, whatever the file holds.
    fn asks_for_one_off(&self, settings: &Settings) -> bool {
        let names = settings.text(catalogue::MECHANISM).unwrap_or_default();
        let names_one_off_mechanism = names.split(',').any(|name| {
            let mechanism = Mechanism::from_name(name.trim());
            matches!(mechanism, Some(Mechanism::Walk | Mechanism::Public))
        });
        self.one_off || self.walk.vertices.is_some() || names_one_off_mechanism
    }

    /// A release can name a vertex that is in a public list but in no event.
    fn add_public_labels(
        &self,
        recording: &mut Recording,
        budgets: &[Budget],
        levels: &[Level],
    ) -> Result<()> {
        for vertex in listed_vertices(levels) {
            recording.interner.intern(vertex)?;
        }
        if let Some(path) = &self.walk.vertices {
            for label in read_labels(path)? {
                recording.interner.intern(&label)?;
            }
        }
        for Budget { privacy, .. } in budgets {
            for (source, target) in &privacy.known_edges {
                recording.interner.intern(source)?;
                recording.interner.intern(target)?;
            }
        }
        Ok(())
    }

    fn measure(&self, experiment: Experiment, reporter: &dyn Reporter) -> Result<Findings> {
        let groups = experiment.groups.as_ref();
        let mut evaluator = Evaluator::new(
            &experiment.recording,
            experiment.sifted.as_ref().unwrap_or(&experiment.recording),
            experiment.directed,
            groups,
            experiment.keys(),
        );
        let all_runs = experiment.budgets.len() as u64 * self.runs;
        let bar = reporter.progress("measuring", Some(all_runs));

        let mut outcomes = Vec::new();
        for Budget { privacy, .. } in &experiment.budgets {
            let mut runs = Vec::new();
            for _ in 0..self.runs {
                reporter.check_stop()?;
                runs.push(self.run_once(&mut evaluator, &experiment, privacy)?);
                bar.inc(1);
            }
            outcomes.push(Outcome::new(privacy, self.fills(privacy), runs));
        }

        Ok(Findings {
            events: experiment.recording.events,
            edges: evaluator.true_edges() as u64,
            rounds: experiment.fitted.as_ref().map(|fitted| fitted.rounds),
            runs: self.runs,
            communities: evaluator.communities().expect("there was a run"),
            window: experiment
                .fitted
                .as_ref()
                .and_then(|fitted| fitted.stream.window()),
            activity: experiment.activity,
            best: BestBounds::among(&experiment.budgets, &outcomes),
            outcomes,
        })
    }

    fn run_once(
        &self,
        evaluator: &mut Evaluator<'_>,
        experiment: &Experiment,
        privacy: &Privacy,
    ) -> Result<Run> {
        if let Some(fitted) = &experiment.fitted {
            return evaluator.run_stream(fitted.under(privacy), fitted.rounds, self.fills(privacy));
        }

        // The other mechanisms refuse the walk's options.
        let walk = match privacy.mechanism {
            Mechanism::Walk => &self.walk,
            _ => &WalkOptions::default(),
        };
        let mut graph = walk.graph(privacy.clone(), experiment.directed)?;
        graph.set_zone(experiment.zone);
        evaluator.run_one_off(graph, self.fills(privacy))
    }

    /// Background edges can only be filled in where strengths are published.
    fn fills(&self, privacy: &Privacy) -> bool {
        self.fill && privacy.mechanism.has(Feature::Strengths) && privacy.vertex_share > 0.0
    }
}
