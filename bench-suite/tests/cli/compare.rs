//! `compare`, `list` and the errors of their options.

use crate::{Folder, counts};

const SMALL: &str = "compare --n 20000 --memory 128KiB";

#[test]
fn the_default_set_runs_with_the_promised_fields() {
    let folder = Folder::new();
    let rows = folder.rows(SMALL);
    let mut variants: Vec<_> = rows.iter().map(|row| &row["variant"]).collect();
    variants.dedup();
    let listed = folder.rows("list");
    let default = listed.iter().filter(|row| row["default"] == true).map(|row| &row["variant"]);
    assert_eq!(variants, default.collect::<Vec<_>>());
    for row in &rows {
        assert!(row["knob"].is_string() && row["backend"] == "simulated" && row["seed"] == 1);
        assert!(row["n"] == 20_000 && row["page_bytes"] == 256 && row["memory_bytes"] == 128 << 10);
        assert!(row["inserts_per_second"].as_f64().unwrap() > 0.0);
        for field in
            ["page_reads", "page_writes", "update_cost", "hit_cost", "miss_cost", "stored_bytes"]
        {
            assert_eq!(row[field].is_null(), row["outside_budget"] == true, "{field} of {row:?}");
        }
        assert!(row["update_cost"].as_f64().is_none_or(|cost| cost >= 1.0), "{row:?}");
    }
}

#[test]
fn counts_depend_on_the_seed_and_not_on_the_backend_or_the_jobs() {
    let folder = Folder::new();
    let run = |options| {
        let rows = folder.rows(&format!("{SMALL} --variants paper,hash-table {options}"));
        counts(rows, &["backend", "cell", "repeat", "seed"])
    };
    let first = run("--seed 7");
    for options in
        ["--seed 7 --jobs 3 --repeat 2", "--seed 7 --backend file", "--seed 7 --backend memory"]
    {
        assert_eq!(run(options), first, "{options}");
    }
    assert_ne!(run("--seed 8"), first);
    assert_eq!(folder.entries("tmp"), 0);
}

#[test]
fn a_knob_flag_pins_the_variants_that_have_it() {
    let rows = Folder::new().rows(&format!("{SMALL} --variants Paper,log --t-min 4,16"));
    let knobs: Vec<_> = rows.iter().map(|row| row["knob"].as_str().unwrap()).collect();
    assert_eq!(knobs, ["t_min=4", "t_min=16", ""]);
}

#[test]
fn each_format_shows_the_row_and_nothing_goes_to_a_piped_standard_error() {
    let folder = Folder::new();
    for (format, head, row) in [
        ("table", " variant | knob ", " paper   | t_min=4 |"),
        ("markdown", "| variant | knob | update_cost |", "| paper | t_min=4 |"),
        ("csv", "variant,knob,", "paper,t_min=4,"),
        ("latex", r"variant & knob & update\_cost", r"paper & t\_min=4 &"),
    ] {
        let (out, err) =
            folder.succeed(&format!("{SMALL} --variants paper --t-min 4 --format {format}"));
        assert!(
            [head, row].iter().all(|start| out.lines().any(|line| line.starts_with(start))),
            "{out}"
        );
        assert_eq!(err, "");
    }
}

#[test]
fn a_workload_file_gives_n_and_a_run_phase() {
    let folder = Folder::new();
    folder.write(
        "mine",
        "recordcount=300\noperationcount=200\nreadproportion=0.5\nupdateproportion=0.5\n",
    );
    let rows =
        folder.rows("compare --variants paper --t-min 4 --workload mine -p operationcount=700");
    assert!(
        rows[0]["n"] == 300 && rows[0]["run_ops"] == 700 && rows[0]["run_ios_per_op"].is_number()
    );
}

#[test]
fn dir_only_hosts_scratch_folders() {
    let folder = Folder::new();
    folder.write("data/mine.txt", "precious");
    folder.succeed(&format!("{SMALL} --variants paper --t-min 4 --backend file --dir data"));
    assert_eq!((folder.entries("data"), folder.read("data/mine.txt").as_str()), (1, "precious"));
}

#[test]
fn bad_options_get_one_clear_message() {
    let folder = Folder::new();
    for (options, message) in [
        ("--variants papr", "did you mean `paper`?"),
        ("--backend fiel", "did you mean `file`?"),
        ("--setting depe", "did you mean `deep`?"),
        ("--workload unifrom", "did you mean `uniform`?"),
        ("--workload ycsb-e", "scan"),
        ("--page 100", "power of two"),
        ("--page 4KiB --memory 16KiB", "too small"),
        ("--backend direct", "pages of at least 4 KiB"),
        ("--page lots", "lots"),
        ("--n 0", "at least 1"),
        ("--n 2^50", "limit"),
        ("--t-min 0", "t_min"),
        ("--t-min 4 --lambda 8", "give one of them"),
        ("--schedule sideways:3", "not a schedule"),
        ("--repeat 0", "from 1 to 100"),
        ("--n 2^39", "--backend file"),
        ("--n 1e6 --ram 8MiB", "--backend file"),
    ] {
        folder.fail(&format!("compare {options}"), message);
    }
}

#[test]
fn help_has_examples_and_completions_have_the_options() {
    let folder = Folder::new();
    for command in ["", "list", "compare", "replay", "run", "report", "check", "new", "completions"]
    {
        assert!(folder.succeed(&format!("{command} --help")).0.contains("Example"), "{command}");
    }
    assert!(folder.succeed("completions bash").0.contains("--t-min"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::new();
    for line in ["list", "completions zsh", "compare --n 100 --variants log --format json"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(line).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{line}: {output:?}");
    }
}

#[test]
fn wide_records_get_pages_that_hold_them_and_rivals_tuned_for_them() {
    let (folder, sizes) = (Folder::new(), "--memory 256KiB --n 20000");
    let wide = folder.rows(&format!("compare --variants runs {sizes} -p value_bytes=500"));
    let narrow = folder.rows(&format!("compare --variants runs {sizes} --page 4096"));
    assert!(wide.iter().all(|row| row["page_bytes"] == 4096));
    assert_ne!(wide[0]["knob"], narrow[0]["knob"]);
    assert!(wide[0]["lookup_cost"].as_f64().unwrap() <= 2.5 * 1.1, "{:?}", wide[0]);
    folder.fail("compare --variants runs --page 256 -p value_bytes=500", "need pages of 2 KiB");
}

#[test]
fn absent_ycsb_keys_are_spread_among_the_present_ones() {
    let line = "compare --variants btree --workload ycsb-c --n 20000 --memory 64KiB -p fieldcount=1 -p fieldlength=8";
    let rows = Folder::new().rows(line);
    let cost = |field: &str| rows[0][field].as_f64().unwrap();
    assert!((cost("miss_cost") / cost("hit_cost") - 1.0).abs() < 0.1, "{rows:?}");
}

#[test]
fn each_seed_of_a_list_gives_the_row_that_it_gives_alone() {
    let (folder, line) = (Folder::new(), "compare --n 3000 --memory 32KiB --variants hash-table");
    let rows = |seeds| counts(folder.rows(&format!("{line} --seed {seeds}")), &[]);
    assert_eq!(rows("3,1,3"), [rows("3"), rows("1")].concat());
    assert!(folder.succeed(&format!("{line} --seed 1,000")).1.contains("the one seed 1000"));
    folder.fail(&format!("{line} --seed 1,x"), "`x`");
}

#[test]
fn a_device_turns_the_transfers_into_a_time() {
    let folder = Folder::new();
    let line = "compare --n 3000 --memory 32KiB --variants log,hash-table --device hdd";
    let rows = folder.rows(line);
    let count = |row: usize, field: &str| rows[row][field].as_f64().unwrap();
    assert!(count(0, "sequential_writes") > count(0, "random_writes"));
    assert!(count(1, "sequential_reads") < count(1, "random_reads"));
    let seeks = count(1, "random_reads") + count(1, "random_writes");
    assert!((count(1, "estimated_seconds") / (seeks * 0.008) - 1.0).abs() < 0.01);
    assert!(folder.succeed(line).0.contains("estimated_seconds"));
}

#[test]
fn steady_needs_ram_for_its_live_records_and_not_for_all_that_it_writes() {
    let line = "compare --setting reference --variants std-hashmap --ram 1GiB --workload";
    for workload in ["uniform", "steady"] {
        Folder::new().fail(&format!("{line} {workload}"), "about 3.7 GiB");
    }
}

#[test]
fn a_ycsb_run_without_a_limit_is_said_to_be_left_out() {
    let line = "compare --variants btree --workload ycsb-a --n 100 -p operationcount=0";
    assert!(Folder::new().succeed(line).1.contains("only the load runs"));
}

#[test]
fn an_empty_ablation_says_why_its_rows_are_alike() {
    let folder = Folder::new();
    let run = |options: &str| {
        let line =
            format!("compare --variants paper,no-recursion --n 2^13 {options} --format json");
        let (rows, notes) = folder.succeed(&line);
        let sizes = |row: &crate::Row| ["t", "recursion_depth"].map(|f| row[f].as_u64().unwrap());
        (crate::parse(&rows).iter().map(sizes).collect::<Vec<_>>(), notes)
    };
    let (sizes, notes) = run("--memory 128KiB --t-min 4,16,64");
    assert_eq!(sizes, [[2, 0]; 4]);
    let names =
        "paper t_min=4, paper t_min=16, paper t_min=64 and no-recursion have the same counts";
    assert!(notes.contains(names) && notes.contains("t = 2, which never recurses"), "{notes}");
    assert_eq!(run("--memory 1MiB --t-min 4"), (vec![[16, 1], [16, 0]], String::new()));
}
