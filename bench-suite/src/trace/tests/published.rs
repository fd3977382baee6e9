//! The published traces, keys of several columns, and the puts that options add.

use std::collections::HashSet;

use super::*;
use crate::input::check;

const SYSTOR: &str = "Timestamp,Response,IOType,LUN,Offset,Size\n";

#[test]
fn equal_offsets_of_two_volumes_are_two_keys() {
    let tencent = "1538300000,2048,8,1,1200\n1538300001,2048,8,0,1201";
    let by_number = "--key-column 5,2 --op-column 4 --put-ops 1 --get-ops 0";
    let systor = format!(
        "{SYSTOR}1.5,,W,3,8,1\n2,,,3,8,1\nSize,Offset,LUN,IOType,Response,Timestamp\n,8,4,r,,3"
    );
    for (text, flags, ops) in [
        ("1,web,2,Write,4096,512,1\n2,web,3,Read,4096,512,1", "", "P:web,2,4096 G:web,3,4096"),
        (&systor, "", "P:3,8 G:4,8"),
        ("1.5,,W,3,8,", "--trace-format systor", "P:3,8"),
        (tencent, "", "P:1200,2048 G:1201,2048"),
        (tencent, by_number, "P:1200,2048 G:1201,2048"),
        (tencent, "--skip-ops 0", "P:1200,2048"),
        ("7,2048,8,1,12", "--trace-format tencent", "P:12,2048"),
        ("op,lbn,Volume\n2a,5,1\n28,5,2", "", "P:1,5 G:2,5"),
        ("a;b;op\nx,y;z;set\nx;y,z;set", "--key-column a,b", r"P:x\\,y,z P:x,y\\,z"),
        ("a,b;op\nx;set", "--key-column a,b", "P:x"),
    ] {
        assert_eq!(read(text, flags).unwrap().brief(), ops, "{text}");
    }
    assert_eq!(read_named("Tencent.csv", "7,2048,8,1,12", "").unwrap().brief(), "P:12,2048");
}

#[test]
fn sizes_are_the_recorded_ones() {
    assert_eq!(read("1538300000,2048,8,1,1", "--value-sizes").unwrap().value_lengths(), [4096]);
    let ibm = "1 REST.PUT.OBJECT a 20\n2 REST.COPY.OBJECT b\n3 REST.GET.OBJECT c 30 0 9\n4 REST.DELETE.OBJECT a";
    let replay = read(ibm, "--value-sizes --insert-on-miss").unwrap();
    assert_eq!(replay.brief(), "P:a P:b G:c P:c D:a");
    assert_eq!(replay.value_lengths(), [20, 8, 30]);
    assert_has(replay.summary, "missing size of 1 operation\n--insert-on-miss added 1 put");

    let meta = "key,key_size,op,size\na1,4,SET,5\na10,4,GET,0\nlonger,4,GET,0";
    assert_eq!(read(meta, "--value-sizes").unwrap().brief(), r"P:a1\x00\x00 G:a10\x00 G:longer");
    assert_eq!(read(meta, "").unwrap().brief(), "P:a1 G:a10 G:longer");
}

#[test]
fn keys_alone_are_gets() {
    assert_eq!(read("My trace\n5\n*\n06", "").unwrap().brief(), "G:5 G:06");
    assert_eq!(read("7\n".repeat(50), "").unwrap().summary.gets, 50);
    assert_eq!(read("key\na=1\n\"b c\"", "--trace-format keys").unwrap().brief(), "G:a=1 G:b c");
    assert_eq!(read("2\nINSERT a\nREAD a", "").unwrap().brief(), "P:a G:a");
    assert_has(read("5", "").unwrap().summary, "--insert-on-miss");

    let record =
        |key: u64| [&[1, 0, 0, 0][..], &key.to_le_bytes(), &[9, 0, 0, 0], &[255; 8]].concat();
    let bytes = [record(5), record(5)].concat();
    let replay = read_named("w1.oracleGeneral.bin", &bytes, "--preload --value-sizes").unwrap();
    assert_eq!(replay.ops, ['P', 'G', 'G'].map(|op| (op, 5u64.to_be_bytes().to_vec())));
    assert_eq!(replay.value_lengths(), [9]);
    assert_has(read(&bytes, "").unwrap_err(), "--trace-format oracle-general");
    assert_has(read(&bytes[..47], "--trace-format oracle-general").unwrap_err(), "inside record 2");
    assert_eq!(read_named("w1.oracleGeneral.txt", "5", "").unwrap().brief(), "G:5");
}

#[test]
fn doubt_and_damage_are_named() {
    for (text, flags, cause) in [
        ("7,2048,8,1,12", "", "--trace-format, such as tencent"),
        ("READ a", "--trace-format msr", "not a row of the MSR"),
        ("1,web,2,Frob,0,5,1\n1,web,2,Read,0,5,1", "", "line 1: unknown operation"),
        ("1,web,2,Read,0,5,1\n1,web,2,Read,0", "", "line 2: `1,web,2,Read,0` is not"),
        ("1,web,2,Read,1.2E+10,5,1", "", "the offset `1.2E+10`"),
        ("1538300000,2048,131073,1,1", "--value-sizes", "limit of 64 MiB"),
        ("1 REST.GET.OBJECT\n2 REST.GET.OBJECT a", "", "line 1: "),
        ("1 REST.POST.OBJECT a", "", "unknown operation"),
        ("5\n6\nseven\n8", "", "line 3: `seven` is not a number"),
        ("1.2E+10\n5\n6", "", "line 1: `1.2E+10` is not a number"),
        ("a\nb c", "--trace-format keys", "line 2: `b c` is more than a key"),
        ("5", "--value-sizes", "no value sizes"),
        ("key,key_size,op,size\na,1T,get,0", "--value-sizes", "limit of 64 KiB"),
        ("a,b,op\n,1,get", "--key-column a,b", "the key is missing"),
    ] {
        assert_has(read(text, flags).unwrap_err(), cause);
    }
}

#[test]
fn added_puts_are_those_of_a_set_in_memory() {
    assert_eq!(read("5\n6\n5", "--insert-on-miss").unwrap().brief(), "G:5 P:5 G:6 P:6 G:5");
    fn property(rows: Vec<(u8, u8, bool)>, preload: bool) -> bool {
        let (mut text, mut ops) = ("op,key,op_count\nget,a,1".to_owned(), vec![('G', vec![b'a'])]);
        for (op, key, twice) in rows {
            let (op, word) = [('P', "set"), ('G', "get"), ('D', "del")][usize::from(op % 3)];
            let (key, count) = (b'a' + key % 9, 1 + usize::from(twice));
            text += &format!("\n{word},{},{count}", char::from(key));
            ops.extend(vec![(op, vec![key]); count]);
        }
        let mut seen = HashSet::new();
        let read_first = ops.iter().filter(|(op, key)| seen.insert(key) && *op == 'G' && preload);
        let loaded: Vec<_> = read_first.map(|(_, key)| ('P', key.clone())).collect();
        let (mut live, mut expected) = (HashSet::new(), Vec::new());
        for (op, key) in loaded.into_iter().chain(ops) {
            expected.push((op, key.clone()));
            if op == 'D' {
                live.remove(&key);
            } else if live.insert(key.clone()) && op == 'G' {
                expected.push(('P', key));
            }
        }
        let flags = if preload { "--insert-on-miss --preload" } else { "--insert-on-miss" };
        read(text, flags).unwrap().ops == expected
    }
    check(property as fn(_, _) -> bool);
}
