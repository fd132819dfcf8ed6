//! The types that a setting can have, and how each is read from text.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use tracing::Level;

use crate::graph::{Length, Time};
use crate::message::values::read_duration;
use crate::message::{Conditions, Encoding, Fields, InputFormat, TimeReader};
use crate::privacy::{Measure, Mechanism, SettingError};

/// A type that a setting can have.
pub(crate) trait Value: Sized {
    /// The value of a setting that is not given and has no default, if the type has such a value.
    const UNSET: Option<Self> = None;

    fn read(given: Given) -> Result<Self, SettingError>;
}

/// A setting's text, with its name for the message if the text is wrong.
pub(crate) struct Given {
    pub(super) name: &'static str,
    pub(super) text: String,
}

impl Given {
    fn must_be(&self, expected: &str) -> SettingError {
        let Self { name, text } = self;
        SettingError(format!("{name} must be {expected}, not {text:?}"))
    }

    fn whole_number<T: FromStr>(&self) -> Result<T, SettingError> {
        self.text
            .parse()
            .map_err(|_| self.must_be("a whole number in its range"))
    }

    /// For a type whose own parser says what is wrong.
    fn parse<T: FromStr<Err = SettingError>>(&self) -> Result<T, SettingError> {
        self.text
            .parse()
            .map_err(|error| SettingError(format!("in {}, {error}", self.name)))
    }

    /// The value whose word was given, in any case.
    fn one_of<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, SettingError> {
        for (word, value) in choices {
            if word.eq_ignore_ascii_case(&self.text) {
                return Ok(*value);
            }
        }
        let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
        Err(self.must_be(&format!("one of {}", words.join(", "))))
    }
}

impl<T: Value> Value for Option<T> {
    const UNSET: Option<Self> = Some(None);

    fn read(given: Given) -> Result<Self, SettingError> {
        T::read(given).map(Some)
    }
}

impl Value for bool {
    const UNSET: Option<Self> = Some(false);

    fn read(given: Given) -> Result<Self, SettingError> {
        let word = given.text.to_lowercase();
        word.parse().map_err(|_| given.must_be("true or false"))
    }
}

impl Value for String {
    fn read(given: Given) -> Result<Self, SettingError> {
        Ok(given.text)
    }
}

impl Value for PathBuf {
    fn read(given: Given) -> Result<Self, SettingError> {
        Ok(given.text.into())
    }
}

impl Value for Vec<PathBuf> {
    fn read(given: Given) -> Result<Self, SettingError> {
        Ok(given
            .text
            .split(',')
            .map(|path| path.trim().into())
            .collect())
    }
}

impl Value for Vec<String> {
    fn read(given: Given) -> Result<Self, SettingError> {
        Ok(given
            .text
            .split(',')
            .map(|name| name.trim().into())
            .collect())
    }
}

impl Value for Vec<Measure> {
    fn read(given: Given) -> Result<Self, SettingError> {
        let measure = |text: &str| {
            let (name, range) = text.rsplit_once('=')?;
            Measure::with_range_text(name.trim(), range)
        };
        let measures: Option<_> = given.text.split(',').map(measure).collect();
        measures.ok_or_else(|| given.must_be("a name and its public range, like duration=0..3600"))
    }
}

impl Value for u16 {
    fn read(given: Given) -> Result<Self, SettingError> {
        given.whole_number()
    }
}

impl Value for u32 {
    fn read(given: Given) -> Result<Self, SettingError> {
        given.whole_number()
    }
}

impl Value for u64 {
    fn read(given: Given) -> Result<Self, SettingError> {
        given.whole_number()
    }
}

impl Value for f64 {
    fn read(given: Given) -> Result<Self, SettingError> {
        given.text.parse().map_err(|_| given.must_be("a number"))
    }
}

impl Value for Duration {
    fn read(given: Given) -> Result<Self, SettingError> {
        read_duration(&given.text).ok_or_else(|| given.must_be("a duration like 500ms, 5s or 1h"))
    }
}

impl Value for Level {
    fn read(given: Given) -> Result<Self, SettingError> {
        given.one_of(&[
            ("info", Self::INFO),
            ("error", Self::ERROR),
            ("warn", Self::WARN),
            ("debug", Self::DEBUG),
        ])
    }
}

/// How the daemon writes its log.
#[derive(Clone, Copy)]
pub(crate) enum LogFormat {
    Text,
    Json,
}

impl Value for LogFormat {
    fn read(given: Given) -> Result<Self, SettingError> {
        given.one_of(&[("text", Self::Text), ("json", Self::Json)])
    }
}

impl Value for Encoding {
    fn read(given: Given) -> Result<Self, SettingError> {
        given.one_of(&[("protobuf", Self::Protobuf), ("json", Self::Json)])
    }
}

/// The `mechanism` setting. `None` is `auto`.
#[derive(Clone, Copy)]
pub(crate) struct NamedMechanism(pub Option<Mechanism>);

impl Value for NamedMechanism {
    fn read(given: Given) -> Result<Self, SettingError> {
        match Mechanism::from_name(&given.text) {
            None if given.text != "auto" => {
                Err(given.must_be("auto, handover, tracking, filter, walk or public"))
            }
            named => Ok(Self(named)),
        }
    }
}

impl Value for Fields {
    fn read(given: Given) -> Result<Self, SettingError> {
        given.parse()
    }
}

impl Value for Conditions {
    fn read(given: Given) -> Result<Self, SettingError> {
        given.parse()
    }
}

impl Value for InputFormat {
    fn read(given: Given) -> Result<Self, SettingError> {
        given.one_of(&[
            ("detected", Self::Detected),
            ("json", Self::Json),
            ("protobuf", Self::Protobuf),
            ("avro", Self::Avro),
        ])
    }
}

/// Which threshold the filter uses. The paper's also needs a number of vertices.
#[derive(Clone, Copy)]
pub(crate) enum ThresholdKind {
    Tight,
    Paper,
}

impl Value for ThresholdKind {
    fn read(given: Given) -> Result<Self, SettingError> {
        given.one_of(&[("tight", Self::Tight), ("paper", Self::Paper)])
    }
}

/// How long a round is, or a span of rounds, in time or in events.
#[derive(Clone, Copy)]
pub(crate) enum RoundLength {
    Time(Length),
    Events(u64),
}

impl RoundLength {
    /// `None` unless it is always the same whole number of those rounds, and at least one.
    pub(super) fn in_rounds_of(self, round: Self) -> Option<u64> {
        match (self, round) {
            (Self::Time(length), Self::Time(round)) => length.in_parts_of(round),
            (Self::Events(length), Self::Events(round)) => {
                let is_whole = length > 0 && length.is_multiple_of(round);
                is_whole.then(|| length / round)
            }
            _ => None,
        }
    }
}

impl Value for RoundLength {
    fn read(given: Given) -> Result<Self, SettingError> {
        let text = &given.text;
        let length = match text.strip_suffix("events").or(text.strip_suffix("event")) {
            Some(count) => count.trim().parse().ok().map(Self::Events),
            None => Length::read(text).map(Self::Time),
        };
        length.ok_or_else(|| {
            given.must_be("a duration like 10ms, 1m, 1d or 1mo, or a count like \"1000 events\"")
        })
    }
}

/// A time that is still text, because its meaning can depend on the `timezone` setting.
pub(crate) struct WrittenTime(Given);

impl WrittenTime {
    pub fn read_with(&self, times: &TimeReader) -> Result<Time, SettingError> {
        let Self(given) = self;
        times
            .read(&given.text)
            .map_err(|_| given.must_be("a time like 2013-01-01T00:00:00Z"))
    }
}

impl Value for WrittenTime {
    fn read(given: Given) -> Result<Self, SettingError> {
        Ok(Self(given))
    }
}

/// Where an HTTP listener is served.
pub(crate) struct ListenAddress {
    /// `None` if the listener is off.
    pub socket: Option<SocketAddr>,
}

impl Value for ListenAddress {
    fn read(given: Given) -> Result<Self, SettingError> {
        if given.text == "off" || given.text.is_empty() {
            return Ok(Self { socket: None });
        }
        let mut sockets = given
            .text
            .to_socket_addrs()
            .map_err(|_| given.must_be("an address like 127.0.0.1:9464, or off"))?;
        Ok(Self {
            socket: sockets.next(),
        })
    }
}
