//! Finds the name that a misspelt word was meant to be.

/// The known name closest to `word`, if one is close enough to be a slip of the hand.
///
/// Letter case and the choice of `-`, `_` or a space do not count. Failing a near miss, the
/// shortest name that contains the word is offered.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_WORD_BYTES: usize = 100;
    let word = fold(word);
    if word.is_empty() || word.len() > LONGEST_WORD_BYTES {
        return None;
    }
    let letters = word.chars().count();
    let rank = |name: &str| {
        let name = fold(name);
        let edits = strsim::osa_distance(&word, &name);
        let near = edits <= (letters.max(name.chars().count()) / 3).max(1) && edits < letters;
        let part = letters >= 3 && name.contains(&word);
        (near || part).then_some((!near, edits))
    };
    let ranked = known.into_iter().filter_map(|name| Some((rank(name)?, name)));
    ranked.min_by_key(|&(rank, _)| rank).map(|(_, name)| name)
}

/// The end of a message about an unknown word: the nearest name, or else all of them.
pub fn hint(word: &str, known: &[&str]) -> String {
    match nearest(word, known.iter().copied()) {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("the choices are {}", known.join(", ")),
    }
}

/// A name without what people vary freely: letter case, spaces, `-` and `_`.
pub fn fold(name: &str) -> String {
    let kept = name.chars().filter(|&c| !c.is_whitespace() && c != '-' && c != '_');
    kept.flat_map(char::to_lowercase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offers_near_names_only() {
        let known = ["paper", "hash-table", "log", "value-log-runs", "n"];
        for (word, meant) in [
            ("papre", Some("paper")),
            ("Hash_Table", Some("hash-table")),
            ("lgo", Some("log")),
            ("value-log", Some("value-log-runs")),
            ("rocksdb", None),
            ("x", None),
            ("ключи", None),
            ("", None),
        ] {
            assert_eq!(nearest(word, known), meant, "{word}");
        }
    }
}
