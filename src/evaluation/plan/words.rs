//! Explains a plan in sentences.

use super::{Plan, edge_scale};
use crate::display::text::wrap;
use crate::display::words::{self, ERROR_BAR_CAVEAT, count, number};
use crate::engine::Clock;
use crate::mechanism::{Guarantee, LevelHeader};
use crate::privacy::{Groups, Privacy};

/// An edge that is this many standard deviations above the threshold nearly always passes it.
const SIGMAS_TO_BE_SURE: f64 = 3.0;

const SECONDS_PER_MINUTE: f64 = 60.0;
const SECONDS_PER_HOUR: f64 = 60.0 * SECONDS_PER_MINUTE;
const SECONDS_PER_DAY: f64 = 24.0 * SECONDS_PER_HOUR;
const SECONDS_PER_YEAR: f64 = 365.25 * SECONDS_PER_DAY;

/// A paragraph of several lines is a table.
fn lay_out(heading: &str, mut paragraphs: Vec<String>) -> String {
    for paragraph in &mut paragraphs {
        let is_laid_out = paragraph.contains('\n');
        if !is_laid_out {
            *paragraph = wrap(paragraph);
        }
    }
    let underline = "-".repeat(heading.len());
    format!("{heading}\n{underline}\n{}", paragraphs.join("\n\n"))
}

impl Plan {
    pub fn to_text(&self) -> String {
        let sections = [
            lay_out("What is protected", self.protection()),
            lay_out("What appears", self.appearance()),
            lay_out("How far off a weight is", self.accuracy()),
        ];
        sections.join("\n\n")
    }

    fn protection(&self) -> Vec<String> {
        let privacy = &self.stream.privacy;
        let counts_events = self.stream.clock.counts_events();
        let guarantee = words::guarantee(&Guarantee::of(privacy), counts_events);

        let mut formal = format!(
            "That is (ε = {}, δ = {:e})-differential privacy, from the {} mechanism.",
            self.epsilon, self.delta, self.mechanism
        );
        if privacy.bounds().is_none() {
            formal += if privacy.clamp {
                " Heavier events are cut down to the sensitivity."
            } else {
                " An event heavier than the sensitivity is counted in full, and may be published \
                 outright. Raise --sensitivity to the most that one event can weigh, or cut \
                 events down to it with --clamp."
            };
        }
        let mut paragraphs = vec![guarantee, formal];
        if privacy.bounds().is_some() {
            paragraphs.push(self.allowances());
        }
        paragraphs
    }

    fn allowances(&self) -> String {
        let Some(rounds) = self.allowance_period else {
            return "An allowance is for life. A contributor who has used theirs counts no more, \
                    and the state grows with every new contributor, even with a window. \
                    --allowance-period renews allowances, and hides less."
                .into();
        };
        format!(
            "A period lasts {}. What someone did in any one period is hidden. What they do again \
             and again is not: k periods together are protected only at about k times ε, so a \
             daily habit can show. An event that comes after its period has closed is skipped.",
            self.allowance_length
                .map_or_else(|| self.length_of(rounds), words::length)
        )
    }

    fn appearance(&self) -> Vec<String> {
        let mut paragraphs = vec![self.appearance_of_edges()];
        if let Some(threshold) = self
            .vertex_threshold
            .filter(|threshold| threshold.is_finite())
        {
            paragraphs.push(format!(
                "A vertex's strength, the weight of all its edges, appears in the same \
                 way from about {}.",
                number(threshold)
            ));
        }
        if self.window.is_some() && self.edge_threshold.is_finite() {
            paragraphs.push(format!(
                "With a window, an edge must gather its weight within one era, which is {}. As that ends, an \
                 edge or a strength that looks idle stops being published, until it is heavy \
                 enough again. Older sums then leave the state. That is no erasure: earlier \
                 releases stay out, and Kafka keeps the events for as long as it is set to.",
                self.length_of(1 << self.shape.top_level())
            ));
        }
        if self.stream.directed {
            paragraphs.push(
                "The graph is directed, so each way between two vertices is an edge, and must \
                 appear on its own."
                    .into(),
            );
        }
        if let Some(known) = self.known_edges {
            paragraphs.push(format!(
                "A known edge need not appear: it is listed from round 1, whatever its weight. The \
                 list has {}.",
                count(known.get() as u64, "edge")
            ));
        }
        if self.stream.shards > 1 {
            paragraphs.push(self.appearance_over_shards());
        }
        let privacy = &self.stream.privacy;
        if let [level] = &self.all_levels[..]
            && let Some(groups) = level.table().filter(|_| !level.is_large())
        {
            paragraphs.push(self.appearance_of_groups(groups));
        } else if let Some(levels) = words::levels(&LevelHeader::all_of(privacy)) {
            paragraphs.push(format!(
                "{levels} The levels split {}% of the budget evenly.",
                number(100.0 * privacy.group_share)
            ));
        }
        paragraphs.extend(words::categories(&self.by));
        paragraphs
    }

    fn appearance_over_shards(&self) -> String {
        let shards = f64::from(self.stream.shards);
        let what = if self.edge_threshold.is_infinite() {
            "Each shard adds noise of its own.".into()
        } else if self.stream.shards_by_contributor() {
            format!(
                "Contributors are divided among the shards, so each edge and strength is split \
                 over them, and must appear in each. An edge that is split evenly needs about {} \
                 in all, unless it is a known one.",
                number(shards * self.edge_threshold)
            )
        } else if self.stream.splits_edges() {
            "Unless records are keyed by their cells or zones, each edge and strength is split over the \
             shards, and must appear in each.".into()
        } else {
            "An edge lies in one shard, but a strength is split over them, and must appear in each."
                .into()
        };
        format!(
            "{what} What all {shards} shards list has {} times the error shown below.",
            number(shards.sqrt())
        )
    }

    fn appearance_of_groups(&self, groups: &Groups) -> String {
        let privacy = &self.stream.privacy;
        if !self.by.is_empty() {
            return format!(
                "The table of groups is treated as public, so it must never come from the data. In each \
                 category, a pair of groups appears with its first edge, or once it is heavy enough. The pairs \
                 take {}% of the budget.",
                number(100.0 * privacy.group_share)
            );
        }
        let without_groups = Privacy {
            groups: Vec::new(),
            levels: Vec::new(),
            ..privacy.clone()
        };
        let cost =
            match edge_scale(&without_groups, self.shape).filter(|alone| alone.test_sigma > 0.0) {
                Some(alone) => {
                    let more = number(100.0 * (self.edges.test_sigma / alone.test_sigma - 1.0));
                    let when = if self.edges.sigma > alone.sigma {
                        ""
                    } else {
                        " until they appear"
                    };
                    format!(", which gives edges {more}% more noise{when}")
                }
                None => String::new(),
            };
        format!(
            "The table of groups is treated as public, so it must never come from the data. Every \
             release lists its vertices, and the weight between every two of {} groups, however \
             light. One of those groups holds all the vertices that the table does not list. The \
             pairs of groups take {}% of the budget{cost}. A cut \
             around one group adds up {} pairs, so it is {} times as noisy as one of them.",
            groups.names().len(),
            number(100.0 * privacy.group_share),
            groups.names().len() - 1,
            number(((groups.names().len() - 1) as f64).sqrt()),
        )
    }

    fn appearance_of_edges(&self) -> String {
        if self.edge_threshold.is_infinite() {
            return "With δ = 0 there is no threshold, and no edge or vertex appears unless the \
                    settings make it public."
                .into();
        }
        let even = number(self.edge_threshold);
        let sure = number(self.edge_threshold + SIGMAS_TO_BE_SURE * self.edges.test_sigma);
        self.noise_model.explain_threshold(self.shape, &even, &sure)
    }

    fn accuracy(&self) -> Vec<String> {
        let over_time = match self.window.zip(self.window_errors.as_ref()) {
            Some((window, [least, most])) => format!(
                "A release covers the last {}, so the error never grows: that of an edge stays \
                 between {} and {} for ever.",
                self.length_of(window),
                plus_or_minus(least.edge_stderr),
                plus_or_minus(most.edge_stderr)
            ),
            None => format!(
                "The noise is tuned for {}; after that the stream goes on, and the error slowly \
                 grows.",
                count(self.horizon, "round")
            ),
        };
        let how_to_read = format!(
            "Two published weights in three are within this of the truth, and nineteen in twenty \
             within twice this. {over_time}"
        );
        let mut paragraphs = vec![how_to_read, self.error_table()];
        paragraphs.extend(self.accuracy_of_means());
        paragraphs.push(ERROR_BAR_CAVEAT.into());
        paragraphs
    }

    fn accuracy_of_means(&self) -> Option<String> {
        const WEIGHT_IN_SENSITIVITIES: f64 = 100.0;
        let privacy = &self.stream.privacy;
        let mut words = words::measures(&privacy.measures, Guarantee::of(privacy).measure_share)?;

        let in_horizon = self
            .errors
            .iter()
            .rfind(|error| error.round <= self.horizon);
        let error = self
            .window_errors
            .as_ref()
            .map(|[_, noisiest]| noisiest)
            .or(in_horizon)?;
        let weight = WEIGHT_IN_SENSITIVITIES * self.sensitivity;
        let at_middle = error.measure_stderr? / weight;
        let at_end = at_middle.hypot(error.edge_stderr / weight);
        for measure in &privacy.measures {
            words += &format!(
                " In round {}, on an edge of weight {}, the mean of {} has an error of {} to {}, the most at the \
                 ends of its range.",
                number(error.round as f64),
                number(weight),
                measure.name,
                plus_or_minus(measure.radius() * at_middle),
                plus_or_minus(measure.radius() * at_end)
            );
        }
        Some(words + " It falls in proportion as the weight grows.")
    }

    fn error_table(&self) -> String {
        let mut heading = table_line(["round", "after", "an edge", "a strength"]);
        if !self.all_levels.is_empty() {
            heading += &last_cell("a pair of groups");
        }

        let mut lines = vec![heading];
        for error in &self.errors {
            let round = number(error.round as f64);
            let after = self.length_of(error.round);
            let edge = plus_or_minus(error.edge_stderr);
            let strength = error.vertex_stderr.map_or("-".into(), plus_or_minus);
            let mut line = table_line([&round, &after, &edge, &strength]);
            if let Some(stderr) = error.group_stderr {
                line += &last_cell(&plus_or_minus(stderr));
            }
            lines.push(line);
        }
        lines.join("\n")
    }

    /// How long this many rounds last, as a time or as a number of events.
    fn length_of(&self, rounds: u64) -> String {
        if let Clock::Events(events) = self.stream.clock {
            return count(events.saturating_mul(rounds), "event");
        }
        let every = self
            .stream
            .clock
            .schedule()
            .expect("it goes by time")
            .length;
        match every.months().map(|months| months.saturating_mul(rounds)) {
            Some(months @ ..24) => count(months, "month"),
            _ => time_in_words(every.typical().as_secs_f64() * rounds as f64),
        }
    }
}

fn table_line([round, after, edge, strength]: [&str; 4]) -> String {
    format!("{round:>15} {after:>14} {edge:>10} {strength:>10}")
}

fn last_cell(text: &str) -> String {
    format!(" {text:>17}")
}

fn plus_or_minus(stderr: f64) -> String {
    format!("±{}", number(stderr))
}

/// Uses the largest unit of which there are at least two.
fn time_in_words(seconds: f64) -> String {
    let units = [
        ("years", SECONDS_PER_YEAR),
        ("days", SECONDS_PER_DAY),
        ("hours", SECONDS_PER_HOUR),
        ("min", SECONDS_PER_MINUTE),
    ];
    for (unit, unit_seconds) in units {
        if seconds >= 2.0 * unit_seconds {
            return format!("{} {unit}", number(seconds / unit_seconds));
        }
    }
    format!("{} s", number(seconds))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::engine::{Engine, Stream};
    use crate::graph::{Event, Time};
    use crate::privacy::ContributorBounds;
    use crate::testing::key;

    fn stream(privacy: Privacy) -> Stream {
        let clock = Clock::Duration {
            every: Duration::from_secs(1),
            start: Time::UNIX_EPOCH,
            end: None,
        };
        Stream::new("test", privacy, clock)
    }

    fn protection(privacy: Privacy) -> String {
        Plan::new(stream(privacy)).unwrap().protection().join(" ")
    }

    fn publishes_one_heavy_event(privacy: Privacy) -> bool {
        let mut engine = Engine::new(stream(privacy), key(1)).unwrap();
        let event = Event::new("p1", "p2").weight(480.0).at(Time::UNIX_EPOCH);
        engine.push(&event).unwrap();
        engine.close_round();
        !engine.release().unwrap().edges().is_empty()
    }

    #[test]
    fn a_heavy_event_is_published_outright_and_the_plan_says_so() {
        assert!(publishes_one_heavy_event(Privacy::new(1.0)));

        let words = protection(Privacy::new(1.0));
        for phrase in ["may be published outright", "--sensitivity", "--clamp"] {
            assert!(words.contains(phrase), "{words}");
        }
    }

    #[test]
    fn both_remedies_keep_a_heavy_event_out() {
        let clamped = Privacy {
            clamp: true,
            ..Privacy::new(1.0)
        };
        assert!(!protection(clamped.clone()).contains("outright"));
        assert!(!publishes_one_heavy_event(clamped));
        assert!(!publishes_one_heavy_event(Privacy {
            sensitivity: 480.0,
            ..Privacy::new(1.0)
        }));
    }

    #[test]
    fn bounds_do_not_hide_a_person_whom_others_name_and_the_plan_says_so() {
        let bounds = ContributorBounds {
            max_edges_per_contributor: 1,
            max_events_per_edge: 1,
        };
        let privacy = Privacy {
            contributor_bounds: Some(bounds),
            ..Privacy::new(1.0)
        };
        let mut engine = Engine::new(stream(privacy.clone()), key(1)).unwrap();
        for caller in 0..1000 {
            let caller = caller.to_string();
            let call = Event::new(&caller, "doctor").at(Time::UNIX_EPOCH);
            engine.push(&call.by(&caller)).unwrap();
        }
        engine.close_round();
        let release = engine.release().unwrap();
        let published: Vec<_> = release.vertices().iter().map(|vertex| vertex.id).collect();
        assert_eq!(published, ["doctor"]);

        let words = protection(privacy);
        assert!(
            words.contains("do not hide other contributors' events that name"),
            "{words}"
        );
    }
}
