//! Each text format: what it reads, what it skips and what it refuses.

use super::*;

#[test]
fn csv_finds_columns_by_name_and_keeps_keys_as_bytes() {
    let replay =
        read(b"Op Count,size,OP,key\n2,5,SET,007\n1,0,GET_LEASE,7\n0,0,GET,x\n1,0,delete,\xe9", "")
            .unwrap();
    assert_eq!(replay.brief(), "P:007 P:007 G:7 D:\\xe9");
    assert_eq!(replay.value_lengths(), [8, 8]);
    assert_ne!(replay.values[0], replay.values[1]);
    let summary = replay.summary;
    assert_eq!((summary.puts, summary.gets, summary.deletes), (2, 1, 1));
    assert_eq!((summary.put_bytes, summary.key_bytes.clone()), (22, 1..=3));
    assert_has(
        summary,
        "CSV with a header; 4 operations; 2 lines skipped: 1 header (line 1), 1 with an op_count of 0 (line 4)",
    );
}

#[test]
fn tables_come_in_many_shapes() {
    for (text, flags, ops) in [
        ("op,lbn\n2A,5\n28,5", "", "P:5 G:5"),
        ("sep=;\nMy trace;;\n;;\n;key;op\n;a,b;set", "", "P:a,b"),
        ("key,op,note\n\" a\",set,\"two\n\"\"lines\"\"\"\n\"\",get", "", "P: a G:"),
        ("key,op\n#a,set\n# a note, really\n#\n\"b\"c,get", "", "P:#a G:\\\"b\\\"c"),
        ("#time,key,op\n#1,a,set\n#N/A,b,set", "", "P:b"),
        ("key,op\na,set\n\u{feff}op,key\nget,a", "", "P:a G:a"),
        ("op  key\nset a", "", "P:a"),
        (
            "Block,Type\na,W\nb,trim\nc,R",
            "--key-column block --op-column type --put-ops w --get-ops R --skip-ops trim",
            "P:a G:c",
        ),
        ("1|Write|a|2\n2|Read|b|1", "--key-column 3 --op-column 2 --count-column 4", "P:a P:a G:b"),
        ("A long title\nwhat,id\nset,a", "--key-column 2 --op-column 1", "P:a"),
        ("INSERT a 1\nREAD a", "--key-column 2 --op-column 1", "P:a G:a"),
    ] {
        assert_eq!(read(text, flags).unwrap().brief(), ops, "{text}");
    }
}

#[test]
fn values_and_sizes_come_from_the_trace() {
    let text = "key,op,key_size,size,other\na,set,9,300,1k\na,get,9,,\nb,set,9,0,2";
    assert_eq!(read(text, "--value-sizes").unwrap().summary.value_bytes, 0..=300);
    assert_eq!(read(text, "--size-column other").unwrap().value_lengths(), [1024, 2]);
    assert_eq!(read("key,op,value\na,set,\"x,y\"\nb,set,", "").unwrap().values, [&b"x,y"[..], b""]);
    assert_eq!(read("0,a,1,70,3,add,60", "--value-sizes").unwrap().value_lengths(), [70]);
}

#[test]
fn twitter_keys_may_hold_commas() {
    let replay =
        read("0,a, b,,7,9,10,1,cas,0\n1,\"a, b,,7\",9,0,1,gets,0\n2,k,1,0,1,delete,0,,", "")
            .unwrap();
    assert_eq!(replay.brief(), "P:a, b,,7 G:a, b,,7 D:k");
    assert_has(replay.summary, "Twitter cache trace; 3 operations; no lines skipped");
}

#[test]
fn op_lines_skip_settings_but_not_keys_with_signs() {
    let text = "Read heavy trace\nRecords=2\n\nINSERT a=b\nupdate\tmy key\nREAD  =c\nREAD = 5\nDELETE a,b\nTotal time=9";
    let replay = read(text, "").unwrap();
    assert_eq!(replay.brief(), "P:a=b P:my key G:=c D:a,b");
    assert_has(
        replay.summary,
        "5 lines skipped: 1 blank (line 3), 3 name=value (first at line 2), 1 title (line 1: `Read heavy trace`)",
    );
}

#[test]
fn ycsb_output_keeps_its_values() {
    let text = "Loading workload...\n***** properties *****\n\"db\"=\"basic\"\n**********\n\
        INSERT t user1 [ field0= a ] \x7f\"  ]\nUPDATE t user1 [ field1=x y=1 field0=z ]\n\
        READ t user1 [ <all fields>]\nSCAN t user1 5 [ <all fields>]\nDELETE t user1\n\
        2024-01-01 10:00:00:000 10 sec: 5 operations;\n[READ], Operations, 1";
    let replay = read(text, "--skip-ops scan").unwrap();
    assert_eq!(replay.brief(), "P:user1 P:user1 G:user1 D:user1");
    assert_eq!(replay.values, [&b" a ] \x7f\" "[..], b"x y=1z"]);
    assert_eq!(replay.summary.skipped_lines(), 7);
    assert_has(read(text, "").unwrap_err(), "line 8: a hash dictionary has no ordered scans");
}

#[test]
fn unknown_operations_are_errors_even_on_the_first_line() {
    for (text, flags, line) in [
        ("key,op\na,set\n\nb,frob", "", 4),
        ("key,op\n#a,frob", "", 2),
        ("key,op,note\na,set,\"x\r\ny\"\r\nb,frob", "", 4),
        ("0,a,1,1,1,frob,0\n0,a,1,1,1,get,0", "", 1),
        ("INSERT a\nFROB a=b", "", 2),
        ("FROB a\nINSERT a", "", 1),
        ("FROB a=b\nINSERT a", "", 1),
        ("FROB t a [ f0=1 ]\nREAD t a [ <all fields>]", "", 1),
        ("READ t a [ <all fields>]\nFrob t a [ f0=1 ]", "", 2),
        ("1,frob,a\n2,get,a", "--op-column 2 --key-column 3", 1),
    ] {
        assert_has(
            read(text, flags).unwrap_err(),
            &format!("sample, line {line}: unknown operation"),
        );
    }
}

#[test]
fn other_mistakes_are_named() {
    for (text, flags, cause) in [
        ("", "", "no operations"),
        ("key,op\n\n", "", "no operations; 2 lines skipped"),
        ("A title\nid,what\n1,get", "", "line 2: unknown format: `id,what`"),
        ("INSERT a", "--trace-format twitter", "not a Twitter row"),
        ("key,op\na,gte", "", "did you mean `get`?"),
        ("key,op\na,b,get", "", "line 2: `a,b,get` ends at column 3, but the header has 2"),
        ("key,op\na", "", "line 2: `a` ends at column 1"),
        ("key,op\n,get", "", "the key is missing"),
        ("key,op\n\"a,get\nb,get", "", "line 2: a quote opens"),
        ("key,op,Key\na,get,b", "", "columns 1 and 3"),
        ("key,op,op_count\na,get,1000001", "", "limit of 1000000"),
        ("key,op,op_count\na,get,-1", "", "op_count: `-1`"),
        ("key,op,size\na,set,65M", "--value-sizes", "limit of 64 MiB"),
        ("key,op\na,set", "--value-sizes", "--size-column"),
        ("key,op,bytes\na,set,1", "--size-column byets", "did you mean `bytes`?"),
        ("INSERT a", "--value-sizes", "no value sizes"),
        ("INSERT a b\nINSERT c d", "", "line 1: `INSERT a b` has more than"),
        ("INSERT\nINSERT a", "", "line 1: the key is missing"),
        ("0,a,x,1,1,get,0\n0,a,1,1,1,get,0", "", "line 1: `0,a,x"),
        ("0,a,1,1,1,get,0\n0,a,1", "", "line 2: `0,a,1` is not a Twitter row"),
        ("#REF!,a,1,1,1,get,0\n0,a,1,1,1,get,0", "", "line 1: `#REF!,a"),
        ("INSERT t a [ field0=cut", "", "cut short"),
    ] {
        assert_has(read(text, flags).unwrap_err(), cause);
    }
}

#[test]
fn limits_are_exact() {
    let key = |bytes| format!("READ {}", "k".repeat(bytes));
    assert_eq!(read(key(65_536), "").unwrap().summary.key_bytes, 65_536..=65_536);
    assert_has(read(key(65_537), "").unwrap_err(), "limit of 64 KiB");
    let line = |bytes| format!("READ a\n{}", "#".repeat(bytes));
    assert_eq!(read(line(1 << 20), "").unwrap().brief(), "G:a");
    assert_has(
        read(line((1 << 20) + 1), "").unwrap_err(),
        "line 2: the line is longer than the limit of 1 MiB",
    );
    let unclosed = format!("key,op\n\"{}", "a,get\n".repeat(200_000));
    assert_has(read(unclosed, "").unwrap_err(), "line 2: in a quoted field");
}
