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

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(0);
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub(super) fn sosd(keys: &[u64], key_bytes: usize) -> Vec<u8> {
    let bytes = keys.iter().flat_map(|key| key.to_le_bytes().into_iter().take(key_bytes));
    (keys.len() as u64).to_le_bytes().into_iter().chain(bytes).collect()
}

#[test]
fn every_member_and_frame_is_read() {
    let skippable = b"\x50\x2a\x4d\x18\x02\0\0\0hi".to_vec();
    let parts: [&[u8]; 3] = [b"INSERT a\nRE", b"", b"AD a"];
    let framed = [skippable.clone(), zstd(parts[0]), skippable, zstd(parts[2])].concat();
    let padded = [parts.map(gzip).concat(), vec![0; 20_000]].concat();
    let plain = read(parts.concat(), "").unwrap().summary.digest();
    assert_ne!(read("INSERT a\nREAD b", "").unwrap().summary.digest(), plain);
    for (bytes, name) in [
        (padded.clone(), "gzip"),
        (framed, "zstd"),
        (parts.map(bzip2).concat(), "bzip2"),
        (parts.map(xz).concat(), "xz"),
    ] {
        let replay = read(bytes, "").unwrap();
        assert_eq!((replay.brief(), replay.summary.digest()), ("P:a G:a".into(), plain.clone()));
        assert_has(replay.summary, &format!("op lines, in {name}"));
    }
    assert_has(read([padded, b"READ b\nREAD c".into()].concat(), "").unwrap_err(), "gzip data");
}

#[test]
fn an_unknown_binary_file_is_not_quoted() {
    let noise: Vec<u8> =
        (1..3000u32).map(|i| (i.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
    for bytes in [noise.clone(), gzip(&noise), [b"\xff\xfe", &noise[..], b"\0\0\0"].concat()] {
        let message = read(bytes, "").unwrap_err().to_string();
        assert!(message.is_ascii() && !message.contains('`'), "{message}");
    }
    assert_eq!(read(b"READ a\x01", "").unwrap().brief(), "G:a\\x01");
}

#[test]
fn damaged_compression_never_gives_other_operations() {
    let text: String = (0..40).map(|key| format!("INSERT key{key}\n")).collect();
    let right = read(&text, "").unwrap().ops;
    for bytes in [gzip, zstd, bzip2, xz].map(|compress| compress(text.as_bytes())) {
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
    let tar = [&[b'a'; 100][..], &[0; 157], b"ustar", &[0; 250], b"READ a"].concat();
    assert_has(read(gzip(&tar), "").unwrap_err(), "tar archive");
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
    assert_eq!(replay.summary.name(), "load+run");
    drop(spool);
    assert_eq!(early.next_op().unwrap(), Some(Op::Put { key: b"a", value: &replay.values[0] }));
    drop(early);
    assert_eq!(std::fs::read_dir(&scratch).unwrap().count(), 0);
}
