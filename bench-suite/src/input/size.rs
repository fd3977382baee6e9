//! Sizes and counts as people type them. The arithmetic is exact: nothing is rounded.

use super::{InputError, quote};

/// Parses a number of bytes: `4096`, `4k`, `4 KiB`, `1.5MB`, `2^26`, `1e6` or `1_000_000`.
///
/// Every prefix is a power of 1024, so `4k`, `4KB` and `4KiB` are all 4096.
pub fn parse_bytes(text: &str) -> Result<u64, InputError> {
    parse(text, 1024)
        .map_err(|fault| fault.explain(text, "size", "4096, 4k, 4 KiB, 2^26 or 1_000_000"))
}

/// Parses a count: `1000`, `20M`, `2^26`, `1e6`, `1_000_000` or `1,000,000`.
///
/// `k`, `M`, `G` and `T` are powers of 1000. `Ki`, `Mi`, `Gi` and `Ti` are powers of 1024.
pub fn parse_count(text: &str) -> Result<u64, InputError> {
    parse(text, 1000)
        .map_err(|fault| fault.explain(text, "count", "1000, 20M, 2^26, 1e6 or 1_000_000"))
}

/// Writes a size in the largest unit that it reaches, to one decimal unless it is whole.
pub fn format_bytes(bytes: u64) -> String {
    const UNITS: [&str; 7] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let power = bytes.max(1).ilog2() / 10;
    let (unit_bytes, unit) = (1u64 << (10 * power), UNITS[power as usize]);
    if bytes.is_multiple_of(unit_bytes) {
        format!("{} {unit}", bytes / unit_bytes)
    } else {
        format!("{:.1} {unit}", bytes as f64 / unit_bytes as f64)
    }
}

enum Fault {
    Malformed,
    Ambiguous,
    Fractional,
    TooLarge,
}

impl Fault {
    fn explain(self, text: &str, noun: &str, examples: &str) -> InputError {
        let text = quote(text);
        InputError::new(match self {
            Self::Malformed => format!("{text} is not a {noun}: write it like {examples}"),
            Self::Ambiguous => {
                format!("in {text} the point may mark decimals or thousands: use digits alone")
            }
            Self::Fractional => format!("{text} does not come to a whole number"),
            Self::TooLarge => format!("{text} is too large: a {noun} must be below 2^64"),
        })
    }
}

fn parse(text: &str, kilo: u128) -> Result<u64, Fault> {
    if let Ok(plain) = text.parse() {
        return Ok(plain);
    }
    let text = text.trim().to_ascii_lowercase();
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = unit(&text[number.len()..], kilo).ok_or(Fault::Malformed)?;
    let number = number.trim_end();
    let (numerator, denominator) = match number.split_once('^').or(number.split_once("**")) {
        Some((base, exponent)) => (power(digits(base.trim())?, digits(exponent.trim())?)?, 1),
        None => decimal(number, unit == 1)?,
    };
    let scaled = numerator.checked_mul(unit).ok_or(Fault::TooLarge)?;
    if !scaled.is_multiple_of(denominator) {
        return Err(Fault::Fractional);
    }
    u64::try_from(scaled / denominator).map_err(|_| Fault::TooLarge)
}

fn unit(suffix: &str, kilo: u128) -> Option<u128> {
    let is_size = kilo == 1024;
    if suffix.is_empty() || (is_size && matches!(suffix, "b" | "byte" | "bytes")) {
        return Some(1);
    }
    let (prefix, rest) = suffix.split_at(1);
    let base = match rest {
        "" => kilo,
        "i" | "ib" => 1024,
        "b" if is_size => 1024,
        _ => return None,
    };
    Some(base.pow("kmgtpe".find(prefix)? as u32 + 1)).filter(|_| suffix != "e")
}

/// A number such as `1.5e6`, as a numerator and a denominator.
fn decimal(number: &str, bare: bool) -> Result<(u128, u128), Fault> {
    let (mantissa, exponent) = number.split_once('e').unwrap_or((number, "0"));
    let (whole, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let whole = if whole.is_empty() && !decimals.is_empty() { 0 } else { grouped(whole)? };
    let fraction = if decimals.is_empty() { 0 } else { digits(decimals)? };
    if bare && mantissa == number && decimals.len() == 3 && (1..1000).contains(&whole) {
        return Err(Fault::Ambiguous);
    }
    let denominator = power(10, decimals.len() as u128)?;
    let scale = power(10, digits(exponent.strip_prefix('+').unwrap_or(exponent))?)?;
    let numerator =
        whole.checked_mul(denominator).and_then(|n| n.checked_add(fraction)?.checked_mul(scale));
    Ok((numerator.ok_or(Fault::TooLarge)?, denominator))
}

/// Digits with underscores anywhere, or with commas, apostrophes or spaces between thousands.
fn grouped(text: &str) -> Result<u128, Fault> {
    let text = text.replace('_', "");
    let groups: Vec<_> = text.split(|c: char| c == ',' || c == '\'' || c.is_whitespace()).collect();
    match groups.as_slice() {
        [_] => digits(&text),
        [first, rest @ ..]
            if (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && rest.iter().all(|group| group.len() == 3) =>
        {
            digits(&groups.concat())
        }
        _ => Err(Fault::Malformed),
    }
}

fn digits(text: &str) -> Result<u128, Fault> {
    if text.is_empty() || !text.bytes().all(|b| b.is_ascii_digit()) {
        return Err(Fault::Malformed);
    }
    text.parse().map_err(|_| Fault::TooLarge)
}

fn power(base: u128, exponent: u128) -> Result<u128, Fault> {
    u32::try_from(exponent).ok().and_then(|e| base.checked_pow(e)).ok_or(Fault::TooLarge)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::check;

    #[test]
    fn reads_what_people_type() {
        for text in ["4096", "4k", "4 KiB", " 4KB ", "2^12", "2**2 k", "4,096 bytes", "4096.0"] {
            assert_eq!(parse_bytes(text), Ok(4096), "{text}");
        }
        for text in ["1e6", "1E+06", "1_000_000", "1,000,000", "1 000 000", "1M", "0.001g", "10^6"]
        {
            assert_eq!(parse_count(text), Ok(1_000_000), "{text}");
        }
        assert_eq!(parse_bytes("1.5 MiB"), Ok(3 << 19));
        assert_eq!(parse_count("64Mi"), Ok(1 << 26));
    }

    #[test]
    fn names_the_fault() {
        for (text, fault) in [
            ("", "not a size"),
            ("-4", "not a size"),
            ("4 pages", "not a size"),
            ("1,5k", "not a size"),
            ("1e", "not a size"),
            ("4.096", "decimals or thousands"),
            ("0.3k", "whole number"),
            ("2^64", "too large"),
            ("1e999999999999", "too large"),
        ] {
            let message = parse_bytes(text).unwrap_err().to_string();
            assert!(message.contains(fault), "{text}: {message}");
        }
    }

    #[test]
    fn spellings_of_one_number_agree() {
        check(
            (|n: u32| {
                let n = u64::from(n);
                parse_bytes(&format!("{n} MiB")) == Ok(n << 20)
                    && parse_count(&format!("{}.{:03}k", n / 1000, n % 1000)) == Ok(n)
                    && parse_count(&format!("{n}e3")) == Ok(n * 1000)
            }) as fn(u32) -> bool,
        );
    }

    #[test]
    fn whole_sizes_are_read_back() {
        check(
            (|n: u16, power: u8| {
                let bytes = u64::from(n % 1024) << (10 * (power % 6));
                parse_bytes(&format_bytes(bytes)) == Ok(bytes)
            }) as fn(u16, u8) -> bool,
        );
        assert_eq!(format_bytes(1536), "1.5 KiB");
    }

    #[test]
    fn any_text_is_read_or_quoted_back() {
        check(
            (|picks: Vec<u8>| {
                let alphabet: Vec<char> = "0199^*.,_ eEkiBé-".chars().collect();
                let pick = |&i: &u8| alphabet[usize::from(i) % alphabet.len()];
                let text: String = picks.iter().take(7).map(pick).collect();
                parse_bytes(&text).err().is_none_or(|error| error.to_string().contains(&text))
            }) as fn(Vec<u8>) -> bool,
        );
    }
}
