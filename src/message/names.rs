//! The names that people give to the parts of an event.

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

/// How well a name matches a role, if it does. The role's own name has the best rank.
pub(crate) fn usual_rank(role: usize, name: &str) -> Option<u8> {
    // This runs for each field of each line of JSON, so it does not allocate.
    let mut buffer = [0; MAX_USUAL_NAME_BYTES];
    let mut length = 0;
    for character in letters_and_digits(name) {
        *buffer.get_mut(length)? = u8::try_from(character).ok()?;
        length += 1;
    }
    let is_name = |usual: &&str| usual.as_bytes() == &buffer[..length];

    let own_name = ROLES[role].bytes().filter(|&byte| byte != b'_');
    if own_name.eq(buffer[..length].iter().copied()) {
        return Some(BEST_RANK);
    }
    let list = USUAL_NAMES[role]
        .iter()
        .position(|names| names.iter().any(is_name))?;
    Some(BEST_RANK + 1 + list as u8)
}

/// Whether a record with these outermost fields is Kafka Connect's wrapping of a row, or
/// Debezium's of a change.
pub(crate) fn is_envelope(has_field: impl Fn(&str) -> bool) -> bool {
    let has_both = |first, second| has_field(first) && has_field(second);
    has_both("schema", "payload") || has_both("after", "op")
}
