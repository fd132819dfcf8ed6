//! The list of mechanisms, and the check of settings against what each one takes.

use super::calibration::Shares;
use super::continual::{Calibrated, Definition};
use super::feature::Feature;
use super::noise_model::NoiseModel;
use super::{filter, handover, tracking};
use crate::privacy::{
    Level, MAX_LISTED_GROUPS, Mechanism, Privacy, SettingError, Threshold, TreeShape,
    ensure_setting,
};

const MIN_DELTA: f64 = 1e-300;
const MAX_DELTA: f64 = 0.01;

impl Mechanism {
    /// `None` for one that makes one-off releases only.
    fn definition(self) -> Option<&'static Definition> {
        match self {
            Self::Handover => Some(&handover::DEFINITION),
            Self::Tracking => Some(&tracking::DEFINITION),
            Self::Filter => Some(&filter::DEFINITION),
            Self::Walk | Self::Public => None,
        }
    }

    pub(crate) fn has(self, feature: Feature) -> bool {
        match self.definition() {
            Some(definition) => definition.features.contains(&feature),
            None => {
                self == Self::Public && matches!(feature, Feature::KnownEdges | Feature::NoDelta)
            }
        }
    }

    /// `None` for one that makes one-off releases only.
    pub(crate) fn noise_model(self) -> Option<&'static dyn NoiseModel> {
        Some(self.definition()?.noise_model)
    }

    pub(super) fn default_shares(self, privacy: &Privacy) -> Shares {
        if let Some(shares_for) = self
            .definition()
            .and_then(|definition| definition.default_shares)
        {
            return shares_for(privacy);
        }
        let usual = Privacy::new(privacy.epsilon);
        Shares {
            vertices: usual.vertex_share,
            groups: usual.group_share,
        }
    }

    /// The oldest stored format that can hold its state.
    pub(crate) fn oldest_format(self) -> Option<u8> {
        Some(self.definition()?.oldest_format)
    }

    pub(crate) fn require(self, feature: Feature) -> Result<(), SettingError> {
        if self.has(feature) {
            return Ok(());
        }
        let name = self.name();
        let others = name_those(|mechanism| mechanism.has(feature));
        Err(SettingError(match feature {
            Feature::Strengths => format!("strengths need {others}, not {name}"),
            Feature::PaperThreshold => format!("threshold = \"paper\" is for {others}, not {name}"),
            Feature::KnownEdges => format!("known_edges is for {others}, not {name}"),
            Feature::NoDelta => format!(
                "delta must be from {MIN_DELTA:e} to {MAX_DELTA} for the {name} mechanism; 0 is for {others}"
            ),
            Feature::NegativeWeights => {
                format!("negative_weights needs {others}: {name} would drop the corrections")
            }
            Feature::ContributorBounds => {
                format!(
                    "max_edges_per_contributor needs {others}: {name} protects events only, so the \
                 same goes for max_events_per_contributor"
                )
            }
            Feature::Groups => format!("groups needs {others}, not {name}"),
            Feature::Levels => format!(
                "several levels, or one of cells or of over {MAX_LISTED_GROUPS} groups, need {others}, not {name}"
            ),
            Feature::Categories => format!("by needs {others}, not {name}"),
            Feature::Measures => format!("measure needs {others}, not {name}"),
            Feature::Window => format!("window needs {others}, not {name}"),
            Feature::Deltas => {
                format!("deltas needs {others}: under {name}, every weight changes every round")
            }
        }))
    }
}

impl Privacy {
    pub(crate) fn check(&self) -> Result<(), SettingError> {
        let uses = [
            (Feature::PaperThreshold, self.threshold != Threshold::Tight),
            (Feature::KnownEdges, !self.known_edges.is_empty()),
            (Feature::NegativeWeights, self.negative_weights),
            (Feature::ContributorBounds, self.bounds().is_some()),
            (Feature::Groups, self.has_groups()),
            (
                Feature::Levels,
                self.levels.len() > 1 || self.levels.iter().any(Level::is_large),
            ),
            (Feature::Categories, !self.by.is_empty()),
            (Feature::Measures, !self.measures.is_empty()),
            (Feature::NoDelta, self.delta == 0.0),
        ];
        for (feature, is_used) in uses {
            if is_used {
                self.mechanism.require(feature)?;
            }
        }
        self.check_ranges()?;

        let delta = self.delta;
        ensure_setting!(
            delta == 0.0 || (MIN_DELTA..=MAX_DELTA).contains(&delta),
            "delta must be from {MIN_DELTA:e} to {MAX_DELTA}, not {delta:e}"
        );
        Ok(())
    }

    /// Checks the settings, and works out the noise of a stream with this shape.
    pub(crate) fn calibrate(&self, shape: TreeShape) -> Result<Calibrated, SettingError> {
        self.check()?;
        if shape.window.is_some() {
            self.mechanism.require(Feature::Window)?;
        }
        let Some(definition) = self.mechanism.definition() else {
            let for_streams = names_of(|mechanism| mechanism.definition().is_some());
            return Err(SettingError(format!(
                "the {} mechanism makes one-off releases only; a stream needs {}",
                self.mechanism.name(),
                one_of(&for_streams)
            )));
        };
        (definition.calibrate)(self, shape)
    }

    /// Those that only its mechanism stores in a stream's identity.
    pub(crate) fn stored_settings(&self) -> Vec<(&'static str, String)> {
        let definition = self.mechanism.definition();
        definition.map_or_else(Vec::new, |definition| (definition.stored_settings)(self))
    }
}

fn names_of(is_meant: impl Fn(Mechanism) -> bool) -> Vec<&'static str> {
    let meant = Mechanism::ALL.into_iter().filter(|&one| is_meant(one));
    meant.map(Mechanism::name).collect()
}

/// Like "the handover or tracking mechanism".
fn name_those(is_meant: impl Fn(Mechanism) -> bool) -> String {
    format!("the {} mechanism", one_of(&names_of(is_meant)))
}

fn one_of(names: &[&str]) -> String {
    match names {
        [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => names.concat(),
    }
}
