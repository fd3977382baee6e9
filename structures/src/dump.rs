//! A store's records as one stream, which `docs/format.md` describes.

use crate::store::head::Head;
use crate::store::partitioned::Stored;
use crate::untyped::{self, READING_BYTES};
use emdict_core::{Error, Result, check_record};
use emdict_storage::{Pager, ReadOnlyFiles};
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::Path;

const MAGIC: &[u8; 14] = b"emdict dump 1\n";
/// Stands where a key's length would.
const END: u32 = u32::MAX;

/// A stream, and the checksum of what has passed.
struct Summed<T> {
    stream: T,
    sum: crc32fast::Hasher,
}

impl<W: Write> Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.sum.update(bytes);
        self.stream.write_all(bytes).map_err(|cause| Error::io("write the dump", cause))
    }
}

impl<R: Read> Summed<R> {
    /// Replaces `bytes` by the next `len`. RAM is taken only as they arrive.
    fn read(&mut self, len: usize, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.clear();
        (&mut self.stream)
            .take(len as u64)
            .read_to_end(bytes)
            .map_err(|cause| Error::io("read the dump", cause))?;
        self.sum.update(bytes);
        if bytes.len() < len { Err(unsound("it ends too early")) } else { Ok(()) }
    }

    fn number(&mut self) -> Result<u32> {
        let mut bytes = [0; 4];
        self.stream.read_exact(&mut bytes).map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => unsound("it ends too early"),
            _ => Error::io("read the dump", cause),
        })?;
        self.sum.update(&bytes);
        Ok(u32::from_le_bytes(bytes))
    }

    fn name(&mut self) -> Result<String> {
        let mut bytes = Vec::new();
        self.read(1, &mut bytes)?;
        self.read(bytes[0].into(), &mut bytes)?;
        String::from_utf8(bytes).map_err(|_| unsound("the name of a type is not text"))
    }
}

fn unsound(reason: &str) -> Error {
    Error::Incompatible(format!("this is not a whole emdict dump: {reason}"))
}

/// Writes the live records of the store in `dir` to `output`, and says how many they are. The store
/// is only read. A damaged one gives an error, and a stream that [`load`] refuses.
pub fn dump(dir: impl AsRef<Path>, output: impl Write) -> Result<u64> {
    let mut backend = ReadOnlyFiles::open(&dir)?;
    let head = Head::read(&mut backend)?.ok_or_else(|| {
        Error::Incompatible(format!("{} holds no emdict store", dir.as_ref().display()))
    })?;
    let pager: &mut Pager = &mut Pager::new(backend, head.page_bytes, READING_BYTES)?;
    let (mut output, mut records) =
        (Summed { stream: BufWriter::new(output), sum: Default::default() }, 0);
    output.write(MAGIC)?;
    for name in &head.types {
        let name = &name.as_bytes()[..name.len().min(255)];
        output.write(&[&[name.len() as u8], name].concat())?;
    }
    Stored::new(&head).for_each(pager, &mut |pager, record| {
        records += 1;
        output.write(
            [record.key.len(), record.lengths.value_bytes()]
                .map(|len| (len as u32).to_le_bytes())
                .as_flattened(),
        )?;
        output.write(record.key)?;
        record.stream_value(pager, &mut |_, piece| output.write(piece))
    })?;
    output.write(&END.to_le_bytes())?;
    output.write(&output.sum.clone().finalize().to_le_bytes())?;
    output.stream.flush().map_err(|cause| Error::io("write the dump", cause)).map(|()| records)
}

/// Makes a store in a new or empty folder from what [`dump`] wrote, and says how many records that
/// had. If the stream is cut short or altered, no store is left.
pub fn load(dir: impl AsRef<Path>, input: impl Read) -> Result<u64> {
    let mut input = Summed { stream: BufReader::new(input), sum: Default::default() };
    let (mut key, mut value, mut records) = (Vec::new(), Vec::new(), 0);
    input.read(MAGIC.len(), &mut key)?;
    if key != MAGIC {
        return Err(unsound("it does not start with \"emdict dump 1\""));
    }
    let types = [input.name()?, input.name()?];
    untyped::create(dir.as_ref(), types.each_ref().map(String::as_str), |put| {
        while let Some(key_bytes) = Some(input.number()?).filter(|&number| number != END) {
            let (key_bytes, value_bytes) = (key_bytes as usize, input.number()? as usize);
            check_record(key_bytes, value_bytes).map_err(|error| unsound(&error.to_string()))?;
            input.read(key_bytes, &mut key)?;
            input.read(value_bytes, &mut value)?;
            put(&key, &value)?;
            records += 1;
        }
        if input.sum.clone().finalize() != input.number()? {
            return Err(unsound("its checksum does not match"));
        }
        match input.read(1, &mut key) {
            Ok(()) => Err(unsound("something follows its end")),
            Err(Error::Incompatible(_)) => Ok(records),
            Err(error) => Err(error),
        }
    })
}
