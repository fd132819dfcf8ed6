//! Rescales the background until it matches the residuals, by proportional fitting.

use super::BackgroundEdge;
use crate::reader::groups::NumberedGroups;
use crate::reader::numbered::NumberedGraph;

/// Most of the fit comes in the first steps, so a large background takes only as many as keep to
/// this number of visits to an edge.
const USUAL_MAX_VISITS: usize = 25_000_000;
const MIN_STEPS: usize = 12;
const MAX_STEPS: usize = 50;
/// Unpublished edges are all light, so fitting may not pile a residual on a few of them.
const MAX_TIMES_THE_MEAN: f64 = 12.0;

/// One strength's part in a step. The two numbers are together because they are read together.
#[derive(Clone, Copy)]
struct FittedEnd {
    /// What this step multiplies the strength's edges by.
    factor: f64,
    /// The weight of those edges after it.
    weight: f64,
}

impl FittedEnd {
    const UNCHANGED: Self = Self {
        factor: 1.0,
        weight: 0.0,
    };
}

pub(super) fn to_residuals(edges: &mut [BackgroundEdge], graph: &NumberedGraph<'_>) {
    let all_residuals: f64 = graph.residuals.iter().sum();
    let mean_weight = all_residuals / 2.0 / edges.len() as f64;
    let pair_residuals = graph
        .measured_groups()
        .map(|groups| PairResiduals::of(groups, graph));

    let mut fit = Fit {
        graph,
        slots: vec![FittedEnd::UNCHANGED; graph.slot_count()],
        max_weight: MAX_TIMES_THE_MEAN * mean_weight,
    };
    fit.apply_factors(edges);

    let steps = (USUAL_MAX_VISITS / edges.len().max(1)).clamp(MIN_STEPS, MAX_STEPS);
    for _ in 0..steps {
        fit.choose_factors();
        fit.apply_factors(edges);
        if let Some(pair_residuals) = &pair_residuals {
            pair_residuals.rescale(edges);
            fit.slots.fill(FittedEnd::UNCHANGED);
            fit.apply_factors(edges);
        }
    }
    fit.trim_excess(edges);
}

/// How the background stands against the vertices' residuals.
struct Fit<'a> {
    graph: &'a NumberedGraph<'a>,
    slots: Vec<FittedEnd>,
    max_weight: f64,
}

impl Fit<'_> {
    fn choose_factors(&mut self) {
        for (slot, &residual) in self.slots.iter_mut().zip(&self.graph.residuals) {
            // An edge has two ends, so it moves by the geometric mean of what they need.
            slot.factor = ratio(residual, slot.weight).sqrt();
            slot.weight = 0.0;
        }
    }

    /// Rescales the edges, and adds up the slots' new weights.
    fn apply_factors(&mut self, edges: &mut [BackgroundEdge]) {
        for edge in edges {
            let [source, target] = self
                .graph
                .slots_of(edge.source as usize, edge.target as usize);
            let factor = self.slots[source].factor * self.slots[target].factor;
            edge.weight = (edge.weight * factor).min(self.max_weight);
            self.slots[source].weight += edge.weight;
            self.slots[target].weight += edge.weight;
        }
    }

    /// Not all residuals can always be matched, as when a hub's partners are too light to be named.
    /// The compromise must not put a vertex above its strength by more than noise could explain.
    fn trim_excess(&self, edges: &mut [BackgroundEdge]) {
        let limit_of = |slot: usize| {
            let stderr = self
                .graph
                .strength(slot)
                .and_then(|strength| strength.stderr);
            let most = self.graph.residuals[slot] + stderr.unwrap_or(0.0);
            ratio(most, self.slots[slot].weight).min(1.0)
        };
        let limits: Vec<_> = (0..self.slots.len()).map(limit_of).collect();
        for edge in edges {
            let [source, target] = self
                .graph
                .slots_of(edge.source as usize, edge.target as usize);
            edge.weight *= limits[source].min(limits[target]);
        }
    }
}

/// The weight of each pair of groups less that of its published edges, and at least 0.
struct PairResiduals<'a> {
    groups: &'a NumberedGroups<'a>,
    by_cell: Vec<f64>,
}

impl<'a> PairResiduals<'a> {
    fn of(groups: &'a NumberedGroups<'a>, graph: &NumberedGraph<'_>) -> Self {
        let mut by_cell = groups.weights_by_cell();
        for edge in &graph.edges {
            by_cell[groups.cell(edge.source, edge.target)] -= edge.weight.value;
        }
        for residual in &mut by_cell {
            *residual = residual.max(0.0);
        }
        Self { groups, by_cell }
    }

    /// Makes the background between every two groups weigh their residual.
    fn rescale(&self, edges: &mut [BackgroundEdge]) {
        let cell_of =
            |edge: &BackgroundEdge| self.groups.cell(edge.source as usize, edge.target as usize);
        let mut weights = vec![0.0; self.by_cell.len()];
        for edge in edges.iter() {
            weights[cell_of(edge)] += edge.weight;
        }
        for edge in edges {
            let cell = cell_of(edge);
            edge.weight *= ratio(self.by_cell[cell], weights[cell]);
        }
    }
}

/// The factor that takes `weight` to `wanted`. With no weight, there is nothing to rescale.
fn ratio(wanted: f64, weight: f64) -> f64 {
    if weight > 0.0 { wanted / weight } else { 1.0 }
}
