//! Combines single settings into the values that commands run with, and checks that they agree.

use anyhow::Result;

use super::value::ThresholdKind;
use super::{Settings, catalogue};
use crate::engine::Stream;
use crate::files::ledger::Ledger;
use crate::files::read::{GraphKind, read_pairs};
use crate::files::write::check_column_names;
use crate::graph::Attributes;
use crate::mechanism::{Feature, PrivacyChoice};
use crate::message::values::compact_format_of;
use crate::privacy::{
    ContributorBounds, Measure, Mechanism, Privacy, SettingError, Threshold, TimePart,
    ensure_setting,
};

impl Settings {
    pub fn privacy(&self) -> Result<PrivacyChoice> {
        let epsilon = self.get(catalogue::EPSILON)?;
        let threshold = self.threshold()?;
        let contributor_bounds = self.contributor_bounds()?;
        let directed = self.get(catalogue::DIRECTED)?;
        let mechanism = self.named_mechanism()?;
        let has_strengths = mechanism.is_none_or(|named| named.has(Feature::Strengths));
        let vertex_share = self.get_if(has_strengths, catalogue::VERTEX_SHARE)?;

        let tables = self.group_tables()?;
        let mut privacy = Privacy {
            delta: self.get(catalogue::DELTA)?,
            sensitivity: self.get(catalogue::SENSITIVITY)?,
            clamp: self.get(catalogue::CLAMP)?,
            threshold,
            contributor_bounds,
            max_events_per_contributor: self.get(catalogue::MAX_EVENTS_PER_CONTRIBUTOR)?,
            groups: tables.groups.clone(),
            levels: tables.levels.clone(),
            negative_weights: self.get(catalogue::NEGATIVE_WEIGHTS)?,
            by: self.by()?,
            measures: self.measures()?,
            measure_share: self.get(catalogue::MEASURE_SHARE)?,
            ..Privacy::new(epsilon)
        };
        self.add_allowance_period(&mut privacy)?;
        if let Some(path) = self.get(catalogue::KNOWN_EDGES)? {
            let bipartite = self.get(catalogue::BIPARTITE)?;
            privacy.known_edges = read_pairs(
                &path,
                GraphKind {
                    directed,
                    bipartite,
                },
            )?;
        }

        let choice = PrivacyChoice {
            settings: privacy,
            mechanism,
            vertex_share,
            group_share: self.get(catalogue::GROUP_SHARE)?,
        };
        choice.provisional()?;
        check_column_names(&choice.settings.by, &choice.settings.measures)?;
        Ok(choice)
    }

    /// `None` for `auto`.
    pub fn named_mechanism(&self) -> Result<Option<Mechanism>, SettingError> {
        Ok(self.get(catalogue::MECHANISM)?.0)
    }

    pub fn ledger(&self) -> Result<Option<Ledger>, SettingError> {
        let max_total_epsilon = self.get(catalogue::MAX_TOTAL_EPSILON)?;
        let path = self.get(catalogue::LEDGER)?;
        if let Some(limit) = max_total_epsilon {
            ensure_setting!(
                path.is_some(),
                "max_total_epsilon needs a ledger, which keeps the total"
            );
            ensure_setting!(
                limit > 0.0 && limit.is_finite(),
                "max_total_epsilon must be above 0, not {limit}"
            );
        }
        Ok(path.map(|path| Ledger {
            path,
            max_total_epsilon,
        }))
    }

    pub fn by(&self) -> Result<Vec<String>, SettingError> {
        Ok(self.get(catalogue::BY)?.unwrap_or_default())
    }

    fn measures(&self) -> Result<Vec<Measure>, SettingError> {
        let measures = self.get(catalogue::MEASURE)?;
        ensure_setting!(
            measures.is_some() || !self.is_given(catalogue::MEASURE_SHARE),
            "measure_share needs a measure, like duration=0..3600"
        );
        Ok(measures.unwrap_or_default())
    }

    /// The names of the categories and measures, for whatever reads events.
    pub fn attribute_names(&self) -> Result<Attributes, SettingError> {
        let measures = self.get(catalogue::MEASURE)?.unwrap_or_default();
        Ok(Attributes::named(
            &self.by()?,
            measures.iter().map(|measure| measure.name.as_str()),
        ))
    }

    /// Whether a category may come from an event's local time.
    pub fn is_by_time(&self) -> Result<bool, SettingError> {
        Ok(self
            .by()?
            .iter()
            .any(|name| TimePart::named(name).is_some()))
    }

    pub fn has_contributor_bounds(&self) -> bool {
        self.is_given(catalogue::MAX_EDGES_PER_CONTRIBUTOR)
            || self.is_given(catalogue::MAX_EVENTS_PER_CONTRIBUTOR)
    }

    /// Whether a setting changes which events count, or where, in a way that `filter` does not allow.
    pub fn rules_out_filter(&self) -> Result<bool, SettingError> {
        let has_attributes = self.is_given(catalogue::BY) || self.is_given(catalogue::MEASURE);
        Ok(has_attributes
            || self.has_contributor_bounds()
            || self.get(catalogue::NEGATIVE_WEIGHTS)?)
    }

    /// What had to be assumed in reading the table of groups and the times.
    pub fn notes(&self) -> Result<Vec<String>> {
        let mut notes = self.group_tables()?.notes.clone();
        for setting in [catalogue::START, catalogue::END] {
            if let Some(time) = self.time(setting)?
                && compact_format_of(time).is_some()
            {
                notes.push(format!(
                    "{} is read as {time}; write a date with dashes, like 2024-03-15",
                    setting.name()
                ));
            }
        }
        notes.extend(self.notes_on_periods()?);
        if self.is_given(catalogue::BY) && self.is_given(catalogue::KNOWN_EDGES) {
            notes.push("known_edges has no effect with by: a category's values are private, so every edge \
                 must pass the threshold in each".into());
        }
        Ok(notes)
    }

    fn threshold(&self) -> Result<Threshold, SettingError> {
        let kind = self.get(catalogue::THRESHOLD)?;
        let vertex_count = self.get(catalogue::VERTEX_COUNT)?;
        match (kind, vertex_count) {
            (ThresholdKind::Tight, None) => Ok(Threshold::Tight),
            (ThresholdKind::Paper, Some(vertex_count)) => Ok(Threshold::Paper { vertex_count }),
            _ => Err(SettingError(
                "threshold = \"paper\" and vertex_count, the public number of vertices, \
                 go together"
                    .into(),
            )),
        }
    }

    fn contributor_bounds(&self) -> Result<Option<ContributorBounds>, SettingError> {
        let in_all = self.get(catalogue::MAX_EVENTS_PER_CONTRIBUTOR)?;
        let max_edges = self.get(catalogue::MAX_EDGES_PER_CONTRIBUTOR)?.or(in_all);
        let max_events = self.get(catalogue::MAX_EVENTS_PER_EDGE)?.or(in_all);
        match (max_edges, max_events) {
            (None, None) => Ok(None),
            (Some(max_edges), Some(max_events)) => Ok(Some(ContributorBounds {
                max_edges_per_contributor: max_edges,
                max_events_per_edge: max_events,
            })),
            _ => Err(SettingError(
                "max_edges_per_contributor and max_events_per_edge go together; set both, or set \
                 max_events_per_contributor"
                    .into(),
            )),
        }
    }

    /// `None` if the user has not said whether the graph is directed.
    pub fn stated_direction(&self) -> Result<Option<bool>, SettingError> {
        let is_given = self.is_given(catalogue::DIRECTED);
        is_given.then(|| self.get(catalogue::DIRECTED)).transpose()
    }

    pub fn stream(&self) -> Result<Stream> {
        self.stream_of(&self.privacy()?)
    }

    pub fn stream_of(&self, choice: &PrivacyChoice) -> Result<Stream> {
        let clock = self.clock()?;
        let mut stream = Stream::new(self.get(catalogue::STREAM)?, choice.provisional()?, clock);
        stream.starts_at_creation = !clock.counts_events() && !self.is_given(catalogue::START);
        let has_local_periods = stream
            .privacy
            .allowance_length
            .is_some_and(|length| !length.is_fixed());
        if (has_local_periods || self.is_by_time()?) && stream.zone().is_none() {
            stream.period_zone = Some(self.zone()?);
        }
        if let Some(rounds) = self.window()? {
            stream = stream.with_window(rounds);
        }
        if let Some(horizon) = self.get(catalogue::HORIZON)? {
            stream.horizon = horizon;
        }
        stream.directed = self.get(catalogue::DIRECTED)?;
        stream.bipartite = self.get(catalogue::BIPARTITE)?;
        stream.shards = self.get(catalogue::SHARDS)?;

        stream.choose_privacy(choice)?;
        Ok(stream)
    }
}
