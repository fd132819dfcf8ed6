//! Chooses the mechanisms, values of ε and contributor bounds to measure.
//!
//! Here each of those may be a list. Each item goes into a copy of the settings, which is then read
//! and checked as any other command's would be.

use anyhow::Result;

use crate::mechanism::{Feature, PrivacyChoice};
use crate::privacy::{Mechanism, Privacy, ensure_setting};
use crate::settings::{Setting, Settings, catalogue};

/// In a list of allowance periods, this stands for an allowance that never renews.
const NO_PERIOD: &str = "none";

/// What the choice depends on, besides the settings.
pub(super) struct Trial {
    pub is_one_off: bool,
    /// Whether there is a public list of vertices, which the walk needs.
    pub has_vertex_list: bool,
    /// For the paper's threshold, unless `vertex_count` is set.
    pub vertex_count: usize,
}

/// One combination of settings to measure.
pub(super) struct Budget {
    pub choice: PrivacyChoice,
    /// What that comes to. Under `auto` it is settled once the rounds are known.
    pub privacy: Privacy,
    /// The flags that give its contributor bounds, as they were written. It is empty without them.
    pub bounds_flags: String,
}

/// Each mechanism at each ε, under each combination of bounds.
pub(super) fn budgets(settings: &Settings, trial: &Trial) -> Result<Vec<Budget>> {
    let epsilons = settings.text(catalogue::EPSILON).unwrap_or_default();
    ensure_setting!(
        !epsilons.is_empty(),
        "epsilon is required: give one value or several, like --epsilon 0.5,1,2"
    );
    let mut variants = match settings.text(catalogue::MECHANISM) {
        Some(names) => named_variants(settings, names),
        None => allowed_variants(settings, trial)?,
    };
    variants = each_item_of(catalogue::ALLOWANCE_PERIOD, variants);
    variants = each_item_of(catalogue::MAX_EVENTS_PER_CONTRIBUTOR, variants);
    variants = each_item_of(catalogue::MAX_EDGES_PER_CONTRIBUTOR, variants);
    variants = each_item_of(catalogue::MAX_EVENTS_PER_EDGE, variants);

    let mut budgets = Vec::new();
    for epsilon in epsilons.split(',') {
        for variant in &variants {
            budgets.push(budget(variant.with(catalogue::EPSILON, epsilon), trial)?);
        }
    }
    Ok(budgets)
}

fn budget(mut single: Settings, trial: &Trial) -> Result<Budget> {
    if single.text(catalogue::ALLOWANCE_PERIOD) == Some(NO_PERIOD) {
        single = single.without(catalogue::ALLOWANCE_PERIOD);
    }
    let choice = single.privacy()?;
    let privacy = choice.provisional()?;
    ensure_setting!(
        !trial.is_one_off || !(single.has_window()? || privacy.renews_allowances()),
        "window and allowance_period are for streams, and this would be measured as a one-off \
         release"
    );

    let flags = [
        single.as_flag(catalogue::MAX_EVENTS_PER_CONTRIBUTOR),
        single.as_flag(catalogue::MAX_EDGES_PER_CONTRIBUTOR),
        single.as_flag(catalogue::MAX_EVENTS_PER_EDGE),
        single.as_flag(catalogue::ALLOWANCE_PERIOD),
    ];
    let flags: Vec<_> = flags.into_iter().flatten().collect();
    Ok(Budget {
        choice,
        privacy,
        bounds_flags: flags.join(" "),
    })
}

/// Each variant once for each item in its list for this setting, if it has one.
fn each_item_of<T>(setting: Setting<T>, variants: Vec<Settings>) -> Vec<Settings> {
    let mut singles = Vec::new();
    for variant in variants {
        match variant.text(setting) {
            Some(list) => singles.extend(list.split(',').map(|item| variant.with(setting, item))),
            None => singles.push(variant),
        }
    }
    singles
}

/// The settings for each mechanism in a list.
fn named_variants(settings: &Settings, names: &str) -> Vec<Settings> {
    let variant = |name: &str| {
        let named = settings.with(catalogue::MECHANISM, name);
        if Mechanism::from_name(name.trim()).is_none_or(|known| known.has(Feature::Groups)) {
            named
        } else {
            without_groups(&named)
        }
    };
    names.split(',').map(variant).collect()
}

/// The settings for every mechanism, or for the default one if the others rule out `filter`.
fn allowed_variants(settings: &Settings, trial: &Trial) -> Result<Vec<Settings>> {
    if settings.get(catalogue::DELTA)? == 0.0 {
        return Ok(vec![with_mechanism(settings, "auto")]);
    }
    if settings.rules_out_filter()? || settings.has_window()? {
        return Ok(with_and_without_groups(&with_mechanism(settings, "auto")));
    }

    let vertex_count = match settings.text(catalogue::VERTEX_COUNT) {
        Some(given) => given.to_owned(),
        None => trial.vertex_count.to_string(),
    };
    let tight_filter = variant(settings, Mechanism::Filter).without(catalogue::KNOWN_EDGES);
    let paper_filter = tight_filter
        .with(catalogue::THRESHOLD, "paper")
        .with(catalogue::VERTEX_COUNT, &vertex_count);
    let mut variants = vec![paper_filter, tight_filter];

    if trial.is_one_off {
        if trial.has_vertex_list {
            variants.push(variant(settings, Mechanism::Walk).without(catalogue::KNOWN_EDGES));
        }
        if settings.is_given(catalogue::KNOWN_EDGES) {
            variants.push(variant(settings, Mechanism::Public));
        }
    }
    for mechanism in [Mechanism::Tracking, Mechanism::Handover] {
        variants.append(&mut with_and_without_groups(&with_mechanism(
            settings,
            mechanism.name(),
        )));
    }
    Ok(variants)
}

/// If there are groups, it is measured without them too, to show what they gain and cost.
fn with_and_without_groups(settings: &Settings) -> Vec<Settings> {
    if settings.has_groups() {
        vec![without_groups(settings), settings.clone()]
    } else {
        vec![without_groups(settings)]
    }
}

/// Cuts are still measured around the groups, but the mechanism does not know them.
fn without_groups(settings: &Settings) -> Settings {
    settings
        .without(catalogue::GROUPS)
        .without(catalogue::LEVELS)
        .without(catalogue::GROUP_SHARE)
}

fn variant(settings: &Settings, mechanism: Mechanism) -> Settings {
    without_groups(&with_mechanism(settings, mechanism.name()))
}

/// The settings with this mechanism and the default threshold.
fn with_mechanism(settings: &Settings, name: &str) -> Settings {
    settings
        .with(catalogue::MECHANISM, name)
        .without(catalogue::THRESHOLD)
        .without(catalogue::VERTEX_COUNT)
}
