//! Finds the marked blocks of a Markdown page.
//!
//! A block is `<!-- emdict:KIND DECLARATION -->`, what was generated, and `<!-- emdict:end -->`.
//! Markers in fenced code or in code spans are examples, not blocks.

use std::ops::Range;

use crate::error::{Result, bail};

const OPEN: &str = "<!-- emdict:";
const CLOSE: &str = "-->";
const END: &str = "<!-- emdict:end -->";

#[derive(Debug, PartialEq)]
pub(super) struct Marked<'a> {
    pub line: usize,
    pub kind: &'a str,
    pub declaration: &'a str,
    /// Where the generated text is.
    pub body: Range<usize>,
}

pub(super) fn blocks(page: &str) -> Result<Vec<Marked<'_>>> {
    let mut blocks = Vec::new();
    let mut markers = markers(page).into_iter();
    while let Some((start, line)) = markers.next() {
        if page[start..].starts_with(END) {
            bail!("line {line}: {END} ends no block");
        }
        let inside = start + OPEN.len();
        let end = markers.next().map(|(end, _)| end).filter(|&end| page[end..].starts_with(END));
        let Some(end) = end else { bail!("line {line}: this block has no {END}") };
        let Some((comment, _)) = page[inside..end].split_once(CLOSE) else {
            bail!("line {line}: this marker has no {CLOSE}");
        };
        let (kind, declaration) =
            comment.split_at(comment.find(char::is_whitespace).unwrap_or(comment.len()));
        blocks.push(Marked {
            line,
            kind,
            declaration,
            body: inside + comment.len() + CLOSE.len()..end,
        });
    }
    Ok(blocks)
}

/// The offset and line of each marker outside code.
fn markers(page: &str) -> Vec<(usize, usize)> {
    let (mut found, mut offset, mut fence) = (Vec::new(), 0, None);
    for (line, number) in page.split_inclusive('\n').zip(1..) {
        let text = line.trim_start();
        let run = ['`', '~'].map(|c| &text[..text.len() - text.trim_start_matches(c).len()]);
        match (fence, run.into_iter().find(|run| run.len() >= 3)) {
            (None, Some(opening)) => fence = Some(opening),
            (Some(opening), Some(run)) if run.starts_with(opening) => fence = None,
            (Some(_), _) => {}
            (None, None) => {
                let in_span = |at: usize| {
                    line[..at].split('`').count().is_multiple_of(2) && line[at..].contains('`')
                };
                let starts = line.match_indices(OPEN).map(|(at, _)| at).filter(|&at| !in_span(at));
                found.extend(starts.map(|at| (offset + at, number)));
            }
        }
        offset += line.len();
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::check;

    #[test]
    fn examples_in_code_are_not_blocks() {
        let page = "````\n```\n<!-- emdict:table -->\n````\n`<!-- emdict:end -->`\n\
                    `a` is <!-- emdict:value {} -->old<!-- emdict:end -->.";
        let [block] = &blocks(page).unwrap()[..] else { panic!("not one block") };
        assert_eq!((block.line, block.kind, &page[block.body.clone()]), (6, "value", "old"));
    }

    #[test]
    fn any_page_gives_ordered_blocks_or_an_error_with_a_line() {
        fn property(pieces: Vec<u8>) -> bool {
            let words = [OPEN, CLOSE, END, "table ", "\n", "```", "é", "<!-- emdict:plot -->x"];
            let page: String =
                pieces.iter().take(8).map(|&i| words[usize::from(i) % words.len()]).collect();
            match blocks(&page) {
                Ok(blocks) => blocks.iter().all(|block| page[block.body.end..].starts_with(END)),
                Err(error) => error.to_string().starts_with("line "),
            }
        }
        check(property as fn(_) -> _);
    }
}
