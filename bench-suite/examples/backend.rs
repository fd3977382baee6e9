//! A backend from outside: `cargo run --release --example backend -- compare --backend vectors`.

use emdict::storage::{Backend, FileId};
use emdict_bench::{BackendKind, Registry};
use std::collections::HashMap;
use std::io;

/// Each file is one vector.
#[derive(Default)]
struct Vectors(HashMap<FileId, Vec<u8>>);

impl Vectors {
    fn file(&mut self, file: FileId) -> &mut Vec<u8> {
        self.0.entry(file).or_default()
    }
}

impl Backend for Vectors {
    fn read(&mut self, file: FileId, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        io::Read::read_exact(
            &mut self.file(file).get(offset as usize..).unwrap_or_default(),
            buffer,
        )
    }

    fn write(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut cursor = io::Cursor::new(self.file(file));
        cursor.set_position(offset);
        io::Write::write_all(&mut cursor, bytes)
    }

    fn file_bytes(&mut self, file: FileId) -> io::Result<u64> {
        Ok(self.file(file).len() as u64)
    }

    fn truncate(&mut self, file: FileId, bytes: u64) -> io::Result<()> {
        self.file(file).truncate(bytes.try_into().unwrap_or(usize::MAX));
        Ok(())
    }

    fn sync(&mut self, _: FileId) -> io::Result<()> {
        Ok(())
    }
}

fn main() {
    let kind = BackendKind::in_ram("vectors", "a vector for each file", Vectors::default);
    emdict_bench::main(Registry::builtin().with_backend(kind))
}

#[test]
fn conforms() -> emdict::conformance::Outcome {
    emdict::conformance::backend(Vectors::default)
}
