//! Guarantees for people to read.

use super::numbers::count;
use super::numbers::exact_number;
use super::span::allowance_period;
use crate::mechanism::Guarantee;

/// Above this ε, the bounds on what an attacker learns say nothing useful.
const MAX_EXPLAINED_EPSILON: f64 = 10.0;

/// What to say wherever standard errors are shown.
pub(crate) const ERROR_BAR_CAVEAT: &str = "A standard error covers the added noise only. It leaves out edges too light to be \
    published, weight that was clamped or dropped, and the upward lean of an edge that \
    has only just appeared.";

/// What is hidden, and how well. `counts_events` is for rounds of a fixed number of events.
pub(crate) fn guarantee(guarantee: &Guarantee, counts_events: bool) -> String {
    let sensitivity = exact_number(guarantee.sensitivity);
    let hidden = match guarantee.contributor_bounds {
        Some(bounds) => {
            let (events, renewal) = match guarantee.allowance_period {
                Some(rounds) => (
                    format!(
                        "own events in any one period of {}",
                        allowance_period(rounds, guarantee.allowance_length)
                    ),
                    " They do not hide a habit that spans many periods. In every period, each",
                ),
                None => ("own events".into(), " Each"),
            };
            format!(
                "The releases hide any one contributor's {events}. They do not hide other \
                 contributors' events that name that person.{renewal} contributor counts on at \
                 most {}, with {} on each{}, of weight up to {sensitivity}; the rest is dropped.{}",
                count(bounds.max_edges_per_contributor.into(), "edge"),
                count(bounds.max_events_per_edge.into(), "event"),
                bound_on_all_edges(guarantee),
                counts_people(guarantee),
            )
        }
        None if counts_events => format!(
            "The releases hide a change of up to {sensitivity} in any one event's weight. Rounds \
             are counted in events, so they do not hide that the event happened."
        ),
        None => format!(
            "The releases hide whether any one event of weight up to {sensitivity} happened. A \
             person behind many events is protected less."
        ),
    };
    let limits = attacker_limits(guarantee.epsilon, guarantee.delta);
    let corrections = match (guarantee.negative_weights, guarantee.contributor_bounds) {
        (false, _) => "",
        (true, None) => {
            " An event and its correction are two events, protected together at about 2ε."
        }
        (true, Some(_)) => {
            " A correction uses up one of those events, and is dropped if none is left."
        }
    };
    format!("{hidden}{corrections} {limits}")
}

/// Follows the bound on each edge, if there is one on all of them.
pub(crate) fn bound_on_all_edges(guarantee: &Guarantee) -> String {
    let words = |events: u32| format!(" and {} on all together", count(events.into(), "event"));
    guarantee
        .max_events_per_contributor
        .map(words)
        .unwrap_or_default()
}

/// A sentence, if a contributor counts only once on an edge.
pub(crate) fn counts_people(guarantee: &Guarantee) -> &'static str {
    let counts_once = guarantee
        .contributor_bounds
        .is_some_and(|bounds| bounds.max_events_per_edge == 1);
    match guarantee.allowance_period {
        _ if !counts_once => "",
        Some(_) => " So where events weigh 1, a weight counts people, once in each period.",
        None => " So where events weigh 1, a weight counts people.",
    }
}

/// What an attacker can learn from any (ε, δ)-private mechanism. `docs/mechanisms.md` derives both
/// bounds.
///
/// δ is not the chance that the attacker's odds move by more than e^ε. Under Gaussian noise that
/// happens far more often.
fn attacker_limits(epsilon: f64, delta: f64) -> String {
    if epsilon > MAX_EXPLAINED_EPSILON {
        return "At this ε the protection is slight or none.".into();
    }

    let odds = epsilon.exp();
    let right_guesses = percent_rounded_up((odds + delta) / (odds + 1.0));
    let confidence = percent_rounded_up(2.0 * odds / (2.0 * odds + 1.0));
    let chance = 2.0 * delta;
    format!(
        "Take someone who knows all the other events, is 50% sure of what is hidden, and reads \
         every release, for ever. They guess it right at most {right_guesses}% of the time. The \
         chance that they end up more than {confidence}% sure of the truth is at most {chance:e}."
    )
}

/// With one decimal, or as many as keep it below 100. Rounding up keeps an upper bound true.
fn percent_rounded_up(probability: f64) -> f64 {
    for scale in [1e1, 1e2, 1e3, 1e4] {
        let percent = (100.0 * probability * scale).ceil() / scale;
        if percent < 100.0 {
            return percent;
        }
    }
    100.0
}

#[cfg(test)]
mod tests {
    use std::f64::consts::SQRT_2;

    use super::*;
    use crate::privacy::Privacy;

    const EPSILONS: [f64; 9] = [0.001, 0.01, 0.1, 0.3, 1.0, 2.0, 5.0, 8.0, 10.0];
    const DELTAS: [f64; 6] = [1e-12, 1e-9, 1e-6, 1e-4, 1e-3, 1e-2];

    /// The probabilities that a user reads in the words.
    #[derive(Debug)]
    struct Stated {
        right_guesses: f64,
        confidence: f64,
        chance_of_more_confidence: f64,
    }

    impl Stated {
        fn at(epsilon: f64, delta: f64) -> Self {
            let privacy = Privacy {
                delta,
                ..Privacy::new(epsilon)
            };
            let counts_events = false;
            let words = guarantee(&Guarantee::of(&privacy), counts_events);
            let figure_after = |phrase: &str| -> f64 {
                let (_, rest) = words.split_once(phrase).expect(&words);
                let figure = rest.split([' ', '%']).next().unwrap();
                figure.trim_end_matches('.').parse().unwrap()
            };
            Self {
                right_guesses: figure_after("right at most ") / 100.0,
                confidence: figure_after("more than ") / 100.0,
                chance_of_more_confidence: figure_after("the truth is at most "),
            }
        }
    }

    fn normal_cdf(x: f64) -> f64 {
        libm::erfc(-x / SQRT_2) / 2.0
    }

    /// A shift of `mu` standard deviations. Its privacy loss is normal, with mean μ²/2 and
    /// standard deviation μ.
    struct GaussianMechanism {
        mu: f64,
    }

    impl GaussianMechanism {
        /// The one with the least noise that is (ε, δ)-private, by Balle and Wang's exact curve.
        fn spending(epsilon: f64, delta: f64) -> Self {
            let delta_at = |mu: f64| {
                normal_cdf(mu / 2.0 - epsilon / mu)
                    - epsilon.exp() * normal_cdf(-mu / 2.0 - epsilon / mu)
            };
            let mut private = 0.0_f64;
            let mut not_private = 100.0;
            for _ in 0..100 {
                let middle = private.midpoint(not_private);
                if delta_at(middle) <= delta {
                    private = middle;
                } else {
                    not_private = middle;
                }
            }
            assert!(
                (delta_at(private) / delta - 1.0).abs() < 1e-6,
                "{epsilon}, {delta}"
            );
            Self { mu: private }
        }

        fn right_guesses(&self) -> f64 {
            normal_cdf(self.mu / 2.0)
        }

        fn chance_of_confidence_above(&self, confidence: f64) -> f64 {
            let privacy_loss = (confidence / (1.0 - confidence)).ln();
            normal_cdf(self.mu / 2.0 - privacy_loss / self.mu)
        }
    }

    #[test]
    fn the_stated_bounds_hold_on_the_gaussian_curve() {
        for epsilon in EPSILONS {
            for delta in DELTAS {
                let stated = Stated::at(epsilon, delta);
                let gaussian = GaussianMechanism::spending(epsilon, delta);
                let chance = gaussian.chance_of_confidence_above(stated.confidence);

                let case = format!("{epsilon}, {delta}: {stated:?}");
                assert!(gaussian.right_guesses() <= stated.right_guesses, "{case}");
                assert!(chance <= stated.chance_of_more_confidence, "{case}");
            }
        }
    }

    #[test]
    fn delta_is_not_the_chance_that_the_odds_move_by_more_than_epsilon() {
        let epsilon = 0.1_f64;
        let delta = 1e-4;
        let confidence = epsilon.exp() / (1.0 + epsilon.exp());
        let gaussian = GaussianMechanism::spending(epsilon, delta);

        let chance = gaussian.chance_of_confidence_above(confidence);
        assert!((70.0 * delta..80.0 * delta).contains(&chance), "{chance}");
    }

    /// Gaussian noise is far from the worst case, so each bound also meets the mechanism that
    /// reaches it, but for the rounding of the figures.
    #[test]
    fn the_stated_bounds_are_tight_for_the_worst_mechanisms() {
        for epsilon in EPSILONS {
            for delta in DELTAS {
                let stated = Stated::at(epsilon, delta);
                let case = format!("{epsilon}, {delta}: {stated:?}");

                // Tells the truth with probability δ, and otherwise gives a randomized response.
                let right_guesses = delta + (1.0 - delta) / (1.0 + (-epsilon).exp());
                let slack = stated.right_guesses - right_guesses;
                assert!((0.0..0.001).contains(&slack), "{case}");

                // Spends all of δ on one output, whose odds are just past the stated confidence.
                let odds = stated.confidence / (1.0 - stated.confidence);
                let chance = delta / (1.0 - epsilon.exp() / odds);
                let share = chance / stated.chance_of_more_confidence;
                assert!((0.7..=1.0).contains(&share), "{case}");
            }
        }
    }
}
