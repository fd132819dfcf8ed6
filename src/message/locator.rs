//! Turns the coordinates of one end of an event into a vertex. It reads that event and the public
//! places alone, and keeps no coordinate.

use std::cell::Cell;
use std::fmt::Write;

use geo::Coord;

use super::fields::COORDINATES;
use crate::geography::{OUTSIDE, Places, cell_at, cell_named, is_on_earth};
use crate::graph::normalize;

/// Hardly any trip goes past these latitudes, which are common longitudes.
const INHABITED: std::ops::RangeInclusive<f64> = -56.0..=72.0;

/// An event's source and target. A coordinate that is missing, or is no number, is NaN.
pub(crate) type Ends = [Coord; 2];

/// `coordinate` reads the field that has a role, if there is one. With none at all there are no ends.
#[inline]
pub(crate) fn ends_of(coordinate: impl Fn(usize) -> Option<f64>) -> Option<Ends> {
    let coordinates = COORDINATES.map(coordinate);
    if coordinates.iter().all(Option::is_none) {
        return None;
    }
    let [source_lat, source_lon, target_lat, target_lon] =
        coordinates.map(|degrees| degrees.unwrap_or(f64::NAN));
    Some([
        (source_lon, source_lat).into(),
        (target_lon, target_lat).into(),
    ])
}

/// Why an end of an event has no place. It holds nothing of the event.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub(crate) enum BadPlace {
    #[error("a coordinate is missing, or is not a number")]
    Missing,
    #[error("a point is at (0, 0), which stands for an unknown place")]
    AtZero,
    #[error("a latitude is past 90 degrees, so latitude and longitude look swapped")]
    Swapped,
    #[error(
        "a coordinate is out of range; they must be degrees of WGS 84, and not those of a projection"
    )]
    OutOfRange,
    #[error("it has no coordinates, and a label is no H3 cell of the resolution in cells")]
    NoCell,
}

pub(crate) struct Locator {
    places: Places,
    tally: Cell<PlaceTally>,
}

/// What became of the points so far. It is as private as the events.
#[derive(Clone, Copy, Default)]
pub(crate) struct PlaceTally {
    pub points: u64,
    /// In no zone.
    pub outside: u64,
    /// Those that would be more at home with their latitude and longitude the other way round.
    pub look_swapped: u64,
}

impl Locator {
    pub fn new(places: Places) -> Self {
        Self {
            places,
            tally: Cell::default(),
        }
    }

    pub fn tally(&self) -> PlaceTally {
        self.tally.get()
    }

    /// Whether [`Self::prefetch`] does anything.
    pub fn has_zones(&self) -> bool {
        matches!(self.places, Places::Zones(_))
    }

    /// Makes locating these quicker, and changes nothing. It gains most from some dozens at once.
    #[inline]
    pub fn prefetch(&self, ends: &[Option<Ends>]) {
        if let Places::Zones(zones) = &self.places {
            zones.prefetch(ends.iter().flatten().flatten().copied());
        }
    }

    /// A coordinate that could not be read is NaN. `spare` is for a cell's text.
    pub fn label_at<'a>(
        &'a self,
        point: Coord,
        spare: &'a mut String,
    ) -> Result<&'a str, BadPlace> {
        check(point)?;
        let swapped = Coord {
            x: point.y,
            y: point.x,
        };
        match &self.places {
            Places::Cells(resolution) => {
                self.count(|tally| {
                    tally.look_swapped +=
                        u64::from(!INHABITED.contains(&point.y) && INHABITED.contains(&point.x))
                });
                spare.clear();
                write!(spare, "{}", cell_at(point, *resolution)).expect("a string takes any text");
                Ok(spare)
            }
            Places::Zones(zones) => {
                let zone = zones.zone_at(point);
                self.count(|tally| {
                    tally.outside += u64::from(zone.is_none());
                    tally.look_swapped +=
                        u64::from(zone.is_none() && zones.zone_at(swapped).is_some());
                });
                Ok(zone.unwrap_or(OUTSIDE))
            }
        }
    }

    /// For an event that names its places, as `produce` sends it. No other text may become a vertex.
    pub fn label_for<'a>(&self, label: &'a str) -> Result<&'a str, BadPlace> {
        if label.is_empty() {
            return Err(BadPlace::Missing);
        }
        match &self.places {
            Places::Cells(resolution) => {
                let cell = cell_named(label).filter(|cell| cell.resolution() == *resolution);
                cell.map(|_| label).ok_or(BadPlace::NoCell)
            }
            Places::Zones(zones) => {
                let is_zone = normalize(label).is_ok_and(|name| zones.has_zone(&name));
                self.count(|tally| tally.outside += u64::from(!is_zone));
                Ok(if is_zone { label } else { OUTSIDE })
            }
        }
    }

    /// Counts one more point.
    #[inline]
    fn count(&self, add_doubts: impl FnOnce(&mut PlaceTally)) {
        let mut tally = self.tally.get();
        tally.points += 1;
        add_doubts(&mut tally);
        self.tally.set(tally);
    }
}

impl std::ops::AddAssign for PlaceTally {
    fn add_assign(&mut self, other: Self) {
        self.points += other.points;
        self.outside += other.outside;
        self.look_swapped += other.look_swapped;
    }
}

impl PlaceTally {
    /// What is wrong with most points, if anything. It has no figure.
    pub fn doubt(self) -> Option<&'static str> {
        if 2 * self.look_swapped > self.points {
            return Some(
                "latitude and longitude look swapped in most points; check which is which",
            );
        }
        (2 * self.outside > self.points).then_some(
            "most points are in no zone, and go to the vertex \"outside\"; check that the zones cover the events, \
             or that their names are the events' labels")
    }
}

fn check(point: Coord) -> Result<(), BadPlace> {
    if point.x.is_nan() || point.y.is_nan() {
        return Err(BadPlace::Missing);
    }
    if point == Coord::zero() {
        return Err(BadPlace::AtZero);
    }
    if is_on_earth(point) {
        return Ok(());
    }
    let would_be_on_earth = is_on_earth(Coord {
        x: point.y,
        y: point.x,
    });
    Err(if would_be_on_earth {
        BadPlace::Swapped
    } else {
        BadPlace::OutOfRange
    })
}
