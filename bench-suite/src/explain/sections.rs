//! An explanation as tables, each under a few sentences.

use emdict::watch::{Description, GadgetShape, Part, PartKind, TreeShape};
use emdict::{IoCounts, Purpose};

use super::drive::{Explanation, Level};
use super::lookup::{Lookup, Step, Transfer};
use super::tree::{bottoms, t};
use super::{figure, several};
use crate::input::size::format_bytes;
use crate::output::{Entry, Table, number::Style};

const MOST_SHARDS: usize = 8;
const MOST_RUNS: usize = 8;

pub(crate) struct Section {
    pub name: &'static str,
    pub text: String,
    pub table: Table,
}

pub(crate) fn sections(explanation: &Explanation) -> Vec<Section> {
    let Explanation { description, levels, io, memory_bytes, lookups, .. } = explanation;
    let mut sections = Vec::new();
    if let Some(description) = description {
        if let Some(shape) = &description.tree {
            sections.extend([tree(shape, levels), gadgets(shape)]);
        }
        sections.extend(partitions(&description.partitions));
        sections.extend(shards(&description.shards, description.log));
        sections.extend(memory_bytes.map(|bytes| memory(description, bytes)));
    }
    sections.push(transfers(io, memory_bytes.is_some()));
    sections.extend(lookups.iter().map(lookup));
    sections
}

fn tree(shape: &TreeShape, levels: &[Level]) -> Section {
    let TreeShape { fan_out, cell_bits, .. } = shape;
    let (cell, cells, start) = match shape.entry_bits {
        Some([hash, position]) => (
            "entry",
            "entries",
            format!(
                "A record goes to the log. The tree gets an entry of {cell_bits} bits: {hash} of hash, 1 that marks a hot key, and {position} for the log page."
            ),
        ),
        None => ("record", "records", format!("The tree moves whole records of {cell_bits} bits.")),
    };
    let buffer =
        if shape.has_resident_root { "The root is in RAM, and" } else { "A buffer in RAM" };
    let text = format!(
        "{start}\n{buffer} holds {} of up to {}. A node holds up to {}, and has {fan_out} children or none.",
        figure(shape.buffered),
        several(shape.buffer_capacity, cell),
        figure(shape.capacity)
    );
    let row = |(level, &Level { nodes, cells, fullest }): (usize, &Level)| {
        [level, nodes, cells, fullest].map(Entry::from).to_vec()
    };
    let rows = levels.iter().enumerate().map(row).collect();
    Section {
        name: "tree",
        text,
        table: Table::new(&["level", "nodes", cells, "fullest_node"], rows),
    }
}

fn gadgets(shape: &TreeShape) -> Section {
    fn add(rows: &mut Vec<Vec<Entry>>, name: String, count: usize, shape: &GadgetShape) {
        let kind = if shape.inner.is_some() { "recursive" } else { "base" };
        let mut row: Vec<Entry> = vec![name.as_str().into(), kind.into(), count.into()];
        row.extend([t(shape).into(), shape.capacity.into()]);
        row.extend(shape.hash_bits.map(Entry::from));
        row.extend([
            shape.backpointer_bits.into(),
            shape.element_bits.into(),
            shape.per_page.into(),
        ]);
        rows.push(row);
        if let Some([top, bottom]) = shape.inner.as_deref() {
            add(rows, format!("{name} > top"), count, top);
            add(rows, format!("{name} > bottom"), count * bottoms(shape), bottom);
        }
    }
    let mut rows = Vec::new();
    add(&mut rows, "gadget".to_owned(), 1, &shape.gadget);
    let recursion = match shape.gadget.inner {
        Some(_) => format!("which recurses while t is above t_min = {}", shape.t_min),
        None => "which is not above t_min, so it does not recurse".to_owned(),
    };
    let mut text = format!(
        "Each node has a gadget with t = {}, {recursion}. Base gadgets are {}.\nAn element's bits are the page hash p, the distribution hash d, the shadow hash s and a backpointer.",
        t(&shape.gadget),
        shape.base_name
    );
    if rows.iter().any(|row| row[8].value.is_null()) {
        text += "\nOne with no backpointer is not compressed: it is a copy of what lies above it.";
    }
    if shape.array_is_log {
        text += "\nThe node's array serves as its gadget's log.";
    }
    let titles = [
        "gadget",
        "kind",
        "per_node",
        "t",
        "capacity",
        "p",
        "d",
        "s",
        "backpointer",
        "bits",
        "per_page",
    ];
    Section { name: "gadgets", text, table: Table::new(&titles, rows) }
}

/// The first few of `all`, and then their sum, with a column for each kind of part that occurs.
fn parts_table(noun: &str, all: &[Vec<Part>]) -> Table {
    let kinds = [
        (PartKind::Resident, "in_ram"),
        (PartKind::Run, "runs_newest_first"),
        (PartKind::Log, "young_log"),
        (PartKind::FrozenLog, "being_rebuilt"),
        (PartKind::Base, "base"),
    ];
    let occurs = |&(kind, _): &(PartKind, &str)| all.iter().flatten().any(|part| part.kind == kind);
    let (kinds, titles): (Vec<_>, Vec<_>) = kinds.into_iter().filter(occurs).unzip();
    let row = |name: String, parts: &[Part]| {
        let entry = |&kind: &PartKind| {
            let items = parts.iter().filter(|part| part.kind == kind).map(|part| part.items);
            match (kind, items.clone().count()) {
                (PartKind::Run, ..=MOST_RUNS) => {
                    items.map(figure).collect::<Vec<_>>().join(" + ").into()
                }
                (PartKind::Run, runs) => {
                    format!("{} in {runs} runs", figure(items.sum::<u64>())).into()
                }
                _ => Entry::from(items.sum::<u64>()),
            }
        };
        let pages = parts.iter().map(|part| part.pages).sum::<u64>();
        [name.into()].into_iter().chain(kinds.iter().map(entry)).chain([pages.into()]).collect()
    };
    let first = all.iter().take(MOST_SHARDS).enumerate();
    let rows = first.map(|(number, parts)| row(number.to_string(), parts));
    let sum = (all.len() > 1).then(|| row(format!("all {}", all.len()), &all.concat()));
    Table::new(&[&[noun], &titles[..], &["pages"]].concat(), rows.chain(sum).collect())
}

fn partitions(all: &[Vec<Part>]) -> Option<Section> {
    let text = format!(
        "A hash splits the records into {}. New records go to a partition's young log, and each gets an entry in the index.\nA rebuild moves the live ones to its base, which is in hash order and needs no index. The figures are entries and records.",
        several(all.len(), "partition")
    );
    (!all.is_empty()).then(|| Section {
        name: "partitions",
        text,
        table: parts_table("partition", all),
    })
}

fn shards(all: &[Vec<Part>], log: Option<Part>) -> Option<Section> {
    let mut text = format!(
        "A hash picks one of {}. Each gathers what is new in RAM and writes it out as a sorted run. Runs are merged.",
        several(all.len(), "shard")
    );
    if let Some(log) = log {
        let (records, pages) = (several(log.items, "record"), several(log.pages, "page"));
        text += &format!("\nThey hold entries, which point into one log of {records} in {pages}.");
    }
    (!all.is_empty()).then(|| Section { name: "shards", text, table: parts_table("shard", all) })
}

fn memory(description: &Description, memory_bytes: usize) -> Section {
    let Description { reserved_bytes, memory, tree, .. } = description;
    let named = memory.iter().map(|(_, bytes)| bytes).sum::<usize>();
    let rest = [
        ("other buffers and bookkeeping", reserved_bytes.saturating_sub(named)),
        ("the page cache", memory_bytes.saturating_sub(*reserved_bytes)),
    ];
    let row = |&(what, bytes): &(&str, usize)| {
        vec![what.into(), bytes.into(), (bytes as f64 / memory_bytes as f64).into()]
    };
    let rows = memory.iter().chain(&rest).filter(|(_, bytes)| *bytes > 0).map(row).collect();
    let mut table = Table::new(&["held_by", "ram_bytes", "share"], rows);
    table.columns[2].style = Style::Percent;
    let mut text = format!("Where M = {} is now.", format_bytes(memory_bytes as u64));
    if let Some(tree) = tree {
        let scratch = format_bytes(tree.scratch_bytes as u64);
        text += &format!(" A flush borrows up to {scratch} from the cache.");
    }
    Section { name: "memory", text, table }
}

fn transfers(io: &IoCounts, is_counted: bool) -> Section {
    let moved = |&&purpose: &&Purpose| io.reads_for(purpose) + io.writes_for(purpose) > 0;
    let row = |&purpose: &Purpose| {
        vec![purpose.name().into(), io.reads_for(purpose).into(), io.writes_for(purpose).into()]
    };
    let rows = Purpose::ALL.iter().filter(moved).map(row).collect();
    let text = match is_counted {
        true => format!(
            "The workload read {} and wrote {}, with no final flush.",
            several(io.reads(), "page"),
            figure(io.writes())
        ),
        false => "It is outside the memory budget, and moves no pages.".to_owned(),
    };
    Section { name: "transfers", text, table: Table::new(&["purpose", "reads", "writes"], rows) }
}

fn lookup(lookup: &Lookup) -> Section {
    let text = format!(
        "Lookup of {}: {}.\nA step with no page needed none, or found it in the cache.",
        lookup.title,
        lookup.summary()
    );
    let rows = lookup.steps.iter().flat_map(rows_of).collect();
    let mut table = Table::new(&["reads", "writes", "page", "purpose", "where", "step"], rows);
    if lookup.io.writes() == 0 {
        table.columns.remove(1);
        table.rows.iter_mut().for_each(|row| drop(row.remove(1)));
    }
    Section { name: "lookup", text, table }
}

/// A row for each transfer. The last read has the step's own words, since it gave the outcome.
fn rows_of(step: &Step) -> Vec<Vec<Entry>> {
    let last_read = step.transfers.iter().rposition(|transfer| !transfer.is_write);
    let row = |(at, transfer): (usize, &Transfer)| {
        let text = match transfer.purpose {
            _ if Some(at) == last_read => &step.text,
            Purpose::Rebuild => &step.text,
            _ if transfer.is_write => "writes a changed page back, to make room in the cache",
            Purpose::Directory => "finds out where the next page is",
            _ => "an earlier page of the same search",
        };
        let pages =
            |is_write| Entry::from((transfer.is_write == is_write).then_some(transfer.pages));
        let words = [&transfer.name(), transfer.purpose.name(), &step.name, text];
        [pages(false), pages(true)].into_iter().chain(words.map(Entry::from)).collect()
    };
    let mut rows: Vec<Vec<Entry>> = step.transfers.iter().enumerate().map(row).collect();
    if last_read.is_none() {
        let words = [step.name.as_str(), &step.text].map(Entry::from);
        rows.push([vec![Entry::default(); 4], words.to_vec()].concat());
    }
    rows
}
