//! Undoes gzip, zstd, bzip2 or xz compression, known by its first bytes and not by the file's name.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::read::MultiBzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use crate::input::InputError;
use crate::input::text::{Source, peek};

/// Room for an xz dictionary of 128 MiB, which is zstd's limit too, and for the decoder.
const XZ_MEMORY_KIB: u32 = 129 << 10;

/// The plain bytes, and the name of the compression if there was any.
pub(super) fn decompress(
    source: Source<'_>,
) -> Result<(Source<'_>, Option<&'static str>), InputError> {
    let (head, source) = peek(source, 6)?;
    let (name, plain): (_, Source) = match head.as_slice() {
        [0x1f, 0x8b, 8, ..] => {
            ("gzip", Box::new(Gzip(Some(GzDecoder::new(BufReader::new(source))))))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => (
            "zstd",
            Box::new(Zstd {
                source: BufReader::new(source),
                frame: FrameDecoder::new(),
                in_frame: false,
            }),
        ),
        b"\xfd7zXZ\0" => {
            ("xz", Box::new(XzReader::new_mem_limit(BufReader::new(source), true, XZ_MEMORY_KIB)))
        }
        // What follows the level begins a block, or ends an empty stream.
        [b'B', b'Z', b'h', _, b'1', b'A'] | [b'B', b'Z', b'h', _, 0x17, 0x72] => {
            ("bzip2", Box::new(MultiBzDecoder::new(source)))
        }
        [b'P', b'K', 3, 4, ..] => {
            return Err(InputError::new(
                "this is a zip archive or a workbook: unpack it, or save it as CSV",
            ));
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
            let cause = match error.kind() {
                io::ErrorKind::OutOfMemory => "its dictionary passes the limit of 128 MiB; \
                    decompress it into `emdict replay -`"
                    .to_owned(),
                io::ErrorKind::UnexpectedEof => damaged().to_string(),
                _ => error.to_string(),
            };
            io::Error::other(format!("the {} data cannot be read: {cause}", self.name))
        })
    }
}

/// Reads every member of a gzip stream. Tapes and block devices pad them with zeros.
struct Gzip<'a>(Option<GzDecoder<BufReader<Source<'a>>>>);

impl Read for Gzip<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let read = member.read(out)?;
            if read > 0 || out.is_empty() {
                return Ok(read);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.0 =
                self.0.take().filter(|_| has_more).map(|done| GzDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}

/// Moves to the next byte that is not zero, if there is one.
fn skip_zeros(source: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffer = source.fill_buf()?;
        match buffer.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!buffer.is_empty()),
            zeros => source.consume(zeros),
        }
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
