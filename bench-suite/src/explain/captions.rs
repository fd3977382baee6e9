//! The words under a frame, for a reader who has not read the paper.

use emdict::watch::{Description, Event, PartKind};

use super::tree::{Tree, bottoms, t};
use super::{figure, several};

/// The title and the text for an event of an insert, at the place that `tree` has been turned to.
pub(super) fn of_insert(event: Event, tree: &Tree) -> (String, String) {
    let (shape, cell) = (&tree.shape, tree.cell());
    let gadget = tree.shape_at(&tree.place().gadget.unwrap_or_default());
    let (t, is_compressed) = (t(gadget), |side: usize| {
        gadget.inner.as_ref().is_some_and(|inner| inner[side].backpointer_bits.is_some())
    });
    match event {
        Event::NewTree => (
            "A new tree".into(),
            "The index is made again from the record log, so the tree starts empty.".into(),
        ),
        Event::EmptyBuffer { cells } => {
            let source = match shape.entry_bits {
                Some(_) => {
                    "Each write has put its record in the record log, and an entry in RAM: a short hash of its key, and the record's page."
                }
                None => "Each write has put its whole record in RAM.",
            };
            (
                "The buffer is full".into(),
                format!("{source} Now {} leave RAM together.", several(cells, cell)),
            )
        }
        Event::Push { depth, cells } => (
            format!("A batch reaches level {depth}"),
            format!(
                "The node adds {} to the end of its array, which is in no order. Unless that overfills the node, it also gives them to its gadget, which will find them for a lookup.",
                several(cells, cell)
            ),
        ),
        Event::FlushNode { depth, cells } => (
            format!("Node flush, level {depth}"),
            format!(
                "With {} the node is over its capacity of {}. It drops its gadget, and deals them to its {} children by the next bits of their hashes. A leaf that is mostly old versions drops those instead.",
                several(cells, cell),
                figure(shape.capacity),
                shape.fan_out
            ),
        ),
        Event::Append { elements, tail, .. } => (
            format!("Append to the log, t = {t}"),
            format!(
                "The gadget adds {} to its log, {} to a page. Its tail block, the page that is not yet full, then has {} that no inner gadget knows of.",
                several(elements, "element"),
                gadget.per_page,
                figure(tail)
            ),
        ),
        Event::LittleFlush { elements, .. } => {
            let form = match is_compressed(0) {
                true => {
                    "a shorter copy of each: p, the high halves of d and s, and a backpointer to its page in this log"
                }
                false => "a whole copy of each",
            };
            let text = format!(
                "{} have left the tail block. The top gadget gets {form}.",
                several(elements, "element")
            );
            (format!("Little flush, t = {t}"), text)
        }
        Event::BigFlush { elements, .. } => {
            let form = match is_compressed(1) {
                true => "p, the low halves of d and s, and a backpointer",
                false => "a whole copy",
            };
            let text = format!(
                "The top gadget would be full, so it is emptied. {} are read from the log. For each, the high half of d picks one of the {} bottom gadgets, which gets {form}.",
                several(elements, "element"),
                bottoms(gadget)
            );
            (format!("Big flush, t = {t}"), text)
        }
        Event::BaseInsert { elements, is_buffered, .. } => {
            let start = format!("At t = {t} the recursion has stopped.");
            let elements = several(elements, "element");
            match is_buffered {
                true => (
                    "A base gadget's buffer page".into(),
                    format!("{start} The gadget's one buffer page has room for {elements}."),
                ),
                false => (
                    "A base gadget's table".into(),
                    format!(
                        "{start} The gadget puts {elements} in its table, with any that wait in its buffer page."
                    ),
                ),
            }
        }
        _ => Default::default(),
    }
}

/// Why a lookup takes the step that began with this event.
pub(super) fn of_step(event: Option<Event>) -> &'static str {
    match event {
        Some(Event::Shrunk { .. }) => "The tree knows a key only by this short hash.",
        Some(Event::SearchBuffer) => {
            "A lookup goes from the newest data to the oldest, and stops at the first record of its key."
        }
        Some(Event::Node { .. }) => {
            "One node on each level may hold the key. Its descriptor says where its pages are."
        }
        Some(Event::Query { depth: 0, .. }) => {
            "The node's own hash function turns the key into a page hash p, a distribution hash d and a shadow hash s."
        }
        Some(Event::Query { .. }) => {
            "The top gadget is asked with the high halves of d and s. Then the high half of d picks one bottom gadget, which is asked with the low halves. An empty gadget is skipped."
        }
        Some(Event::SearchLog { is_tail: true, .. }) => {
            "The newest elements are only in the last page of the gadget's log."
        }
        Some(Event::SearchLog { .. }) => {
            "An inner gadget has matched on fewer bits. Its backpointer names the log page that has more of them, where the match holds or proves false."
        }
        Some(Event::SearchBase { is_buffer: true, .. }) => {
            "A base gadget's newest elements wait in one page."
        }
        Some(Event::SearchBase { .. }) => "The rest of a base gadget's elements are in its table.",
        Some(Event::SearchArray { .. }) => {
            "The gadget has matched. Its backpointer names the page of the node's array in which to check that."
        }
        Some(Event::SearchRecords { is_open: true, .. }) => {
            "The last page of a log is still in RAM."
        }
        Some(Event::SearchRecords { .. }) => {
            "The index has named this page of records. Only here are whole keys compared, so the answer is exact."
        }
        Some(Event::Partition { .. }) => {
            "A hash of the key picks its partition. No other is looked at."
        }
        Some(Event::Shard { .. }) => "The newest data is in RAM, where a search costs no read.",
        Some(Event::Run { .. }) => {
            "Runs are tried from the newest to the oldest. A filter in RAM can spare the read."
        }
        Some(Event::SearchSettled) => "The base is in hash order, so arithmetic gives the page.",
        _ => "",
    }
}

/// What has become of the runs and the bases between two moments.
pub(super) fn of_change(before: &Description, now: &Description) -> String {
    // Parts of this kind that are in `one` and not at the same place in `other`.
    let only_in = |one: &Description, other: &Description, kind| {
        let lists = [(&one.partitions, &other.partitions), (&one.shards, &other.shards)];
        let rows = lists.into_iter().flat_map(|(one, other)| {
            one.iter().enumerate().map(|(at, parts)| (parts, other.get(at)))
        });
        let lacking = rows.flat_map(|(parts, others)| {
            parts.iter().filter(move |part| !others.is_some_and(|others| others.contains(part)))
        });
        lacking.filter(|part| part.kind == kind).count()
    };
    let (was, is) = (before.partitions.len(), now.partitions.len());
    let changes = [
        (usize::from(was > 0 && was != is) * is, "partition", "now, after a split"),
        (only_in(now, before, PartKind::Run), "new run", "written from RAM or by a merge"),
        (only_in(before, now, PartKind::Run), "run", "merged away or dropped"),
        (only_in(now, before, PartKind::Base), "partition", "rebuilt into a new base"),
    ];
    let changes = changes.into_iter().filter(|change| change.0 > 0);
    let changes: Vec<_> =
        changes.map(|(count, noun, what)| format!("{} {what}", several(count, noun))).collect();
    match changes.is_empty() {
        true => "No run or base has changed.".to_owned(),
        false => format!("Since the last step: {}.", changes.join("; ")),
    }
}
