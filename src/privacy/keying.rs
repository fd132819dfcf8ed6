//! The counters that an event goes to. They depend on that event and the settings alone.

use std::borrow::Cow;

use super::allowance::Spelling;
use super::level::Level;
use super::measure::{Measure, Quotient};
use super::settings::Privacy;
use crate::graph::{
    Accumulator, Category, CategorySpeller, Contribution, Counter, Event, Interner, LabelId,
    LabelKind, MAX_MEASURES, Rejection, Time, Zone, normalize,
};

const WEEKDAYS: [&str; 7] = [
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
];

/// A field of `by` that comes from an event's local time, where the event has no such field.
#[derive(Clone, Copy)]
pub(crate) enum TimePart {
    Hour,
    Weekday,
}

impl TimePart {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "hour" => Some(Self::Hour),
            "weekday" => Some(Self::Weekday),
            _ => None,
        }
    }

    fn of(self, time: Time, zone: Zone) -> Cow<'static, str> {
        let civil = zone.local(time).civil();
        match self {
            Self::Hour => civil.hour().to_string().into(),
            Self::Weekday => WEEKDAYS[civil.weekday().to_monday_zero_offset() as usize].into(),
        }
    }
}

/// A bit for each measure whose value was not counted as it came. It is as private as the event.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) struct MeasureFlags {
    pub clamped: u8,
    pub missing: u8,
}

pub(crate) struct Keying {
    by: Vec<String>,
    pub zone: Zone,
    marks_labels: bool,
    /// Those whose pairs are watched.
    watched_levels: Vec<Level>,
    measures: Vec<Measure>,
    by_contributor: bool,
    directed: bool,
    speller: CategorySpeller,
}

/// An event whose labels have ids, and which is yet to be given its weight.
pub(crate) struct KeyedEvent {
    pub edge: Counter,
    contributor: Option<LabelId>,
    quotients: [Quotient; MAX_MEASURES],
    measure_count: usize,
    pub flags: MeasureFlags,
}

impl Keying {
    /// `None` if the settings, which have been checked, have neither marked labels nor measures.
    pub fn of(privacy: &Privacy, directed: bool, zone: Zone) -> Option<Box<Self>> {
        if !privacy.marks_labels() && privacy.measures.is_empty() {
            return None;
        }

        Some(Box::new(Self::new(privacy, directed, zone)))
    }

    /// The settings have been checked.
    pub fn new(privacy: &Privacy, directed: bool, zone: Zone) -> Self {
        let levels = privacy
            .all_levels()
            .expect("the settings were checked")
            .into_iter()
            .enumerate();
        let watched = levels.filter(|&(position, _)| privacy.watches_pairs(position));
        Self {
            by: privacy.by.clone(),
            zone,
            marks_labels: privacy.marks_labels(),
            watched_levels: watched.map(|(_, level)| level).collect(),
            measures: privacy.measures.clone(),
            by_contributor: privacy.bounds().is_some(),
            directed,
            speller: CategorySpeller::default(),
        }
    }

    #[inline]
    pub fn key(
        &mut self,
        event: &Event<'_>,
        interner: &mut Interner,
    ) -> Result<KeyedEvent, Rejection> {
        self.start_category(event)?;
        let source = self.vertex(event.source, interner)?;
        let target = self.vertex(event.target, interner)?;
        let mut keyed = KeyedEvent {
            edge: Counter::edge(source, target, self.directed),
            contributor: None,
            quotients: [Quotient::default(); MAX_MEASURES],
            measure_count: self.measures.len(),
            flags: MeasureFlags::default(),
        };
        if self.by_contributor {
            keyed.contributor = Some(self.contributor(event.required_contributor()?, interner)?);
        }

        for (position, measure) in self.measures.iter().enumerate() {
            let value = event
                .attributes
                .map_or(f64::NAN, |given| given.measure_named(&measure.name));
            keyed.quotients[position] = measure.quotient_of(value);
            keyed.flags.missing |= u8::from(value.is_nan()) << position;
            keyed.flags.clamped |=
                u8::from(value < measure.low || value > measure.high) << position;
        }
        Ok(keyed)
    }

    /// For the edges that it has keyed with this interner.
    pub fn spelling<'a>(&self, interner: &'a Interner) -> Spelling<'a> {
        Spelling {
            labels: interner.labels(),
            directed: self.directed,
            are_marked: self.marks_labels,
        }
    }

    /// Rejects what [`Self::key`] would for its category.
    #[inline]
    pub fn start_category(&mut self, event: &Event<'_>) -> Result<(), Rejection> {
        self.speller.start(Category::default());
        for name in &self.by {
            let value = match event
                .attributes
                .and_then(|given| given.category_named(name))
            {
                Some("") => Cow::Borrowed(""),
                Some(text) => normalize(text)?,
                None => {
                    let part = TimePart::named(name).zip(event.time);
                    part.map(|(part, time)| part.of(time, self.zone))
                        .unwrap_or_default()
                }
            };
            self.speller.add_value(&value);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn vertex(&mut self, label: &str, interner: &mut Interner) -> Result<LabelId, Rejection> {
        if !self.marks_labels {
            return interner.intern(label);
        }
        self.marked_vertex(label, interner)
    }

    /// A new vertex comes after its watched groups in the same category, which the mechanism looks up.
    fn marked_vertex(
        &mut self,
        label: &str,
        interner: &mut Interner,
    ) -> Result<LabelId, Rejection> {
        let label = normalize(label)?;
        if let Some(id) = interner.find(self.speller.spell(LabelKind::Vertex, &label)) {
            return Ok(id);
        }
        for level in &self.watched_levels {
            interner.intern_text(
                self.speller
                    .spell(LabelKind::Group, &level.group_of(&label)),
            );
        }
        Ok(interner.insert(self.speller.spell(LabelKind::Vertex, &label)))
    }

    /// A contributor has one allowance for all categories.
    fn contributor(&mut self, label: &str, interner: &mut Interner) -> Result<LabelId, Rejection> {
        if !self.marks_labels {
            return interner.intern(label);
        }
        self.speller.start(Category::default());
        Ok(interner.intern_text(
            self.speller
                .spell(LabelKind::Contributor, &normalize(label)?),
        ))
    }
}

/// The counter of an edge that a release lists, if its labels are known.
pub(crate) fn find_listed_edge(
    keying: Option<&Keying>,
    interner: &Interner,
    category: &[String],
    pair: (&str, &str),
    directed: bool,
) -> Option<Counter> {
    if !keying.is_some_and(|keying| keying.marks_labels) {
        return interner.find_edge(pair, directed);
    }
    let mut speller = CategorySpeller::default();
    for value in category {
        speller.add_value(value);
    }
    let source = interner.find(speller.spell(LabelKind::Vertex, pair.0))?;
    let target = interner.find(speller.spell(LabelKind::Vertex, pair.1))?;
    Some(Counter::edge(source, target, directed))
}

impl KeyedEvent {
    /// Adds it with this weight, `times` over. Under contributor bounds the weight has been clamped.
    #[inline]
    pub fn add_to(&self, gain: &mut Accumulator, steps: i64, time: Time, times: u32) {
        let quotients = self.quotients[..self.measure_count].iter().enumerate();
        let of_measures = quotients
            .map(|(position, quotient)| (self.edge.measure(position), quotient.times(steps)));
        let parts = std::iter::once((self.edge, steps)).chain(of_measures);

        let Some(contributor) = self.contributor else {
            for (counter, steps) in parts {
                gain.add_wide(counter, i128::from(steps) * i128::from(times));
            }
            return;
        };
        for _ in 0..times {
            for (edge, steps) in parts.clone() {
                gain.add_contribution(Contribution {
                    contributor,
                    time,
                    edge,
                    steps: steps as i32,
                });
            }
        }
    }
}
