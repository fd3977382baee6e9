//! Any operations, saved in any style, come back unchanged; any bytes give operations or an error.

use quickcheck::{Arbitrary, Gen};

use super::containers::{gzip, sosd, zstd};
use super::*;
use crate::input::check;

/// At least one operation, with keys from an alphabet of awkward characters.
#[derive(Clone, Debug)]
struct Ops(Vec<(char, String)>);

impl Arbitrary for Ops {
    fn arbitrary(g: &mut Gen) -> Self {
        let alphabet: Vec<char> = "007aZé😀,;\t \"#=[]".chars().collect();
        let op = |g: &mut Gen| {
            let key = (0..u8::arbitrary(g) % 6).map(|_| *g.choose(&alphabet).unwrap()).collect();
            (*g.choose(&['P', 'G', 'D']).unwrap(), key)
        };
        Self((0..=u8::arbitrary(g) % 12).map(|_| op(g)).collect())
    }
}

impl Ops {
    /// With keys that need no quotes in a format where `banned` would.
    fn without(self, banned: &str) -> Self {
        let plain = |key: String| format!("k{}k", key.replace(|c| banned.contains(c), ""));
        Self(self.0.into_iter().map(|(op, key)| (op, plain(key))).collect())
    }

    fn are(&self, replay: &Replay) -> bool {
        self.0.iter().map(|(op, key)| (*op, key.as_bytes().to_vec())).eq(replay.ops.iter().cloned())
    }
}

#[derive(Clone, Debug)]
struct Style {
    delimiter: &'static str,
    newline: &'static str,
    padding: &'static str,
    title: &'static str,
    encoding: u8,
    compression: u8,
    quote_all: bool,
    lower_case: bool,
    blank_rows: bool,
    final_newline: bool,
}

impl Arbitrary for Style {
    fn arbitrary(g: &mut Gen) -> Self {
        Self {
            delimiter: g.choose(&[",", ";", "\t"]).unwrap(),
            newline: g.choose(&["\n", "\r\n", "\r"]).unwrap(),
            padding: g.choose(&["", " "]).unwrap(),
            title: g
                .choose(&["", "\u{feff}", "Export, week 3\n", "\u{feff}\"My trace\"\n\n"])
                .unwrap(),
            encoding: u8::arbitrary(g) % 3,
            compression: u8::arbitrary(g) % 3,
            quote_all: bool::arbitrary(g),
            lower_case: bool::arbitrary(g),
            blank_rows: bool::arbitrary(g),
            final_newline: bool::arbitrary(g),
        }
    }
}

impl Style {
    fn word(&self, op: char, [put, get, delete]: [&str; 3]) -> String {
        let word = match op {
            'P' => put,
            'G' => get,
            _ => delete,
        };
        if self.lower_case { word.to_lowercase() } else { word.to_uppercase() }
    }

    fn row(&self, fields: &[&str]) -> String {
        let write = |field: &&str| {
            let pad = self.padding;
            if self.quote_all || field.is_empty() || field.contains([',', ';', '\t', ' ', '"']) {
                format!("{pad}\"{}\"{pad}", field.replace('"', "\"\""))
            } else {
                format!("{pad}{field}{pad}")
            }
        };
        fields.iter().map(write).collect::<Vec<_>>().join(self.delimiter)
    }

    fn read(&self, rows: impl Iterator<Item = String>) -> Replay {
        let gap = if self.blank_rows { format!("\n{}\n\n", self.delimiter) } else { "\n".into() };
        let end = if self.final_newline { "\n" } else { "" };
        let text = format!("{}{}{end}", self.title, rows.collect::<Vec<_>>().join(&gap));
        let lines = text.lines().count() as u64;
        let text = text.replace('\n', self.newline);
        let bytes: Vec<u8> = match self.encoding {
            0 => text.into_bytes(),
            1 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        };
        let replay = read(self.compress(bytes), "").unwrap();
        assert_eq!(replay.summary.operations() + replay.summary.skipped_lines(), lines);
        replay
    }

    fn compress(&self, bytes: Vec<u8>) -> Vec<u8> {
        match self.compression {
            0 => bytes,
            1 => gzip(&bytes),
            _ => zstd(&bytes),
        }
    }
}

#[test]
fn csv_round_trips() {
    fn property(ops: Ops, style: Style, rotation: u8) -> bool {
        let row = |mut fields: [&str; 3]| {
            fields.rotate_left(usize::from(rotation % 3));
            style.row(&fields)
        };
        let rows = ops
            .0
            .iter()
            .map(|(op, key)| row([key, &style.word(*op, ["set", "get", "delete"]), "5"]));
        ops.are(&style.read([row(["Key", "OP", "time"])].into_iter().chain(rows)))
    }
    check(property as fn(_, _, _) -> bool);
}

#[test]
fn twitter_round_trips() {
    fn property(ops: Ops, style: Style) -> bool {
        let word = |op| style.word(op, ["incr", "gets", "delete"]);
        let saved =
            ops.0.iter().map(|(op, key)| style.row(&["0", key, "4", "9", "1", &word(*op), "0"]));
        let raw_ops = ops.clone().without("\"");
        let raw = raw_ops.0.iter().map(|(op, key)| format!("0,{key},4,9,1,{},0", word(*op)));
        ops.are(&style.read(saved)) && raw_ops.are(&style.read(raw))
    }
    check(property as fn(_, _) -> bool);
}

#[test]
fn op_lines_round_trip() {
    fn property(ops: Ops, style: Style) -> bool {
        let word = |op| style.word(op, ["insert", "read", "delete"]);
        let saved = ops.0.iter().map(|(op, key)| style.row(&[&word(*op), key]));
        let raw_ops = ops.clone().without(" \t");
        let raw = raw_ops.0.iter().map(|(op, key)| format!("{} {}{key}", word(*op), style.padding));
        ops.are(&style.read(saved)) && raw_ops.are(&style.read(raw))
    }
    check(property as fn(_, _) -> bool);
}

#[test]
fn ycsb_output_round_trips() {
    fn property(ops: Ops, style: Style, noise: Vec<u8>) -> bool {
        let mut ops = ops.without(" \t");
        ops.0.insert(0, ('P', "user1".into()));
        let value: String = noise.iter().map(|byte| char::from(0x20 + byte % 0x60)).collect();
        let rows = ops.0.iter().map(|(op, key)| {
            let start =
                format!("{} usertable {key}", style.word(*op, ["update", "read", "delete"]));
            match op {
                'P' => format!("{start} [ field1={value} field0= ] ]{}", style.padding),
                'G' => format!("{start} [ <all fields>]"),
                _ => start,
            }
        });
        let replay = style.read(rows);
        ops.are(&replay)
            && replay.values.iter().all(|read| *read == format!("{value} ]").as_bytes())
    }
    check(property as fn(_, _, _) -> bool);
}

#[test]
fn published_formats_round_trip() {
    fn property(requests: Vec<(bool, u8)>, style: Style, format: u8) -> bool {
        let request = |&(is_put, block): &(bool, u8)| {
            let (op, at) = (if is_put { 'P' } else { 'G' }, block.to_string());
            let word = |put, get| style.word(op, [put, get, ""]);
            let (row, op, key) = match format % 5 {
                0 => (format!("1 web 2 {} {at} 512 9", word("write", "read")), op, "web,2,"),
                1 => (format!("1.5 0.1 {} 3 {at} 512", word("w", "r")), op, "3,"),
                2 => (format!("1538300000 {at} 8 {} 12", word("1", "0")), op, "12,"),
                3 => (format!("1 rest.{}.object {at} 20", word("put", "head")), op, ""),
                _ => (at.clone(), 'G', ""),
            };
            (row, (op, format!("{key}{at}")))
        };
        let (rows, ops): (Vec<_>, _) = requests.iter().chain(&[(true, 0)]).map(request).unzip();
        let header = (format % 5 == 1).then(|| "Timestamp Response IOType LUN Offset Size".into());
        let rows = header.into_iter().chain(rows);
        Ops(ops).are(&style.read(rows.map(|row| style.row(&row.split(' ').collect::<Vec<_>>()))))
    }
    check(property as fn(_, _, _) -> bool);
}

#[test]
fn sosd_round_trips() {
    fn property(mut keys: Vec<u64>, wide: bool, style: Style) -> bool {
        keys.push(7);
        let (name, width) = if wide { ("keys_uint64", 8) } else { ("keys_UINT32.bin", 4) };
        let replay = read_named(name, style.compress(sosd(&keys, width)), "").unwrap();
        keys.iter().map(|key| ('P', key.to_be_bytes()[8 - width..].to_vec())).eq(replay.ops)
    }
    check(property as fn(_, _, _) -> bool);
}

#[test]
fn any_text_is_accounted_for_or_refused() {
    const STARTS: [&str; 5] = ["", "key,op\n", "0,a,1,1,1,get,0\n", "READ a\n", "READ t a [ ]\n"];
    const PIECES: [&str; 20] = [
        "get", "INSERT ", "DELETE ", "key", "op", "1", ",", ",", ";", "\t", " ", "\"", "\n", "\n",
        "#", "=", " [ ", " ]", "\u{a0}", "\0",
    ];
    fn property(picks: Vec<u8>) -> bool {
        STARTS.iter().all(|start| {
            let noise = picks.iter().map(|&pick| PIECES[usize::from(pick) % PIECES.len()]);
            let text: String = [*start].into_iter().chain(noise).collect();
            match read(&text, "") {
                Ok(Replay { summary, .. }) => {
                    let (seen, lines) = (
                        summary.operations() + summary.skipped_lines(),
                        text.lines().count() as u64,
                    );
                    seen == lines || (seen < lines && text.contains('"'))
                }
                Err(error) => {
                    error.to_string().contains("sample") && !error.to_string().contains('\n')
                }
            }
        })
    }
    check(property as fn(_) -> bool);
}
