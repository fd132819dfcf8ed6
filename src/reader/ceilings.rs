//! How much weight a release may leave out, and how much of what it lists may not be there.

use super::parts::Listed;
use super::{Estimate, Vertex};
use crate::graph::MAX_LEVELS;
use crate::mechanism::Header;

/// The openings of many edges can all lean the same way, by up to about this share of their error.
const LEAN_OF_OPENINGS: f64 = 0.6;
/// An edge that is within this many standard errors of the floor may be listed for its noise alone.
const STDERRS_ABOVE_FLOOR: f64 = 3.0;

/// What a release implies besides its values.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Ceilings {
    /// `None` if the stream has no strengths, or a saved release does not say.
    pub(crate) discovery: Option<Discovery>,
    /// For a period: the strengths that were first published in it, sorted by label. What one of
    /// them gained in the period is at most its total.
    newcomers: Vec<Vertex>,
    /// Events may take weight away, so an unpublished edge may weigh anything.
    pub(crate) is_signed: bool,
    /// The error of an edge's counter in one shard. The strengths of its ends have that noise too,
    /// and the rest of its error is its opening's. `None` if every value has noise of its own.
    pub(crate) counter_stderr: Option<f64>,
    /// Lighter edges were left out.
    pub(crate) floor: Option<f64>,
    /// It is a sum over categories, of which any number may be too light to have been published.
    pub(crate) lacks_categories: bool,
    /// By level.
    pub(crate) pairs: [PairListing; MAX_LEVELS],
}

/// When a pair of groups is listed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum PairListing {
    #[default]
    Always,
    /// It is watched, and published as a strength is.
    OnceHeavy(Discovery),
    /// The same, but nothing says how heavy a missing one can be.
    Unbounded,
}

impl PairListing {
    /// For the sum of two rounds' tables.
    fn plus(self, later: Self) -> Self {
        match (self, later) {
            (Self::Always, Self::Always) => Self::Always,
            (Self::OnceHeavy(own), Self::OnceHeavy(later)) => Self::OnceHeavy(own.plus(later)),
            _ => Self::Unbounded,
        }
    }
}

/// How each shard of a stream publishes strengths, or pairs of groups.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Discovery {
    /// A shard has published a strength by the time that it has about this much of it.
    pub threshold: f64,
    /// The typical standard error of a strength that one shard lists.
    pub stderr: f64,
    pub shards: u32,
}

impl Discovery {
    pub fn of(header: &Header, vertex_stderr: Option<f64>) -> Option<Self> {
        let stderr = vertex_stderr.filter(|&stderr| stderr > 0.0)?;
        let noise_model = header.guarantee.mechanism.noise_model()?;
        Some(Self {
            threshold: noise_model.strength_ceiling(header, stderr)?,
            stderr,
            shards: header.shards,
        })
    }

    /// For the sum of two rounds' tables.
    fn plus(self, later: Self) -> Self {
        Self {
            threshold: self.threshold.max(later.threshold),
            stderr: self.stderr.max(later.stderr),
            shards: self.shards.saturating_add(later.shards),
        }
    }
}

impl Ceilings {
    pub(super) fn under(header: &Header, floor: Option<f64>) -> Self {
        let noise_model = header.guarantee.mechanism.noise_model();
        let of_edges = noise_model.filter(|_| header.chosen_level.is_none());
        let parts = of_edges.and_then(|model| model.error_parts(header, None));
        Self {
            is_signed: header.guarantee.negative_weights,
            counter_stderr: parts.map(|parts| parts.edge_counter),
            floor,
            ..Self::default()
        }
    }

    /// Those of a period that ends with this release. Its counters have `stderr_ratio` times the
    /// noise of the release's.
    pub(super) fn of_period(&self, newcomers: &[Vertex], stderr_ratio: Option<f64>) -> Self {
        let discovery = self.discovery.zip(stderr_ratio);
        let discovery = discovery.map(|(discovery, ratio)| Discovery {
            stderr: discovery.stderr * ratio,
            ..discovery
        });
        let counter_stderr = self.counter_stderr.zip(stderr_ratio);
        Self {
            discovery,
            newcomers: newcomers.to_vec(),
            is_signed: self.is_signed,
            counter_stderr: counter_stderr.map(|(stderr, ratio)| stderr * ratio),
            floor: None,
            lacks_categories: self.lacks_categories,
            // A pair that was first listed in the period may have gained any weight.
            pairs: self.pairs.map(|listing| match listing {
                PairListing::Always => PairListing::Always,
                _ => PairListing::Unbounded,
            }),
        }
    }

    /// Takes in those of a later round, whose table is added to this one.
    pub(super) fn add(&mut self, later: &Self) {
        let greater = |a: Option<f64>, b: Option<f64>| a.into_iter().chain(b).reduce(f64::max);
        self.counter_stderr = greater(self.counter_stderr, later.counter_stderr);
        self.floor = greater(self.floor, later.floor);
        self.discovery = self
            .discovery
            .zip(later.discovery)
            .map(|(own, later)| own.plus(later));
        for (own, later) in self.pairs.iter_mut().zip(later.pairs) {
            *own = own.plus(later);
        }
    }

    pub(super) fn newcomers(&self) -> &[Vertex] {
        &self.newcomers
    }

    /// An older reader saved merged shards as one. The strengths show how many were added up, at
    /// least.
    pub(super) fn set_discovery(&mut self, discovery: Option<Discovery>, vertices: &[Vertex]) {
        self.discovery = discovery.map(|mut discovery| {
            for strength in vertices.iter().flat_map(Vertex::listed) {
                discovery.shards = discovery
                    .shards
                    .max(self.shards_listing(discovery, strength));
            }
            discovery
        });
    }

    /// The most weight that a strength has in the shards that do not list it. `None` if the release
    /// does not say.
    pub(super) fn unlisted_weight(&self, strength: Option<Listed>) -> Option<f64> {
        if self.lacks_categories {
            return None;
        }
        let Some(discovery) = self.discovery else {
            return strength.map(|_| 0.0);
        };
        let silent_shards = discovery
            .shards
            .saturating_sub(self.shards_listing(discovery, strength));
        Some(discovery.threshold * f64::from(silent_shards))
    }

    fn shards_listing(&self, discovery: Discovery, strength: Option<Listed>) -> u32 {
        let Some(Listed { estimate, shards }) = strength else {
            return 0;
        };
        if self.counter_stderr.is_some() {
            return shards.into();
        }
        // Each shard adds the same variance, which serves for files that do not give the count.
        let stderr = estimate.stderr.unwrap_or(discovery.stderr);
        (stderr / discovery.stderr).powi(2).round().max(1.0) as u32
    }

    /// The variance of the noise that an edge has in common with the strengths of its ends.
    pub(super) fn shared_variance(&self, edge: Listed) -> f64 {
        /// Allows for the rounding of floats.
        const NEARLY_ALL: f64 = 0.999;

        let of_counters = f64::from(edge.shards) * self.counter_stderr.unwrap_or(0.0).powi(2);
        // An edge with less error than that is too new to have a counter's noise.
        if edge.estimate.variance() < NEARLY_ALL * of_counters {
            return 0.0;
        }
        of_counters
    }

    /// How much too heavy an edge may be because it was picked by its noise. Unlike noise, that does
    /// not average out over many edges.
    pub(super) fn lean(&self, edge: Listed) -> f64 {
        if self.counter_stderr.is_none() {
            return 0.0;
        }
        let Estimate { value, stderr } = edge.estimate;
        // Each shard has picked its part by itself.
        let shards = f64::from(edge.shards);
        let reach = STDERRS_ABOVE_FLOOR * stderr.unwrap_or(0.0) * shards.sqrt();
        if self
            .floor
            .is_some_and(|floor| value < shards * floor + reach)
        {
            return value.max(0.0);
        }
        let of_opening = edge.estimate.variance() - self.shared_variance(edge);
        LEAN_OF_OPENINGS * of_opening.max(0.0).sqrt()
    }
}
