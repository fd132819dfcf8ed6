//! The names that people give to the parts of an event.

use std::sync::LazyLock;

use hashbrown::HashMap;

use super::fields::ROLES;

/// The rank of a name that is exactly what was looked for. A lower rank is a better match.
pub(crate) const BEST_RANK: u8 = 0;
/// No usual name is longer.
const MAX_USUAL_NAME_BYTES: usize = 24;

/// The other names that each role often has, in lower case and with no punctuation. Those of one
/// list have one rank: general names come first, and a station's name before its number.
#[rustfmt::skip]
const USUAL_NAMES: [&[&[&str]]; ROLES.len()] = [
    &[
        &["src", "from", "origin", "fromnodeid", "sourceid", "fromid", "node1", "caller", "sender", "u", "i"],
        &["startstationname", "fromstationname", "pulocationid", "pickuplocationid", "idorigh"],
        &["startstation"],
        &["startstationid", "fromstationid", "startstationnumber", "startstationcode"],
    ],
    &[
        &["dst", "dest", "destination", "to", "tonodeid", "targetid", "toid", "node2", "callee", "receiver", "v", "j"],
        &["endstationname", "tostationname", "dolocationid", "dropofflocationid", "idresph"],
        &["endstation"],
        &["endstationid", "tostationid", "endstationnumber", "endstationcode"],
    ],
    &[
        &["weights", "count", "value", "w"],
    ],
    &[
        &["timestamp", "datetime", "date", "unixtime", "ts", "t"],
        &["startedat", "starttime", "startdate", "pickupdatetime", "tpeppickupdatetime", "lpeppickupdatetime"],
    ],
    &[
        &["user", "userid"],
    ],
    &[
        &["sourcelatitude", "srclat", "fromlat", "fromlatitude", "originlat", "originlatitude", "olat", "lat1"],
        &["startlat", "startlatitude", "pickuplat", "pickuplatitude", "pickupcentroidlatitude"],
        &["startstationlatitude", "startstationlat"],
    ],
    &[
        &["sourcelng", "sourcelong", "sourcelongitude", "srclon", "srclng", "fromlon", "fromlng", "fromlongitude",
          "originlon", "originlng", "originlongitude", "olon", "lon1", "lng1"],
        &["startlon", "startlng", "startlong", "startlongitude", "pickuplon", "pickuplng", "pickuplong",
          "pickuplongitude", "pickupcentroidlongitude"],
        &["startstationlongitude", "startstationlon", "startstationlng"],
    ],
    &[
        &["targetlatitude", "dstlat", "tolat", "tolatitude", "destlat", "destinationlat", "destinationlatitude",
          "dlat", "lat2"],
        &["endlat", "endlatitude", "dropofflat", "dropofflatitude", "dropoffcentroidlatitude"],
        &["endstationlatitude", "endstationlat"],
    ],
    &[
        &["targetlng", "targetlong", "targetlongitude", "dstlon", "dstlng", "tolon", "tolng", "tolongitude",
          "destlon", "destlng", "destinationlon", "destinationlng", "destinationlongitude", "dlon", "lon2", "lng2"],
        &["endlon", "endlng", "endlong", "endlongitude", "dropofflon", "dropofflng", "dropofflong",
          "dropofflongitude", "dropoffcentroidlongitude"],
        &["endstationlongitude", "endstationlon", "endstationlng"],
    ],
];

/// Whether two names differ only in letter case, spacing and punctuation.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    letters_and_digits(a).eq(letters_and_digits(b))
}

fn letters_and_digits(name: &str) -> impl Iterator<Item = char> {
    name.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
}

/// The role that a name usually has.
#[derive(Clone, Copy)]
pub(crate) struct UsualRole {
    role: usize,
    rank: u8,
}

static ROLE_BY_NAME: LazyLock<HashMap<Vec<u8>, UsualRole>> = LazyLock::new(|| {
    let mut roles = HashMap::new();
    for (role, (own_name, lists)) in ROLES.iter().zip(USUAL_NAMES).enumerate() {
        let own_list = std::slice::from_ref(own_name);
        for (rank, &names) in (BEST_RANK..).zip([own_list].iter().chain(lists)) {
            for name in names {
                let earlier = roles.insert(name.replace('_', "").into(), UsualRole { role, rank });
                debug_assert!(earlier.is_none(), "{name} is listed twice");
            }
        }
    }
    roles
});

impl UsualRole {
    /// This runs for each field of each line of JSON, so it does not allocate.
    pub fn of(name: &str) -> Option<Self> {
        if name.is_ascii() {
            let kept = name.bytes().filter(u8::is_ascii_alphanumeric);
            return Self::of_letters(kept.map(|byte| byte.to_ascii_lowercase().into()));
        }
        Self::of_letters(letters_and_digits(name))
    }

    #[inline]
    fn of_letters(letters: impl Iterator<Item = char>) -> Option<Self> {
        let mut buffer = [0; MAX_USUAL_NAME_BYTES];
        let mut length = 0;
        for letter in letters {
            *buffer.get_mut(length)? = u8::try_from(letter).ok()?;
            length += 1;
        }
        ROLE_BY_NAME.get(&buffer[..length]).copied()
    }

    /// `None` for any other role.
    #[inline]
    pub fn rank_for(self, role: usize) -> Option<u8> {
        (self.role == role).then_some(self.rank)
    }
}

/// How well a name matches a role, if it does. The role's own name has the best rank.
pub(crate) fn usual_rank(role: usize, name: &str) -> Option<u8> {
    UsualRole::of(name)?.rank_for(role)
}

/// Whether a record with these outermost fields is Kafka Connect's wrapping of a row, or
/// Debezium's of a change.
pub(crate) fn is_envelope(has_field: impl Fn(&str) -> bool) -> bool {
    let has_both = |first, second| has_field(first) && has_field(second);
    has_both("schema", "payload") || has_both("after", "op")
}
