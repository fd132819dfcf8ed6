//! How much weight a strength can have without being published.

use super::Vertex;
use super::parts::Listed;
use crate::mechanism::Header;

/// What a release implies about the strengths that it does not list.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Ceilings {
    /// `None` if the stream has no strengths, or a saved release does not say.
    pub(crate) discovery: Option<Discovery>,
    /// For a period: the strengths that were first published in it, sorted by label. What one of
    /// them gained in the period is at most its total.
    newcomers: Vec<Vertex>,
    /// Events may take weight away, so an unpublished edge may weigh anything.
    pub(crate) is_signed: bool,
}

/// How each shard of a stream publishes strengths.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Discovery {
    /// A shard has published a strength by the time that it has about this much of it.
    pub threshold: f64,
    /// The typical standard error of a strength that one shard lists.
    pub stderr: f64,
    /// The error that an edge typically has in common with the strengths of its ends. `None` if
    /// strengths are measured apart from edges, and so all have the typical error.
    pub shared_stderr: Option<f64>,
    pub shards: u32,
}

impl Discovery {
    pub fn of(header: &Header, vertex_stderr: Option<f64>) -> Option<Self> {
        let stderr = vertex_stderr.filter(|&stderr| stderr > 0.0)?;
        let noise_model = header.guarantee.mechanism.noise_model()?;
        let parts = noise_model.error_parts(header, vertex_stderr);
        Some(Self {
            shared_stderr: parts.map(|parts| parts.edge_counter),
            threshold: noise_model.strength_ceiling(header, stderr)?,
            stderr,
            shards: header.shards,
        })
    }

    /// An older reader saved merged shards as one. The strengths' standard errors show how many
    /// were added up, at least.
    pub fn with_shards_of(mut self, vertices: &[Vertex]) -> Self {
        for vertex in vertices {
            for strength in vertex.listed() {
                self.shards = self.shards.max(self.shards_listing(strength));
            }
        }
        self
    }

    /// The most weight that a strength has in the shards that do not list it.
    pub(super) fn unlisted_weight(&self, strength: Option<Listed>) -> f64 {
        let silent_shards = self.shards.saturating_sub(self.shards_listing(strength));
        self.threshold * f64::from(silent_shards)
    }

    fn shards_listing(&self, strength: Option<Listed>) -> u32 {
        let Some(Listed { estimate, shards }) = strength else {
            return 0;
        };
        if self.shared_stderr.is_some() {
            return shards.into();
        }
        // Each shard adds the same variance, which serves for files that do not give the count.
        let stderr = estimate.stderr.unwrap_or(self.stderr);
        (stderr / self.stderr).powi(2).round().max(1.0) as u32
    }
}

impl Ceilings {
    /// Those of a period that ends with this release. Its counters have `stderr_ratio` times the
    /// noise of the release's.
    pub(super) fn of_period(&self, newcomers: &[Vertex], stderr_ratio: Option<f64>) -> Self {
        let discovery = self.discovery.zip(stderr_ratio);
        let discovery = discovery.map(|(discovery, ratio)| Discovery {
            stderr: discovery.stderr * ratio,
            shared_stderr: discovery.shared_stderr.map(|stderr| stderr * ratio),
            ..discovery
        });
        Self {
            discovery,
            newcomers: newcomers.to_vec(),
            is_signed: self.is_signed,
        }
    }

    pub(super) fn newcomers(&self) -> &[Vertex] {
        &self.newcomers
    }
}
