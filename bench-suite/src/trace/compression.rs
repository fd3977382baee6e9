//! Undoes gzip or zstd compression, known by its first bytes and not by the file's name.

use std::io::{self, BufRead, BufReader, Read};

use flate2::read::MultiGzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use crate::input::InputError;
use crate::input::text::{Source, peek};

/// The plain bytes, and the name of the compression if there was any.
pub(super) fn decompress(
    source: Source<'_>,
) -> Result<(Source<'_>, Option<&'static str>), InputError> {
    let (head, source) = peek(source, 6)?;
    let refuse = |kind: &str, remedy: &str| {
        Err(InputError::new(format!("this is {kind}, and only gzip and zstd are read: {remedy}")))
    };
    let (name, plain): (_, Source) = match head.as_slice() {
        [0x1f, 0x8b, 8, ..] => ("gzip", Box::new(MultiGzDecoder::new(source))),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => (
            "zstd",
            Box::new(Zstd {
                source: BufReader::new(source),
                frame: FrameDecoder::new(),
                in_frame: false,
            }),
        ),
        b"\xfd7zXZ\0" => {
            return refuse("an xz file", "pipe it in with `xz -dc FILE | emdict replay -`");
        }
        [b'B', b'Z', b'h', _, b'1', b'A'] => {
            return refuse("a bzip2 file", "pipe it in with `bzip2 -dc FILE | emdict replay -`");
        }
        [b'P', b'K', 3, 4, ..] => {
            return refuse("a zip archive or a workbook", "unpack it, or save it as CSV");
        }
        _ => return Ok((source, None)),
    };
    Ok((Box::new(Labelled { name, plain }), Some(name)))
}

/// Says which decoder an error came from.
struct Labelled<'a> {
    name: &'static str,
    plain: Source<'a>,
}

impl Read for Labelled<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.plain.read(out).map_err(|error| {
            io::Error::other(format!("the {} data cannot be read: {error}", self.name))
        })
    }
}

/// Reads every frame of a zstd stream, and checks the checksums that they have.
struct Zstd<'a> {
    source: BufReader<Source<'a>>,
    frame: FrameDecoder,
    in_frame: bool,
}

impl Zstd<'_> {
    fn start_frame(&mut self) -> io::Result<()> {
        use FrameDecoderError::{ReadFrameHeaderError as Header, WindowSizeTooBig};
        match self.frame.reset(&mut self.source) {
            Ok(()) => self.in_frame = true,
            Err(Header(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                let mut skipped = self.source.by_ref().take(length.into());
                if io::copy(&mut skipped, &mut io::sink())? < length.into() {
                    return Err(damaged());
                }
            }
            Err(WindowSizeTooBig { .. }) => {
                return Err(io::Error::other(
                    "its window passes the limit of 128 MiB; pipe it in with \
                     `zstd -dc --long=31 FILE | emdict replay -`",
                ));
            }
            Err(_) => return Err(damaged()),
        }
        Ok(())
    }
}

impl Read for Zstd<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.in_frame {
                if self.source.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.start_frame()?;
            } else if self.frame.can_collect() > 0 {
                return self.frame.read(out);
            } else if !self.frame.is_finished() {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                self.frame.decode_blocks(&mut self.source, one_block).map_err(|_| damaged())?;
            } else {
                let stored = self.frame.get_checksum_from_data();
                if stored.is_some() && stored != self.frame.get_calculated_checksum() {
                    return Err(io::Error::other("its checksum does not match"));
                }
                self.in_frame = false;
            }
        }
    }
}

fn damaged() -> io::Error {
    io::Error::other("it is damaged or cut short")
}
