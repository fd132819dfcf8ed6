//! Which mechanism runs, and with what shares, where the settings leave that open. The choice
//! depends on the settings alone.

use crate::privacy::{Mechanism, Privacy, SettingError, TreeShape};

/// Those that `auto` chooses from. A tie goes to the first.
const AUTOMATIC: [Mechanism; 2] = [Mechanism::Handover, Mechanism::Tracking];
/// A mean error is taken over about this many rounds.
const SAMPLED_ROUNDS: u64 = 256;

/// The settings of privacy, as a user gives them.
#[derive(Clone)]
pub(crate) struct PrivacyChoice {
    /// All but the three below.
    pub settings: Privacy,
    /// `None` is `auto`.
    pub mechanism: Option<Mechanism>,
    /// `None` is the mechanism's default.
    pub vertex_share: Option<f64>,
    pub group_share: Option<f64>,
}

impl PrivacyChoice {
    /// The settings under this mechanism, unchecked.
    pub fn under(&self, mechanism: Mechanism) -> Privacy {
        let mut privacy = self.settings.clone();
        let defaults = mechanism.default_shares(&privacy);
        privacy.mechanism = mechanism;
        privacy.vertex_share = self.vertex_share.unwrap_or(defaults.vertices);
        privacy.group_share = self.group_share.unwrap_or(defaults.groups);
        privacy
    }

    /// Checked settings, for a caller that does not know the shape of its rounds yet.
    pub fn provisional(&self) -> Result<Privacy, SettingError> {
        self.least_by(|privacy| privacy.check().map(|()| 0.0))
    }

    /// Checked settings. `auto` takes the mechanism with the least product of an edge's threshold
    /// and its mean standard error.
    pub fn best_for(&self, shape: TreeShape) -> Result<Privacy, SettingError> {
        if self.mechanism.is_some() {
            return self.provisional();
        }
        self.least_by(|privacy| threshold_times_error(privacy, shape))
    }

    /// If no mechanism takes the settings, the error is the first one's.
    fn least_by(
        &self,
        cost_of: impl Fn(&Privacy) -> Result<f64, SettingError>,
    ) -> Result<Privacy, SettingError> {
        let candidates = self
            .mechanism
            .as_ref()
            .map_or(&AUTOMATIC[..], std::slice::from_ref);
        let outcomes = candidates.iter().map(|&mechanism| {
            let privacy = self.under(mechanism);
            cost_of(&privacy).map(|cost| (cost, privacy))
        });
        let best = outcomes.reduce(|best, other| match (&best, &other) {
            (Ok((least, _)), Ok((cost, _))) if cost < least => other,
            (Err(_), Ok(_)) => other,
            _ => best,
        });
        let (_, privacy) = best.expect("there is a candidate")?;
        Ok(privacy)
    }
}

fn threshold_times_error(privacy: &Privacy, shape: TreeShape) -> Result<f64, SettingError> {
    let edges = privacy.calibrate(shape)?.scales(privacy.grid()).edges;
    let noise_model = privacy.mechanism.noise_model();
    let stderr = noise_model.expect("it makes streams").stderr(edges, shape);

    // The rounds up to the horizon, or as many full windows. An odd step meets every low digit.
    let first = shape.window.map_or(1, |window| window + 1);
    let step = (shape.horizon / SAMPLED_ROUNDS) | 1;
    let rounds = (first..first + shape.horizon).step_by(step as usize);
    let total: f64 = rounds.clone().map(stderr).sum();
    Ok(edges.threshold * total / rounds.count() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::privacy::ContributorBounds;

    fn chosen(horizon: u64, change: impl FnOnce(&mut Privacy)) -> Result<Privacy, SettingError> {
        let mut settings = Privacy::new(1.0);
        change(&mut settings);
        let choice = PrivacyChoice {
            settings,
            mechanism: None,
            vertex_share: None,
            group_share: None,
        };
        choice.best_for(TreeShape::new(horizon, None).unwrap())
    }

    fn bound(edges: u32) -> impl FnOnce(&mut Privacy) {
        move |privacy| {
            privacy.contributor_bounds = Some(ContributorBounds {
                max_edges_per_contributor: edges,
                max_events_per_edge: 1,
            });
        }
    }

    #[test]
    fn auto_is_handover_until_the_bounds_are_large() {
        assert_eq!(
            chosen(366, bound(2)).unwrap().mechanism,
            Mechanism::Handover
        );
        for horizon in [1, 12, 366, 65_536, 1 << 32] {
            assert_eq!(
                chosen(horizon, |_| {}).unwrap().mechanism,
                Mechanism::Handover
            );
            assert_eq!(
                chosen(horizon, bound(64)).unwrap().mechanism,
                Mechanism::Tracking
            );
        }
    }

    #[test]
    fn each_mechanism_gets_its_own_shares() {
        let shares = |privacy: Privacy| [privacy.vertex_share, privacy.group_share];
        let grouped = |privacy: &mut Privacy| privacy.groups = vec![("a".into(), "x".into())];
        assert_eq!(chosen(9, |_| {}).unwrap().vertex_share, 0.25);
        assert_eq!(shares(chosen(9, grouped).unwrap()), [0.1, 0.3]);
        assert_eq!(shares(chosen(9, bound(64)).unwrap()), [0.2, 0.05]);
    }

    #[test]
    fn auto_takes_the_one_mechanism_that_can_run() {
        assert_eq!(
            chosen(9, bound(50_000)).unwrap().mechanism,
            Mechanism::Tracking
        );
        let with_no_delta = chosen(9, |privacy| {
            privacy.delta = 0.0;
            privacy.known_edges = vec![("a".into(), "b".into())];
        });
        assert_eq!(with_no_delta.unwrap().mechanism, Mechanism::Handover);

        let error = chosen(9, |privacy| privacy.delta = 0.0).unwrap_err();
        assert!(error.0.contains("needs known_edges or groups"), "{error}");
    }
}
