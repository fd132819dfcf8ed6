//! The graphs of a release's categories, and their sum.
//!
//! A [`Graph`] with categories is always their sum, so code that knows nothing of them never takes one
//! category's weight for a whole edge's.

use super::category_choice::CategoryChoice;
use super::graph::Categories;
use super::{Edge, Graph, Vertex};

impl Graph {
    /// The names of the fields that make a category. If there are any, this graph is the sum of
    /// [`Self::categories`].
    pub fn by(&self) -> &[String] {
        &self.categories.by
    }

    /// Each category that has anything published, with its graph, in the order of their values.
    ///
    /// ```
    /// # let mut assembler = hushgraph::Assembler::default();
    /// assembler.push(br#"{"round": 1, "shards": 1, "chunks": 1, "mechanism": "handover", "by": ["mode"],
    ///     "edges": [{"source": "Lima", "target": "Oslo", "weight": 400, "category": ["air"]},
    ///               {"source": "Lima", "target": "Oslo", "weight": 90, "category": ["sea"]}]}"#)?;
    /// assembler.next_round();
    /// let graph = assembler.snapshot().expect("a round is whole").graph;
    ///
    /// assert_eq!(graph.categories().count(), 2);
    /// assert_eq!(graph.category(&["sea"]).unwrap().edges()[0].weight.value, 90.0);
    /// assert_eq!(graph.edges()[0].weight.value, 490.0);
    /// # Ok::<(), hushgraph::ReadError>(())
    /// ```
    pub fn categories(&self) -> impl Iterator<Item = (&[String], &Self)> {
        self.categories
            .graphs
            .iter()
            .map(|(values, graph)| (values.as_slice(), graph))
    }

    /// The graph of the category with these values, if it has anything published.
    pub fn category(&self, values: &[impl AsRef<str>]) -> Option<&Self> {
        let values: Vec<_> = values
            .iter()
            .map(|value| value.as_ref().to_owned())
            .collect();
        self.categories.graphs.get(&values)
    }

    /// What a release lists: the categories' graphs, or with none this one.
    pub(crate) fn parts(&self) -> impl Iterator<Item = (&[String], &Self)> {
        let whole = self.by().is_empty().then_some((&[][..], self));
        whole.into_iter().chain(self.categories())
    }

    /// After a change to any, the graph must be consolidated.
    pub(crate) fn parts_mut(&mut self) -> Vec<&mut Self> {
        if self.by().is_empty() {
            return vec![self];
        }
        self.categories.graphs.values_mut().collect()
    }

    /// The rows of its table.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (&[String], &Edge)> {
        self.parts()
            .flat_map(|(values, part)| part.edges.iter().map(move |edge| (values, edge)))
    }

    pub(crate) fn row_keys(&self) -> impl Iterator<Item = (&[String], (&str, &str))> {
        self.rows().map(|(values, edge)| (values, edge.pair()))
    }

    /// Where what is read for this category goes. The graph must then be consolidated.
    #[inline]
    pub(crate) fn part_for(&mut self, category: &[String]) -> &mut Self {
        if self.by().is_empty() {
            return self;
        }
        if !self.categories.graphs.contains_key(category) {
            let mut part = self.emptied();
            part.categories = Categories::default();
            part.ceilings.lacks_categories = false;
            self.categories.graphs.insert(category.into(), part);
        }
        self.categories
            .graphs
            .get_mut(category)
            .expect("it is there by now")
    }

    /// The same for a vertex, which may be one of the table's.
    pub(super) fn add_vertex(&mut self, category: &[String], vertex: Vertex) {
        if category.is_empty() && !self.by().is_empty() {
            self.categories.table.push(vertex);
        } else {
            self.part_for(category).vertices.push(vertex);
        }
    }

    /// The sum of the chosen categories alone.
    pub(crate) fn of_categories(&self, choice: &CategoryChoice) -> Self {
        let mut chosen = self.emptied();
        chosen.categories.choice = Some(choice.within(self.categories.choice.as_ref()));
        let graphs = &self.categories.graphs;
        let copy = |(values, graph): (&Vec<String>, &Self)| (values.clone(), graph.clone());
        chosen.categories.graphs = match choice.only_one() {
            Some(values) => graphs
                .get_key_value(&values)
                .into_iter()
                .map(copy)
                .collect(),
            None => graphs
                .iter()
                .filter(|(values, _)| choice.allows(values))
                .map(copy)
                .collect(),
        };
        chosen.consolidate();
        chosen
    }

    /// Makes its own lists the sum of its categories'. Their noise is independent, so each counts as
    /// another shard would.
    pub(super) fn add_up_categories(&mut self) {
        let is_of_one = self.categories.only_one().is_some();
        self.ceilings.lacks_categories = !is_of_one;

        let table = &mut self.categories.table;
        table.sort_by(|a, b| a.id.cmp(&b.id));
        table.dedup();

        self.vertices.clone_from(table);
        self.edges.clear();
        self.group_edges.clear();
        self.later_pairs = Default::default();
        let mut graphs = std::mem::take(&mut self.categories.graphs);
        for part in graphs.values_mut() {
            part.vertices.extend_from_slice(&self.categories.table);
            part.consolidate();
            // What is invented in one category may be published in another.
            self.edges.extend(
                part.edges
                    .iter()
                    .filter(|edge| is_of_one || !edge.background)
                    .cloned(),
            );
            self.vertices.extend_from_slice(&part.vertices);
            self.add_pairs_of(part);
        }
        self.categories.graphs = graphs;
    }
}
