//! `report` on the marked blocks of docs.

use crate::Folder;
use crate::experiments::EXPERIMENT;

const README: &str = "The best is <!-- emdict:value { data = 'e.jsonl', best = 'update_cost', \
                      value = 'variant' } --><!-- emdict:end -->.\n";

const PAGE: &str = "# Results

<!-- emdict:table
data = 'e.jsonl'
columns = ['variant', 'knob', 'update_cost as Update cost']
-->
<!-- emdict:end -->

<!-- emdict:plot
data = 'e.jsonl'
svg = 'plots/e.svg'
x = 'lookup_cost'
y = 'update_cost'
series = 'variant'
-->
<!-- emdict:end -->

<!-- emdict:command data = 'e.jsonl' -->
<!-- emdict:end -->

The end.
";

fn project() -> Folder {
    let folder = Folder::new();
    folder.write("e.toml", EXPERIMENT);
    folder.write("README.md", README);
    folder.write("docs/results/page.md", PAGE);
    folder.succeed("run e.toml --output docs/results/data/");
    folder
}

#[test]
fn check_fails_whenever_a_page_a_picture_or_the_data_changes() {
    let folder = project();
    folder.fail("report --check", "page.md");
    assert_eq!(folder.read("docs/results/page.md"), PAGE);
    folder.succeed("report");
    folder.succeed("report --check");

    let page = folder.read("docs/results/page.md");
    for text in [
        "| Update cost |",
        "| paper | t_min=4 |",
        "](plots/e.svg)",
        "`emdict run e.toml` runs 6 cells",
    ] {
        assert!(page.contains(text), "{text} in {page}");
    }
    assert!(page.starts_with("# Results\n") && page.ends_with("\nThe end.\n"));
    assert!(folder.read("README.md").contains("-->paper<!--"));

    for (file, from, to, named) in [
        ("docs/results/page.md", "| paper |", "| ours |", "page.md"),
        ("README.md", "-->paper", "-->ours", "README.md"),
        ("docs/results/plots/e.svg", "paper", "ours", "e.svg"),
        ("docs/results/data/e.jsonl", "\"update_cost\":", "\"update_cost\":1", "page.md"),
        ("docs/results/data/e.jsonl", "\"plan\":[", "\"plan\":[\"one more\",", "page.md"),
    ] {
        let right = folder.read(file);
        folder.write(file, right.replacen(from, to, 1));
        folder.fail("report --check", named);
        folder.write(file, right);
    }
    folder.write("docs/results/page.md", page.replace('\n', "\r\n"));
    folder.succeed("report --check");
}

#[test]
fn a_bad_block_is_named_and_nothing_is_written() {
    let folder = project();
    for (from, to, message) in [
        ("'knob'", "'nob'", "page.md: the block at line 3: columns: no row has a field `nob`"),
        ("x = 'lookup_cost'", "x = lookup_cost", "line 12: "),
        ("emdict:table", "emdict:tabel", "did you mean `table`?"),
        ("'e.jsonl'", "'absent.jsonl'", "absent.jsonl"),
        ("plots/e.svg", "../../../e.svg", "outside the project"),
        ("plots/e.svg", "page.md", "must end in .svg"),
        ("<!-- emdict:end -->", "", "line 3: this block has no"),
    ] {
        folder.write("docs/results/page.md", PAGE.replacen(from, to, 1));
        folder.fail("report", message);
        assert_eq!(folder.read("README.md"), README);
    }
}

#[test]
fn options_make_tables_and_plots_without_a_page() {
    let folder = project();
    let report = "report docs/results/data/e.jsonl";
    let rows =
        folder.rows(&format!("{report} --best update_cost --by variant --columns variant,seeds"));
    assert!(rows.len() == 2 && rows.iter().all(|row| row["seeds"] == 2 && row.len() == 2));
    assert_eq!(folder.rows(&format!("{report} --where t_min>=8 --each-seed")).len(), 2);
    folder.succeed(&format!("{report} --plot frontier.svg --set title='Mine'"));
    assert!(folder.read("frontier.svg").contains("\nMine\n"));
}
