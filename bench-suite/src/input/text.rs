//! Turns text files into UTF-8, whichever way they were saved. Nothing is replaced or dropped:
//! UTF-16 is converted strictly, and all other bytes pass through.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use super::InputError;
use super::size::format_bytes;

/// The most text that [`read_to_string`] takes from one file.
pub const MAX_TEXT_BYTES: u64 = 256 << 20;
/// The byte-order mark in UTF-8.
pub(crate) const BOM: &[u8] = b"\xef\xbb\xbf";

/// A boxed source of bytes.
pub(crate) type Source<'a> = Box<dyn Read + 'a>;

/// Reads a UTF-8 or UTF-16 file, with or without a byte-order mark. Lines end in `\n` afterwards.
pub fn read_to_string(path: &Path) -> Result<String, InputError> {
    String::from_utf8(read_to_bytes(path, MAX_TEXT_BYTES)?).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count() as u64;
        InputError::new("the text is neither UTF-8 nor UTF-16: save the file as UTF-8")
            .at_line(line)
            .in_file(path.display())
    })
}

/// As [`read_to_string`], with a limit of the caller's and no demand for valid UTF-8.
pub(crate) fn read_to_bytes(path: &Path, limit_bytes: u64) -> Result<Vec<u8>, InputError> {
    let read = || {
        let mut bytes = Vec::new();
        decode(Box::new(open(path)?))?.take(limit_bytes + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > limit_bytes {
            let limit = format_bytes(limit_bytes);
            return Err(InputError::new(format!("the file is longer than the limit of {limit}")));
        }
        let mut after_return = false;
        bytes.retain_mut(|byte| {
            let keep = !(after_return && *byte == b'\n');
            after_return = *byte == b'\r';
            if after_return {
                *byte = b'\n';
            }
            keep
        });
        Ok(bytes)
    };
    read().map_err(|error| error.in_file(path.display()))
}

/// Opens a file that the user named.
pub(crate) fn open(path: &Path) -> Result<File, InputError> {
    if path.is_dir() {
        return Err(InputError::new("this is a folder, not a file"));
    }
    Ok(File::open(path)?)
}

/// The first bytes of a source, and the source with those bytes still to be read.
pub(crate) fn peek(mut source: Source<'_>, bytes: u64) -> io::Result<(Vec<u8>, Source<'_>)> {
    let mut head = Vec::new();
    source.by_ref().take(bytes).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}

/// The length of the byte-order mark, and for UTF-16 the order, known by its mark or its zero bytes.
fn encoding(head: &[u8]) -> (usize, Option<UnitFromBytes>) {
    match head {
        [0xff, 0xfe, ..] => (2, Some(u16::from_le_bytes)),
        [0xfe, 0xff, ..] => (2, Some(u16::from_be_bytes)),
        [1..=0xff, 0, 1..=0xff, 0, 1..=0xff, 0, ..] => (0, Some(u16::from_le_bytes)),
        [0, 1..=0xff, 0, 1..=0xff, 0, 1..=0xff, ..] => (0, Some(u16::from_be_bytes)),
        _ => (if head.starts_with(BOM) { BOM.len() } else { 0 }, None),
    }
}

/// Whether the start of a file has none of the control characters that text never holds.
pub(crate) fn is_text(head: &[u8]) -> bool {
    let is_odd = |unit: u16| matches!(unit, 0..=8 | 0x0e..=0x19 | 0x1c..=0x1f);
    match encoding(head) {
        (_, Some(unit)) => !head.as_chunks().0.iter().any(|&pair| is_odd(unit(pair))),
        (_, None) => !head.iter().any(|&byte| is_odd(byte.into())),
    }
}

/// Drops a byte-order mark and converts UTF-16.
pub(crate) fn decode(source: Source<'_>) -> Result<Source<'_>, InputError> {
    let (head, mut source) = peek(source, 8)?;
    if let [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] = head[..] {
        return Err(InputError::new("the text is UTF-32: save the file as UTF-8"));
    }
    let (mark_bytes, unit) = encoding(&head);
    source.read_exact(&mut [0; 3][..mark_bytes])?;
    Ok(match unit {
        Some(unit) => {
            Box::new(Utf16 { source: BufReader::new(source), unit, ready: Cursor::default() })
        }
        None => source,
    })
}

type UnitFromBytes = fn([u8; 2]) -> u16;

/// Reads UTF-16 as UTF-8. Damage is an error, since replacing it could make two keys equal.
struct Utf16<'a> {
    source: BufReader<Source<'a>>,
    unit: UnitFromBytes,
    ready: Cursor<Vec<u8>>,
}

impl Utf16<'_> {
    fn next_char(&mut self) -> io::Result<char> {
        let damaged = || io::Error::other("the UTF-16 text is damaged or cut short");
        let mut next_unit = || {
            let mut pair = [0; 2];
            match self.source.read_exact(&mut pair) {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(damaged()),
                read => read.map(|()| (self.unit)(pair)),
            }
        };
        let first = next_unit()?;
        match char::from_u32(first.into()) {
            Some(c) => Ok(c),
            None => char::decode_utf16([first, next_unit()?])
                .next()
                .and_then(Result::ok)
                .ok_or_else(damaged),
        }
    }
}

impl Read for Utf16<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.ready.fill_buf()?.is_empty() {
            let mut text = std::mem::take(&mut self.ready).into_inner();
            text.clear();
            // Stopping at a line's end lets the reader above blame damage on the right line.
            while text.len() < out.len()
                && text.last() != Some(&b'\n')
                && !self.source.fill_buf()?.is_empty()
            {
                text.extend(self.next_char()?.encode_utf8(&mut [0; 4]).as_bytes());
            }
            self.ready = Cursor::new(text);
        }
        self.ready.read(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::check;

    fn read(bytes: &[u8]) -> Result<String, InputError> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read_to_string(file.path())
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        fn property(tail: String) -> bool {
            let text = format!("name = \n{}", tail.replace('\r', ""));
            let saved = [text.clone(), format!("\u{feff}{text}"), text.replace('\n', "\r\n")];
            saved.iter().all(|saved| {
                let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
                [saved.as_bytes(), &little, &big].iter().all(|b| read(b).as_ref() == Ok(&text))
            })
        }
        check(property as fn(String) -> bool);
    }

    #[test]
    fn other_bytes_are_refused_with_the_cause() {
        for (bytes, cause) in [
            (&b"a\ncaf\xe9"[..], "line 2: the text is neither"),
            (b"\xff\xfea\0b", "damaged"),
            (b"\xff\xfea\0\x00\xd8a\0", "damaged"),
            (b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
        ] {
            let message = read(bytes).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn long_files_and_folders_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("long");
        std::fs::write(&path, [b'x'; 1025]).unwrap();
        assert!(read_to_bytes(&path, 1024).unwrap_err().to_string().contains("limit of 1 KiB"));
        assert!(read_to_string(folder.path()).unwrap_err().to_string().contains("folder"));
    }
}
