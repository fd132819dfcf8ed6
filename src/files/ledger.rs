//! A file that counts the budgets which runs over the same data have spent.
//!
//! It is one JSON document with a checksum. A writer holds a lock on a file beside it, and puts a
//! new document in its place whole, so neither a second writer nor a crash can lose an entry.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::display::words::count;
use crate::engine::Stream;
use crate::graph::Time;
use crate::mechanism::Guarantee;
use crate::privacy::{SettingError, ensure_setting};

const FORMAT: u32 = 1;
const COUNTED_ROUNDS: &str = "counted in events";
/// So that three budgets of 0.1 fit in 0.3.
const ROUNDING: f64 = 1e-12;

#[derive(Clone)]
pub(crate) struct Ledger {
    pub path: PathBuf,
    pub max_total_epsilon: Option<f64>,
}

/// One run, or one stream.
#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct Entry {
    time: String,
    /// The command, or the stream.
    by: String,
    /// A stream has one, so that it is recorded once however often it is opened.
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
    epsilon: f64,
    delta: f64,
    unit: String,
    /// The rest of the guarantee.
    #[serde(flatten)]
    details: Map<String, Value>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Document {
    hushgraph_ledger: u32,
    entries: Vec<Entry>,
    checksum: String,
}

impl Entry {
    pub fn new(by: String, id: Option<String>, guarantee: &Guarantee) -> Self {
        let mut details = guarantee.fields();
        details.retain(|name, _| !["epsilon", "delta", "unit"].contains(&name.as_str()));
        Self {
            time: Time::now().to_string(),
            by,
            id,
            epsilon: guarantee.epsilon,
            delta: guarantee.delta,
            unit: guarantee.unit().into(),
            details,
        }
    }

    /// Adds the stream's rounds, on which its unit may depend.
    pub fn with_rounds_of(mut self, stream: &Stream) -> Self {
        let rounds = stream.clock.schedule();
        let every = rounds.map_or(COUNTED_ROUNDS.into(), |rounds| rounds.length.to_string());
        self.details.insert("every".into(), every.into());
        if let Some(zone) = stream.zone() {
            self.details.insert("timezone".into(), zone.name().into());
        }
        self
    }

    /// The unit, with whatever else makes it hide more or less.
    fn full_unit(&self) -> String {
        let detail = |name: &str| {
            let value = self.details.get(name)?;
            Some(value.to_string().replace('"', ""))
        };
        let every = detail("every").unwrap_or_default();
        if self.unit == "event" {
            let weight = detail("sensitivity").unwrap_or_default();
            return match every.as_str() {
                COUNTED_ROUNDS => format!("change of {weight} in an event's weight"),
                _ => format!("event of weight {weight}"),
            };
        }
        let Some(rounds) = detail("allowance_period") else {
            return self.unit.clone();
        };
        let length = detail("allowance_length").unwrap_or(format!("{rounds} × {every}"));
        let zone = detail("timezone").map_or(String::new(), |zone| format!(" in {zone}"));
        format!("{} of {length}{zone}", self.unit)
    }
}

/// What a ledger's entries add up to.
pub(crate) struct Totals {
    entries: usize,
    epsilon: f64,
    delta: f64,
    units: BTreeSet<String>,
}

impl Totals {
    fn of(entries: &[Entry]) -> Self {
        Self {
            entries: entries.len(),
            epsilon: entries.iter().map(|entry| entry.epsilon).sum(),
            delta: entries.iter().map(|entry| entry.delta).sum(),
            units: entries.iter().map(Entry::full_unit).collect(),
        }
    }

    pub fn words(&self) -> String {
        // Twelve digits leave out the rounding of the sums.
        let tidy = |sum: f64| format!("{sum:.11e}").parse().unwrap_or(sum);
        let runs = count(self.entries as u64, "run");
        format!(
            "ε = {} and δ = {:e} over {runs}",
            tidy(self.epsilon),
            tidy(self.delta)
        )
    }

    /// `None` if all have one unit.
    pub fn warning(&self) -> Option<String> {
        let units: Vec<_> = self.units.iter().map(String::as_str).collect();
        (units.len() > 1).then(|| {
            format!(
                "the ledger's total adds up budgets for different units ({}), so it is no \
                 guarantee for a unit that some of those runs do not hide",
                units.join("; ")
            )
        })
    }
}

impl Ledger {
    /// Fails if recording the entry now would. It writes nothing but the lock's file.
    pub fn check(&self, entry: &Entry) -> Result<()> {
        self.update(entry, |_, _| Ok(())).map(drop)
    }

    /// The entry is on the disk when this returns. One whose id is there already is left as it is.
    pub fn record(&self, entry: &Entry) -> Result<Totals> {
        self.update(entry, write)
    }

    fn update(
        &self,
        entry: &Entry,
        store: impl FnOnce(&Path, Vec<Entry>) -> Result<()>,
    ) -> Result<Totals> {
        let in_context = || format!("the ledger {}", self.path.display());
        // Every name of the file must lead to one lock.
        let path = real_path(&self.path).with_context(in_context)?;
        let _lock = lock_beside(&path).with_context(in_context)?;

        let mut entries = read(&path).with_context(in_context)?;
        if entry.id.is_some() && entries.iter().any(|earlier| earlier.id == entry.id) {
            return Ok(Totals::of(&entries));
        }
        entries.push(entry.clone());
        let totals = Totals::of(&entries);
        self.check_limit(&totals)?;
        store(&path, entries).with_context(in_context)?;
        Ok(totals)
    }

    fn check_limit(&self, totals: &Totals) -> Result<(), SettingError> {
        let Some(limit) = self.max_total_epsilon else {
            return Ok(());
        };
        ensure_setting!(
            totals.epsilon <= limit * (1.0 + ROUNDING),
            "this would take the ledger {} to {}, and max_total_epsilon is {limit}; nothing was spent{}",
            self.path.display(),
            totals.words(),
            totals
                .warning()
                .map_or(String::new(), |warning| format!(". Note that {warning}"))
        );
        Ok(())
    }
}

fn real_path(path: &Path) -> Result<PathBuf> {
    if let Ok(real) = fs::canonicalize(path) {
        return Ok(real);
    }
    ensure!(
        !path.is_symlink(),
        "it is a link to a file that is not there"
    );
    Ok(std::path::absolute(path)?)
}

/// The system lets go of the lock when the file is closed, or its process dies.
fn lock_beside(path: &Path) -> Result<File> {
    let lock = File::options()
        .create(true)
        .append(true)
        .open(path.with_added_extension("lock"))?;
    lock.lock()?;
    Ok(lock)
}

fn checksum_of(entries: &[Entry]) -> Result<String> {
    Ok(blake3::hash(&serde_json::to_vec(entries)?).to_hex()[..16].into())
}

fn read(path: &Path) -> Result<Vec<Entry>> {
    const DAMAGED: &str = "it is damaged, or is no ledger, so what has been spent is unknown; \
        restore it from a copy. A new ledger needs a name that no file has";
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        bytes => bytes?,
    };
    // The parser's message could quote the file, which may be a table of events.
    let document: Document = serde_json::from_slice(&bytes).ok().context(DAMAGED)?;
    ensure!(
        document.hushgraph_ledger == FORMAT,
        "it is of a newer format"
    );
    ensure!(
        document.checksum == checksum_of(&document.entries)?,
        DAMAGED
    );
    Ok(document.entries)
}

fn write(path: &Path, entries: Vec<Entry>) -> Result<()> {
    let document = Document {
        hushgraph_ledger: FORMAT,
        checksum: checksum_of(&entries)?,
        entries,
    };
    let folder = path.parent().context("it has no folder")?;
    let mut draft = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    if let Ok(existing) = fs::metadata(path) {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    writeln!(draft, "{}", serde_json::to_string_pretty(&document)?)?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    // Otherwise a power cut could bring back the old file, after the release had gone out.
    Ok(File::open(folder)?.sync_all()?)
}
