//! Numbers from text.

use super::Problem;

/// The marks that may separate groups of thousands.
const SEPARATORS: &[char] = &[',', '.', ' ', '\u{a0}', '\u{202f}', '\''];
const DIGITS_PER_GROUP: usize = 3;

const NOT_A_NUMBER: Problem = "is not a number";
const AMBIGUOUS_COMMA: Problem =
    "could have a decimal comma or a thousands separator; write it with a point, or with neither";

/// Reads a decimal number with a point or a comma, and with or without groups of thousands.
///
/// `1,234` could be either, unless `comma_is_decimal` says that the file's form settles it.
#[inline]
pub(crate) fn read_number(text: &str, comma_is_decimal: bool) -> Result<f64, Problem> {
    // Most weights are small counts.
    if let &[digit @ b'0'..=b'9'] = text.as_bytes() {
        return Ok(f64::from(digit - b'0'));
    }
    if let Some(number) = read_short_decimal(text.as_bytes()) {
        return Ok(number);
    }
    text.parse()
        .or_else(|_| read_written_number(text, comma_is_decimal))
}

/// Like `-73.985428`, with few enough digits that they and the power of ten are exact as floats. The
/// one division then rounds as the standard parser does.
#[inline]
fn read_short_decimal(text: &[u8]) -> Option<f64> {
    const POWERS_OF_TEN: [f64; 15] = [
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14,
    ];

    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    if unsigned.len() > POWERS_OF_TEN.len() || !unsigned.first()?.is_ascii_digit() {
        return None;
    }
    let mut digits = 0_i64;
    let mut decimals = None;
    for (position, &byte) in unsigned.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = 10 * digits + i64::from(byte - b'0'),
            b'.' if decimals.is_none() => decimals = Some(unsigned.len() - 1 - position),
            _ => return None,
        }
    }
    let size = digits as f64 / POWERS_OF_TEN[decimals.unwrap_or(0)];
    Some(if unsigned.len() < text.len() {
        -size
    } else {
        size
    })
}

/// NaN for text that is no number. No coordinate has thousands, so a comma is its decimal mark.
#[inline]
pub(crate) fn read_degrees(text: &str) -> f64 {
    let comma_is_decimal = true;
    read_number(text, comma_is_decimal).unwrap_or(f64::NAN)
}

/// Reads a number as people write it, where Rust's own parser has failed.
fn read_written_number(text: &str, comma_is_decimal: bool) -> Result<f64, Problem> {
    let mark = find_decimal_mark(text);
    let whole = mark.map_or(text, |at| &text[..at]);
    let fraction = mark.map_or("", |at| &text[at + 1..]);

    let has_separators = whole.contains(SEPARATORS);
    if has_separators && !is_grouped(whole, SEPARATORS) {
        return Err(NOT_A_NUMBER);
    }
    let mark_may_separate_thousands = !has_separators && mark.is_some() && is_grouped(text, &[',']);
    if mark_may_separate_thousands && !comma_is_decimal {
        return Err(AMBIGUOUS_COMMA);
    }

    let plain = format!("{}.{fraction}", whole.replace(SEPARATORS, ""));
    plain.parse().map_err(|_| NOT_A_NUMBER)
}

/// The position of the last point or comma. One that occurs twice is no decimal mark.
fn find_decimal_mark(text: &str) -> Option<usize> {
    let at = text.rfind([',', '.'])?;
    let mark = &text[at..=at];
    if text[..at].contains(mark) {
        return None;
    }
    Some(at)
}

/// Whether the separators divide the text into groups of thousands.
fn is_grouped(text: &str, separators: &[char]) -> bool {
    let unsigned = text.trim_start_matches(['-', '+']);
    let mut groups = unsigned.split(separators);
    groups.next().is_some_and(is_leading_group) && groups.all(is_full_group)
}

fn is_leading_group(group: &str) -> bool {
    (1..=DIGITS_PER_GROUP).contains(&group.len()) && !group.starts_with('0')
}

fn is_full_group(group: &str) -> bool {
    group.len() == DIGITS_PER_GROUP && group.bytes().all(|byte| byte.is_ascii_digit())
}

/// The integer that a decimal like `8.00` is. `None` for any other text, and for `8` itself.
#[inline(always)]
pub(crate) fn without_zero_fraction(text: &str) -> Option<&str> {
    // This runs for every label of a file, and most end otherwise.
    if !matches!(text.as_bytes(), [.., b'.' | b'0', b'0']) {
        return None;
    }
    let whole = text.trim_end_matches('0').strip_suffix('.')?;
    let digits = whole.strip_prefix('-').unwrap_or(whole);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    Some(if digits == "0" { digits } else { whole })
}

/// The integer that a float is, unless it is so large that its neighbours round to it too.
pub(crate) fn exact_integer(number: f64) -> Option<i64> {
    const FIRST_INEXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
    let is_exact = number.fract() == 0.0 && number.abs() < FIRST_INEXACT;
    is_exact.then_some(number as i64)
}

/// How tools write a missing number. As a label, `NA` is text like any other.
const MISSING_VALUES: [&str; 8] = ["", "NA", "N/A", "#N/A", "NaN", "NULL", "None", "\\N"];

/// Whether this is how some tool writes a missing number.
pub(crate) fn is_missing(text: &str) -> bool {
    MISSING_VALUES
        .iter()
        .any(|word| word.eq_ignore_ascii_case(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #![proptest_config(crate::testing::seeded(5000))]

        #[test]
        fn short_decimals_get_the_bits_of_the_standard_parser(text in r"-?[0-9]{1,9}\.?[0-9]{0,9}") {
            let comma_is_decimal = false;
            let read = read_number(&text, comma_is_decimal).map(f64::to_bits);
            proptest::prop_assert_eq!(read, Ok(text.parse::<f64>().unwrap().to_bits()));
        }
    }

    #[test]
    fn numbers_are_read_as_they_were_meant_or_refused() {
        let comma_is_decimal = false;
        for (text, number) in [
            ("1.5", 1.5),
            ("1,5", 1.5),
            ("0,125", 0.125),
            ("1234,567", 1234.567),
            ("1e3", 1000.0),
            ("1,5E+03", 1500.0),
            ("1,234.5", 1234.5),
            ("1.234,5", 1234.5),
            ("1 234,5", 1234.5),
            ("1,234,567", 1_234_567.0),
            ("1\u{a0}234", 1234.0),
        ] {
            assert_eq!(read_number(text, comma_is_decimal), Ok(number), "{text}");
        }
        for text in [
            "1,234", "", "NA", "1,2,3", "12 34", "$5", "5%", ",", "1.6.2021",
        ] {
            assert!(read_number(text, comma_is_decimal).is_err(), "{text}");
        }

        let comma_is_decimal = true;
        assert_eq!(read_number("1,234", comma_is_decimal), Ok(1.234));
    }
}
