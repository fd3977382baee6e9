//! Compression, binary files, several files, and the scratch file.

use std::io::Write;

use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use super::*;

pub(super) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub(super) fn zstd(bytes: &[u8]) -> Vec<u8> {
    compress_to_vec(bytes, CompressionLevel::Fastest)
}

pub(super) fn sosd(keys: &[u64], key_bytes: usize) -> Vec<u8> {
    let bytes = keys.iter().flat_map(|key| key.to_le_bytes().into_iter().take(key_bytes));
    (keys.len() as u64).to_le_bytes().into_iter().chain(bytes).collect()
}

#[test]
fn every_member_and_frame_is_read() {
    let skippable = b"\x50\x2a\x4d\x18\x02\0\0\0hi".to_vec();
    let gzipped = [gzip(b"INSERT a\nRE"), gzip(b""), gzip(b"AD a")].concat();
    let framed = [skippable.clone(), zstd(b"INSERT a\nRE"), skippable, zstd(b"AD a")].concat();
    for (bytes, name) in [(gzipped, "op lines, in gzip"), (framed, "op lines, in zstd")] {
        let replay = read(bytes, "").unwrap();
        assert_eq!(replay.brief(), "P:a G:a");
        assert_has(replay.summary, name);
    }
}

#[test]
fn damaged_compression_never_gives_other_operations() {
    let text: String = (0..40).map(|key| format!("INSERT key{key}\n")).collect();
    let right = read(&text, "").unwrap().ops;
    for bytes in [gzip(text.as_bytes()), zstd(text.as_bytes())] {
        for at in 0..bytes.len() {
            assert!(read(&bytes[..at], "").is_err(), "cut at {at}");
            let mut flipped = bytes.clone();
            flipped[at] ^= 4;
            assert!(read(flipped, "").map_or(true, |replay| replay.ops == right), "flip at {at}");
        }
    }
}

#[test]
fn sosd_files_must_match_their_count() {
    let bytes = sosd(&[1, 2, 3], 8);
    assert_eq!(read(&bytes, "--trace-format sosd64").unwrap().ops.len(), 3);
    assert_has(read(&bytes, "").unwrap_err(), "_uint32 or _uint64");
    assert_has(read_named("a_uint32", &bytes, "").unwrap_err(), "more bytes follow");
    assert_has(read_named("a_uint64", &bytes[..30], "").unwrap_err(), "ends after 2");
    assert_has(read_named("a_uint64", sosd(&[], 8), "").unwrap_err(), "no operations");
    assert_has(read("READ a", "--trace-format sosd32").unwrap_err(), "SOSD count");
    assert_eq!(read_named("a_uint64.txt", "READ some-key", "").unwrap().brief(), "G:some-key");
}

#[test]
fn an_sosd_count_may_look_like_gzip() {
    let bytes = sosd(&vec![7; 0x08_8b1f], 4);
    assert_eq!(read_named("a_uint32", bytes, "").unwrap().summary.puts, 0x08_8b1f);
}

#[test]
fn other_archives_are_named() {
    assert_has(read(b"\xfd7zXZ\0\0\x04", "").unwrap_err(), "xz -dc");
    assert_has(read(b"PK\x03\x04\x14\0\0\0", "").unwrap_err(), "zip");
}

#[test]
fn files_join_in_order_and_the_scratch_file_goes_away() {
    let folder = tempfile::tempdir().unwrap();
    let [load, run, missing, scratch] =
        ["load", "run", "missing", "scratch"].map(|name| folder.path().join(name));
    std::fs::write(&load, "INSERT a").unwrap();
    std::fs::write(&run, "key,op\na,set\na,get").unwrap();
    let build = |files: &[_]| Spool::build(files, &TraceArgs::default(), &scratch);
    assert_has(build(&[load.clone(), missing]).unwrap_err(), "missing: ");
    assert_has(build(&["-".into(), "-".into()]).unwrap_err(), "only once");

    let spool = build(&[load, run]).unwrap();
    let mut early = spool.ops().unwrap();
    let replay = std::thread::scope(|scope| scope.spawn(|| Replay::of(&spool)).join().unwrap());
    assert_eq!(replay.brief(), "P:a P:a G:a");
    assert_ne!(replay.values[0], replay.values[1]);
    assert_eq!(replay.summary.to_string().lines().count(), 2);
    drop(spool);
    assert_eq!(early.next_op().unwrap(), Some(Op::Put { key: b"a", value: &replay.values[0] }));
    drop(early);
    assert_eq!(std::fs::read_dir(&scratch).unwrap().count(), 0);
}
