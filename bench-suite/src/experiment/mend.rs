//! Mends what people type in an experiment file and TOML forbids, where it can mean only one thing.
//!
//! Only a file that is not valid TOML is touched, and in it only lines that are not. Each line stays
//! at its number, so that what is still wrong is reported where it is.

use toml::{Table, Value};

use crate::error::Result;
use crate::input::suggest::nearest;
use crate::keys::parse_toml;

/// Parses an experiment file. A line that starts with one of `keys` is never taken for a title.
pub(super) fn parse(text: &str, keys: &[&str]) -> Result<Table> {
    let strict = parse_toml(text, 1);
    // Inside a string of several lines, a line means something else than it does alone.
    if strict.is_ok() || text.contains("\"\"\"") || text.contains("'''") {
        return strict;
    }
    let is_valid = |line: &str| line.parse::<Table>().is_ok();
    let (mut mended, mut at_top) = (String::new(), true);
    for line in text.lines() {
        let plain = line.replace('\u{a0}', " ").replace(['“', '”'], "\"").replace(['‘', '’'], "'");
        at_top &= !plain.contains(['=', '[']) || plain.trim_start().starts_with('#');
        let is_blank = plain.trim_matches([' ', '\t', ';']).is_empty();
        if is_valid(line) {
            mended += line;
        } else if is_valid(&plain) {
            mended += &plain;
        } else if !(is_blank || at_top && is_title(&plain, keys)) {
            mended += assignment(&plain).as_deref().unwrap_or(line);
        }
        mended.push('\n');
    }
    parse_toml(&mended, 1)
}

fn is_title(line: &str, keys: &[&str]) -> bool {
    let first_word = line.trim_start().split([' ', '\t', ':', ';', ',']).next();
    first_word.is_none_or(|word| nearest(word, keys.iter().copied()).is_none())
}

/// `key = value` with quotes around a bare value, or around each bare item of a list.
fn assignment(line: &str) -> Option<String> {
    let (key, value) = line.split_once('=')?;
    if !key.trim().chars().all(|c| c.is_alphanumeric() || "_-.".contains(c)) {
        return None;
    }
    let value = value.split(" #").next()?.trim().trim_end_matches(';');
    let value = match value.strip_prefix('[') {
        // In `[4k; 65,536]` the comma may group digits or be a decimal point.
        Some(list) if list.as_bytes().windows(3).any(is_comma_between_digits) => return None,
        Some(list) => {
            let items = list.strip_suffix(']')?.split([',', ';', '\t']).map(str::trim);
            let items = items.filter(|item| !item.is_empty());
            // So may the one in `[4, 096]`.
            let is_group =
                |item: &str| item.len() > 1 && item.starts_with('0') && !item.contains('.');
            let items = items.map(|item| quoted(item).filter(|_| !is_group(item)));
            format!("[{}]", items.collect::<Option<Vec<_>>>()?.join(","))
        }
        None => quoted(value)?,
    };
    Some(format!("{key}= {value}"))
}

fn is_comma_between_digits(bytes: &[u8]) -> bool {
    matches!(bytes, [b'0'..=b'9', b',', b'0'..=b'9'])
}

/// A bare word in quotes, or a string as it is.
fn quoted(text: &str) -> Option<String> {
    if text.is_empty() || text.ends_with(',') || text.contains(['"', '\'', '[', ']', '{', '}']) {
        return text.parse().is_ok_and(|value: Value| value.is_str()).then(|| text.to_owned());
    }
    Some(format!("'{text}'"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::check;

    const KEYS: [&str; 3] = ["variants", "n", "page"];

    #[test]
    fn typed_lines_mean_what_their_toml_means() {
        for (typed, toml) in [
            ("My sweep, take 2\n\n;;\nn = 5;", "n = '5'"),
            ("page = 4 KiB # a comment", "page = '4 KiB'"),
            ("n = 1,000,000", "n = '1,000,000'"),
            ("n = [2^10; 3k,\t'4k', 0, 0.5]", "n = ['2^10', '3k', '4k', '0', '0.5']"),
            ("[[sweep]]\nsize_hint = True", "[[sweep]]\nsize_hint = 'True'"),
            ("variants\u{a0}= “paper”", "variants = 'paper'"),
            ("a = 'it’s'\nb = [\n  'x=y',\n]\nn = 4k", "a = 'it’s'\nb = ['x=y']\nn = '4k'"),
        ] {
            assert_eq!(parse(typed, &KEYS).unwrap(), toml.parse().unwrap(), "{typed}");
        }
    }

    #[test]
    fn ambiguous_lines_are_refused_at_their_number() {
        for (typed, line) in [
            ("Varients paper\nn = 1", "line 1"),
            ("n = 4k\nA title too late", "line 2"),
            ("A title\npage = [4,096]", "line 2"),
            ("page = [4, 096]", "line 1"),
            ("n = [4k; 65,536]", "line 1"),
            ("n = [1,5k]", "line 1"),
            ("n = 4k\nvariants = \"paper", "line 2"),
        ] {
            let message = parse(typed, &KEYS).unwrap_err().to_string();
            assert!(message.starts_with(line), "{typed}: {message}");
        }
    }

    #[test]
    fn mending_one_line_leaves_any_valid_text_as_it_is() {
        fn property(text: String) -> bool {
            let text = text.replace(|c: char| c.is_control() || "\"'".contains(c), "");
            let table = parse(&format!("n = 4k\nname = '{text}'"), &KEYS).unwrap();
            table["name"].as_str() == Some(&text) && table["n"].as_str() == Some("4k")
        }
        check(property as fn(String) -> bool);
    }
}
