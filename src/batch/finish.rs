//! What the settings do to a release on its way out. It reads released values only.

use crate::graph::Zone;
use crate::privacy::{SettingError, ensure_setting};
use crate::reader::Snapshot;
use crate::settings::{Settings, catalogue};

#[derive(Clone, Copy)]
pub(crate) struct Finish {
    min_weight: Option<f64>,
    zone: Option<Zone>,
}

impl Finish {
    pub fn of(settings: &Settings) -> Result<Self, SettingError> {
        let min_weight = settings.get(catalogue::MIN_WEIGHT)?;
        ensure_setting!(
            min_weight.is_none_or(|weight: f64| weight.is_finite() && weight >= 0.0),
            "min_weight must be a number that is at least 0"
        );
        let is_zone_given = settings.is_given(catalogue::TIMEZONE);
        Ok(Self {
            min_weight,
            zone: is_zone_given.then(|| settings.zone()).transpose()?,
        })
    }

    pub fn apply(self, snapshot: &mut Snapshot) {
        if let Some(min_weight) = self.min_weight {
            snapshot.leave_out_edges_under(min_weight);
        }
        if let Some(zone) = self.zone {
            snapshot.show_in(zone);
        }
    }
}
