//! A measure's mean and total on one edge. They follow from two noisy values and the public range.

use crate::privacy::Measure;

/// A released value. The two that make a mean have independent noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Noisy {
    pub value: f64,
    pub stderr: f64,
}

/// A measure's noisy mean and total over an edge's events, each of which counts by its weight.
///
/// ```
/// use hushgraph::{Attributes, Event, Key, Measure, Mechanism, Privacy, PrivateGraph};
///
/// let mut privacy = Privacy::new(1.0);
/// privacy.mechanism = Mechanism::Handover;
/// privacy.measures = vec![Measure::new("minutes", 0.0, 60.0)];
/// let directed = true;
/// let mut graph = PrivateGraph::new(privacy, directed)?;
/// let short = Attributes::default().measure("minutes", 12.0);
/// graph.add(&Event::new("Mitte", "Pankow").weight(5000.0).with(&short))?;
///
/// let mean: hushgraph::Mean = graph.release(Key::generate()).edge_means(0)[0];
/// assert!((mean.value - 12.0).abs() < 20.0 * mean.stderr);
/// # Ok::<(), hushgraph::OneOffError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mean {
    /// The mean, which is in the measure's range.
    pub value: f64,
    /// Its standard error, which is at most half of the range's width.
    pub stderr: f64,
    /// The mean times the edge's weight.
    pub total: f64,
    /// The standard error of that.
    pub total_stderr: f64,
    /// The sum of weight × (value − the range's middle). Unlike the rest, it can be added up.
    pub(crate) centred: Noisy,
}

impl Mean {
    pub(crate) fn of(measure: &Measure, weight: Noisy, centred: Noisy) -> Self {
        let middle = measure.middle();
        let mut value = middle;
        if weight.value != 0.0 {
            value = (middle + centred.value / weight.value).clamp(measure.low, measure.high);
        }

        // A ratio's error to first order. No mean is wrong by more than the range's width.
        let times_weight = centred.stderr.hypot((value - middle) * weight.stderr);
        Self {
            value,
            stderr: (times_weight / weight.value.abs()).min(measure.radius()),
            total: value * weight.value,
            total_stderr: centred.stderr.hypot(middle * weight.stderr),
            centred,
        }
    }

    /// From a table, which keeps no centred sum. Of a mean that was clamped, it gets the clamped one.
    pub(crate) fn of_table(measure: &Measure, weight: Noisy, mean: Noisy, total: Noisy) -> Self {
        let offset = mean.value - measure.middle();
        let variance = if mean.stderr < measure.radius() {
            (mean.stderr * weight.value).powi(2) - (offset * weight.stderr).powi(2)
        } else {
            total.stderr.powi(2) - (measure.middle() * weight.stderr).powi(2)
        };
        Self {
            value: mean.value,
            stderr: mean.stderr,
            total: total.value,
            total_stderr: total.stderr,
            centred: Noisy {
                value: offset * weight.value,
                stderr: variance.max(0.0).sqrt(),
            },
        }
    }
}
