//! `explain`: its tables, its lookups and its page.

use emdict::{IoCounts, Options, storage::Simulated, watch::Event};
use emdict_bench::Registry;
use serde_json::Value;

use crate::{Folder, Row};

/// t is 4, so gadgets recurse.
const SMALL: &str = "explain --page 64 --memory 64KiB --n 12000";

fn section<'a>(rows: &'a [Row], name: &str) -> Vec<&'a Row> {
    rows.iter().filter(|row| row["section"] == name && !row.contains_key("text")).collect()
}

fn sum(rows: &[&Row], field: &str) -> u64 {
    rows.iter().filter_map(|row| row.get(field)?.as_u64()).sum()
}

/// The number before `unit` in a sentence, or 0.
fn figure_before(text: &str, unit: &str) -> u64 {
    let word = text.split_once(unit).and_then(|(start, _)| start.rsplit(' ').next());
    word.map_or(0, |word| word.replace(',', "").parse().unwrap())
}

fn page_data(page: &str) -> Value {
    let start = page.split_once(r#"type="application/json">"#).unwrap().1;
    serde_json::from_str(start.split_once("</script>").unwrap().0).unwrap()
}

#[test]
fn watching_changes_no_count_and_sees_every_transfer() {
    let (registry, options) =
        (Registry::builtin(), Options::new().page_bytes(256).memory_bytes(96 << 10).seed(1));
    let names = ["paper", "indivisible", "tuned", "tuned-one-log", "runs"];
    for variant in registry.variants().iter().filter(|variant| names.contains(&variant.name())) {
        let run = |watches: bool| {
            let mut dictionary = variant.build(Box::new(Simulated::new()), &options).unwrap();
            let mut events = Vec::new();
            for number in 0..9000u64 {
                if watches && number % 100 == 0 {
                    events.extend(dictionary.take_events());
                    dictionary.describe().unwrap();
                }
                dictionary.put(&number.to_le_bytes(), &[0; 8]).unwrap();
                if number % 50 == 0 {
                    assert!(
                        dictionary.fetch(&(number / 3).to_le_bytes(), &mut Vec::new()).unwrap()
                    );
                }
            }
            (dictionary.io(), [events, dictionary.take_events()].concat())
        };
        let ((plain, no_events), (watched, events)) = (run(false), run(true));
        assert!(
            plain == watched && plain.writes() > 0 && no_events.is_empty(),
            "{}",
            variant.name()
        );
        let mut seen = IoCounts::default();
        for event in events {
            match event {
                Event::Moved { is_write: true, pages, purpose, .. } => {
                    seen.add_writes(purpose, pages)
                }
                Event::Moved { pages, purpose, .. } => seen.add_reads(purpose, pages),
                _ => {}
            }
        }
        assert_eq!(seen.to_string(), plain.to_string(), "{}", variant.name());
    }
}

#[test]
fn every_variant_lists_the_pages_that_the_pager_counted() {
    let keys = "--key first --key 700 --key middle --key last --key absent";
    let rows =
        Folder::new().rows(&format!("explain --memory 96KiB --n 9000 --variants all {keys}"));
    let mut read_in_all = 0;
    for rows in rows.chunk_by(|a, b| (&a["variant"], &a["part"]) == (&b["variant"], &b["part"])) {
        let (text, variant) = (rows[0]["text"].as_str().unwrap(), &rows[0]["variant"]);
        if rows[0]["section"] == "memory" {
            assert_eq!(sum(&section(rows, "memory"), "ram_bytes"), 96 << 10, "{variant}");
        } else if rows[0]["section"] == "lookup" {
            // The sentence has the pager's own counts, and the rows come from events.
            let (steps, counted) = (section(rows, "lookup"), text.split_once("after").unwrap().1);
            let listed = [sum(&steps, "reads"), sum(&steps, "writes")];
            assert_eq!(
                listed,
                [" read", " write"].map(|unit| figure_before(counted, unit)),
                "{variant}"
            );
            assert_eq!(
                text.contains("present"),
                text.contains("key of write"),
                "{variant}: {text}"
            );
            read_in_all += listed[0];
        }
    }
    assert!(read_in_all > 100, "{read_in_all}");
}

#[test]
fn the_tree_holds_every_entry_and_a_hit_follows_backpointers_to_its_record() {
    let folder = Folder::new();
    let rows = folder.rows(&format!("{SMALL} --key first"));
    let text = rows[0]["text"].as_str().unwrap();
    let in_tree = sum(&section(&rows, "tree"), "entries") + figure_before(text, " of up to");
    // The newest few records wait to be hashed together.
    assert!((11_900..=12_000).contains(&in_tree), "{in_tree}");

    let gadgets = section(&rows, "gadgets");
    let compared =
        &folder.rows("compare --page 64 --memory 64KiB --n 100 --variants paper --t-min 2")[0];
    assert_eq!((&gadgets[0]["t"], gadgets.len()), (&compared["t"], 3));
    for gadget in gadgets {
        let fields = ["p", "d", "s", "backpointer"].map(|field| sum(&[gadget], field));
        assert_eq!(gadget["bits"], fields.iter().sum::<u64>());
    }

    let steps = section(&rows, "lookup");
    let steps: Vec<_> = steps.iter().map(|row| row["step"].as_str().unwrap()).collect();
    let mut in_order = steps.iter();
    for words in [
        "shrinks",
        "t = 4: query",
        "t = 2: query",
        "of its log: 1 match",
        "of its array: 1 match",
        "newest record",
    ] {
        assert!(in_order.any(|step| step.contains(words)), "{words}: {steps:#?}");
    }
}

#[test]
fn a_miss_visits_both_sides_of_each_gadget_in_a_deeper_recursion() {
    let rows = Folder::new().rows("explain --page 64 --memory 256KiB --n 7000 --key absent");
    let steps = section(&rows, "lookup");
    let places: Vec<_> = steps.iter().map(|row| row["where"].as_str().unwrap()).collect();
    for depth in 1..=2 {
        let at_depth = places.iter().filter_map(|place| place.split(" > ").nth(1 + depth));
        let sides: Vec<_> = at_depth.map(|side| side.starts_with("bottom")).collect();
        assert!(sides.contains(&true) && sides.contains(&false), "{places:#?}");
    }
}

#[test]
fn the_page_steps_through_each_kind_of_flush_and_does_not_grow_with_n() {
    let folder = Folder::new();
    let page = |options: &str| {
        folder.succeed(&format!("explain --memory 64KiB {options} --html out/page.html"));
        folder.read("out/page.html")
    };
    let (small, large) = (page("--page 64 --n 12000"), page("--page 64 --n 96000"));
    let frames = page_data(&small)["frames"].to_string();
    for title in ["Little flush", "Big flush", "Node flush", "Lookup 3: absent"] {
        assert!(frames.contains(title), "{title}");
    }
    assert!(large.len() < 2 * small.len(), "{} against {}", large.len(), small.len());
    assert!(!small.contains("src=") && !small.contains("href=") && !small.contains("url("));
    let runs = page_data(&page("--n 12000 --variants runs"));
    assert!(runs["frames"].to_string().contains("new run"));
}

#[test]
fn a_key_stays_text_in_the_page() {
    let (folder, key) = (Folder::new(), "text:</script><!--<b>");
    folder.succeed(&format!("explain --n 100 --key {key} --html page.html"));
    let page = folder.read("page.html");
    assert!(!page.contains("<!--") && page.matches("</script>").count() == 2);
    assert!(page_data(&page)["frames"].to_string().contains(key));
}

#[test]
fn bad_options_are_refused() {
    let folder = Folder::new();
    for (options, message) in [
        ("--key 0", "count from 1"),
        ("--key 12001", "the load has only 12000"),
        ("--key 0xabc", "two hexadecimal digits"),
        ("--key user1", "text:TEXT"),
        ("--variants paper,no-shadow --html page.html", "these options make 2"),
        ("--html tmp", "cannot write tmp"),
    ] {
        folder.fail(&format!("{SMALL} {options}"), message);
    }
}
