//! How constants are spelled: in Bril text, on a command line, and by `print`.

use std::fmt;
use std::ops::Range;

use super::{Literal, Type};

/// The characters that Bril text writes with a backslash, each with the letter that follows it.
const ESCAPES: [(char, char); 8] = [
    ('\0', '0'),
    ('\x07', 'a'),
    ('\x08', 'b'),
    ('\t', 't'),
    ('\n', 'n'),
    ('\x0b', 'v'),
    ('\x0c', 'f'),
    ('\r', 'r'),
];

/// Strict JSON has no NaN, so there one is a string: this, and its bits in hexadecimal.
pub(super) const NAN_PREFIX: &str = "nan:0x";

/// The NaN that `nan` spells.
pub(super) const NAN: Literal = Literal::Float(0x7ff8_0000_0000_0000);

/// `print` uses an exponent where the rounded `|log10 |x||` is 10 or more, which is from
/// these two doubles outward. They are spelled out because `log10` differs between machines.
const LARGE: f64 = 9_999_999_999.999_98;
const SMALL: f64 = 1.000_000_000_000_002e-10;

impl Literal {
    /// The value of type `ty` that a command-line argument spells.
    pub fn from_argument(text: &str, ty: Type) -> Option<Literal> {
        match ty {
            Type::INT => integer(text).map(Literal::Int),
            Type::BOOL => text.parse().ok().map(Literal::Bool),
            Type::FLOAT => float(text),
            Type::CHAR => character(text).map(Literal::Char),
            _ => None,
        }
    }

    /// The value as a command line spells it. Every NaN is spelled alike.
    pub fn to_argument(self) -> String {
        match self {
            Literal::Int(value) => value.to_string(),
            Literal::Bool(value) => value.to_string(),
            Literal::Float(bits) => match f64::from_bits(bits) {
                f64::INFINITY => "Infinity".into(),
                f64::NEG_INFINITY => "-Infinity".into(),
                value => format!("{value:?}"),
            },
            Literal::Char(value) => match ESCAPES.iter().find(|escape| escape.0 == value) {
                Some((_, letter)) => format!("\\{letter}"),
                None => value.to_string(),
            },
        }
    }

    /// Writes the value as `print` does.
    pub(super) fn print(self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Literal::Char(value) => write!(out, "{value}"),
            Literal::Float(bits) if f64::from_bits(bits).is_finite() => {
                print_finite(f64::from_bits(bits), out)
            }
            Literal::Int(value) => write!(out, "{value}"),
            _ => out.write_str(&self.to_argument()),
        }
    }
}

/// The value as Bril text spells it.
impl fmt::Display for Literal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Literal::Char(_) => write!(out, "'{}'", self.to_argument()),
            // No Bril tool has a word for infinity, but all of them round this number to it.
            Literal::Float(bits) if bits == f64::INFINITY.to_bits() => out.write_str("1e999"),
            Literal::Float(bits) if bits == f64::NEG_INFINITY.to_bits() => out.write_str("-1e999"),
            _ => out.write_str(&self.to_argument()),
        }
    }
}

/// An integer, which may be written as a whole float: languages without integers write them so.
pub(super) fn integer(text: &str) -> Option<i64> {
    let is_whole = text.parse().is_ok_and(|value: f64| value.fract() == 0.0);
    rounded_down(text).filter(|_| is_whole)
}

/// The number, rounded down, if that fits. Plain digits are exact; a number with a point or an
/// exponent is first the nearest double, as it is to Bril's own tools.
pub(super) fn rounded_down(text: &str) -> Option<i64> {
    const RANGE: Range<f64> = i64::MIN as f64..-(i64::MIN as f64);
    if !text.contains(['.', 'e', 'E']) {
        return text.parse().ok();
    }
    let value = text.parse::<f64>().ok()?.floor();
    RANGE.contains(&value).then_some(value as i64)
}

/// The NaN whose bits follow [`NAN_PREFIX`] in `text`.
pub(super) fn exact_nan(text: &str) -> Option<Literal> {
    let bits = u64::from_str_radix(text.strip_prefix(NAN_PREFIX)?, 16).ok()?;
    f64::from_bits(bits).is_nan().then_some(Literal::Float(bits))
}

pub(super) fn float(text: &str) -> Option<Literal> {
    let value: f64 = text.parse().ok()?;
    Some(if value.is_nan() { NAN } else { Literal::float(value) })
}

/// One character, or an escape.
pub(super) fn character(text: &str) -> Option<char> {
    let mut chars = text.chars();
    match (chars.next()?, chars.next(), chars.next()) {
        (only, None, _) => Some(only),
        ('\\', Some(letter), None) => ESCAPES.iter().find(|e| e.1 == letter).map(|e| e.0),
        _ => None,
    }
}

/// JavaScript's `toFixed(17)` or `toExponential(17)`, which is what the reference interpreter uses.
fn print_finite(value: f64, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    let size = value.abs();
    let scientific = size >= LARGE || (size != 0.0 && size <= SMALL);
    let spell = |places: usize| {
        if scientific { format!("{value:.places$e}") } else { format!("{value:.places$}") }
    };
    let rounded = spell(17);
    let (digits, exponent) = split_exponent(&rounded);
    let away = tie_rounded_away(digits, spell);
    out.write_str(away.as_deref().unwrap_or(digits))?;
    match exponent {
        Some(exponent) if exponent.starts_with('-') => write!(out, "e{exponent}"),
        Some(exponent) => write!(out, "e+{exponent}"),
        None => Ok(()),
    }
}

/// Rust rounds ties to even and JavaScript away from zero. This mends `digits` where they differ.
fn tie_rounded_away(digits: &str, spell: impl Fn(usize) -> String) -> Option<String> {
    const EVERY_PLACE: usize = 1074;
    if split_exponent(&spell(18)).0.strip_prefix(digits) != Some("5") {
        return None;
    }
    let exact = spell(EVERY_PLACE);
    if split_exponent(&exact).0.trim_end_matches('0').strip_prefix(digits) != Some("5") {
        return None;
    }
    // The last digit is even, so there is no carry.
    let mut digits = digits.to_owned();
    let last = digits.pop()?.to_digit(10)?;
    digits.push(char::from_digit(last + 1, 10)?);
    Some(digits)
}

fn split_exponent(number: &str) -> (&str, Option<&str>) {
    number.split_once('e').map_or((number, None), |(digits, exponent)| (digits, Some(exponent)))
}
