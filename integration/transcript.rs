//! The commands that a page of the manual shows, and the output that it claims for them.
//!
//! A command is an `sh` block with a comment like `<!-- test: exact -->` on the line above it. Its
//! output is the `text` block that follows, with nothing but blank lines between them. A command
//! with no such block must print nothing.

/// One `sh` block.
pub struct Step {
    pub command: String,
    pub output: String,
    /// Absent if the block has no comment.
    pub check: Option<Check>,
}

/// What a test does with a command.
#[derive(Clone, Copy)]
pub enum Check {
    /// `not run`: it installs or starts something that the test supplies itself.
    NotRun,
    /// `keeps running`: its output must start with the page's, and the later steps run beside it.
    KeepsRunning,
    /// It must succeed, and print what the page shows.
    Finishes(Tolerance),
}

/// How far real output may be from a page's. Timestamps and the widths of columns may always differ.
#[derive(Clone, Copy)]
pub enum Tolerance {
    /// `exact`
    Exact,
    /// `weights vary by N`: round numbers and standard errors must still be the same.
    Weights(f64),
    /// `numbers vary by N`: for where rounds or standard errors depend on the clock or on noise.
    Numbers(f64),
}

pub fn steps(page: &str) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut rest = page;
    while let Some((before, block)) = rest.split_once("```sh\n") {
        let (command, after) = block.split_once("```\n").expect("the block is closed");
        steps.push(Step {
            command: command.to_owned(),
            output: leading_text_block(after).unwrap_or_default().to_owned(),
            check: before.lines().last().and_then(Check::from_comment),
        });
        rest = after;
    }
    steps
}

fn leading_text_block(markdown: &str) -> Option<&str> {
    let block = markdown.trim_start().strip_prefix("```text\n")?;
    let (text, _) = block.split_once("```\n")?;
    Some(text)
}

impl Check {
    fn from_comment(line: &str) -> Option<Self> {
        let words = line.strip_prefix("<!-- test: ")?.strip_suffix(" -->")?;
        if let Some(limit) = words.strip_prefix("weights vary by ") {
            return Some(Self::Finishes(Tolerance::Weights(limit.parse().unwrap())));
        }
        if let Some(limit) = words.strip_prefix("numbers vary by ") {
            return Some(Self::Finishes(Tolerance::Numbers(limit.parse().unwrap())));
        }
        match words {
            "exact" => Some(Self::Finishes(Tolerance::Exact)),
            "keeps running" => Some(Self::KeepsRunning),
            "not run" => Some(Self::NotRun),
            _ => panic!("{line} is not a known check"),
        }
    }
}

impl Tolerance {
    /// Whether two outputs have the same lines, with the same words and close enough numbers.
    pub fn accepts(self, shown: &str, printed: &str) -> bool {
        if shown.lines().count() != printed.lines().count() {
            return false;
        }
        let mut pairs = shown.lines().zip(printed.lines());
        pairs.all(|(shown, printed)| self.accepts_line(shown, printed))
    }

    fn accepts_line(self, shown: &str, printed: &str) -> bool {
        let shown = words(shown);
        let printed = words(printed);
        if shown.len() != printed.len() {
            return false;
        }

        let mut previous = "";
        for (shown, printed) in shown.into_iter().zip(printed) {
            let is_weight = !shown.starts_with('±') && !matches!(previous, "round" | "rounds");
            let is_close = match self {
                Self::Weights(limit) if is_weight => are_within(limit, shown, printed),
                Self::Numbers(limit) => are_within(limit, shown, printed),
                Self::Weights(_) | Self::Exact => false,
            };
            let are_timestamps = is_timestamp(shown) && is_timestamp(printed);
            if shown != printed && !is_close && !are_timestamps {
                return false;
            }
            previous = shown;
        }
        true
    }
}

/// A line with no spaces is a row of CSV. In any other line, commas group thousands.
fn words(line: &str) -> Vec<&str> {
    if line.contains(' ') {
        line.split_whitespace().collect()
    } else {
        line.split(',').collect()
    }
}

fn are_within(limit: f64, shown: &str, printed: &str) -> bool {
    match (number(shown), number(printed)) {
        (Some(shown), Some(printed)) => (shown - printed).abs() <= limit,
        _ => false,
    }
}

fn number(word: &str) -> Option<f64> {
    word.trim_matches(['±', '%']).replace(',', "").parse().ok()
}

/// The log's timestamps have fractions of a second. A time that comes from the data has none.
fn is_timestamp(word: &str) -> bool {
    word.contains('.') && word.parse::<jiff::Timestamp>().is_ok()
}

#[test]
fn only_noise_and_timestamps_may_differ() {
    let shown = "round 366  weight\nJFK -- LAX  1,010  ±22.3\na,b,900\n";
    let accepts = |from, to| Tolerance::Weights(25.0).accepts(shown, &shown.replace(from, to));
    assert!(accepts("1,010", "  990"));
    assert!(accepts("900", "901.5"));
    assert!(!accepts("1,010", "1,040"));
    assert!(!accepts("366", "365"));
    assert!(!accepts("22.3", "22.4"));
    assert!(!accepts("LAX", "SFO"));
    assert!(!accepts("a,b,900\n", ""));
    assert!(!accepts("a,b,900\n", "a,b,900\na,c,1\n"));

    let logged = "2026-01-01T10:00:00.5Z  INFO running shard=0";
    assert!(Tolerance::Exact.accepts(logged, &logged.replace("10:00", "11:30")));
    assert!(!Tolerance::Exact.accepts(logged, &logged.replace("shard=0", "shard=1")));
}
