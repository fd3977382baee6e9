//! What one frame draws, as the JSON that `page/page.js` has types for. No picture grows with n.

use std::ops::Range;

use emdict::watch::{Description, GadgetShape, Part, PartKind};
use serde_json::{Value, json};

use super::lookup::Spot;
use super::tree::{Gadget, Node, Place, Side, Tree, bottoms, node_name, side_name, t};
use super::{figure, several};

const MOST_BOXES: usize = 16;
const MOST_BARS: usize = 16;
const MOST_PARTS: usize = 48;

/// What is about to receive, besides the place at which something happens.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    None,
    /// The buffer in RAM is the place.
    Buffer,
    Children,
    Top,
    Bottoms,
}

/// At most `most` of `0..count`, among them `wanted`.
fn window(count: usize, wanted: usize, most: usize) -> Range<usize> {
    let start = wanted.min(count.saturating_sub(1)) / most * most;
    start..count.min(start + most)
}

fn which(shown: &Range<usize>, count: usize, what: &str) -> String {
    match shown.len() == count {
        true => format!("the {count} {what}"),
        false => format!("{} to {} of the {count} {what}", shown.start, shown.end - 1),
    }
}

fn boxed(name: &str, capacity: usize, parts: &[(&str, usize)], state: &str) -> Value {
    let len = parts.iter().map(|part| part.1).sum::<usize>();
    let parts: Vec<_> = parts.iter().filter(|part| part.1 > 0).collect();
    json!({ "name": name, "len": len, "capacity": capacity, "parts": parts, "state": state })
}

fn state(is_here: bool, is_target: bool) -> &'static str {
    [(is_here, "here"), (is_target, "target")].iter().find(|case| case.0).map_or("", |case| case.1)
}

/// The nodes around `place`, and the gadgets of its node. With no place, nothing is marked.
pub(super) fn of_tree(tree: &Tree, place: Option<&Place>, mark: Mark) -> Value {
    let path = place.map_or(&[][..], |place| &place.node);
    let node = path.iter().try_fold(&tree.root, |node, number| node.children.get(number));
    let (empty, within) = (Gadget::default(), place.and_then(|place| place.gadget.as_deref()));
    let gadget_rows = gadget_rows(tree, node.map_or(&empty, |node| &node.gadget), within, mark);
    let name = if path.is_empty() { "the root".to_owned() } else { node_name(path) };
    let nodes = json!({ "title": "The tree", "rows": node_rows(tree, place.map(|_| path), mark) });
    if path.is_empty() && tree.shape.has_resident_root {
        return json!([nodes]);
    }
    json!([nodes, { "title": format!("The gadget of {name}"), "rows": gadget_rows }])
}

fn node_rows(tree: &Tree, path: Option<&[usize]>, mark: Mark) -> Vec<Value> {
    let (shape, depth) = (&tree.shape, path.map(<[usize]>::len).filter(|_| mark != Mark::Buffer));
    let node_box = |name: &str, node: Option<&Node>, state| {
        boxed(name, shape.capacity, &[("cells", node.map_or(0, |node| node.len))], state)
    };
    let (name, label) = match shape.has_resident_root {
        true => ("root", "Level 0, in RAM"),
        false => ("buffer", "In RAM"),
    };
    let is_here = mark == Mark::Buffer || (shape.has_resident_root && depth == Some(0));
    let buffer =
        boxed(name, shape.buffer_capacity, &[("ram", shape.buffered)], state(is_here, false));
    let mut rows = vec![json!({ "label": label, "boxes": [buffer], "open": 0 })];
    if !shape.has_resident_root {
        let root = node_box("root", Some(&tree.root), state(depth == Some(0), false));
        rows.push(json!({ "label": "Level 0", "boxes": [root], "open": 0 }));
    }
    let (levels, mut way, mut parent) = (tree.levels(), Vec::new(), &tree.root);
    loop {
        let is_target = mark == Mark::Children && depth == Some(way.len());
        if parent.children.is_empty() && !is_target {
            return rows;
        }
        let open = path.and_then(|path| path.get(way.len())).copied().unwrap_or(0);
        let (shown, level) = (window(shape.fan_out, open, MOST_BOXES), way.len() + 1);
        let child = |number: usize| {
            let is_here = depth == Some(level) && number == open;
            node_box(&number.to_string(), parent.children.get(&number), state(is_here, is_target))
        };
        let nodes = levels.get(level).map_or(0, Vec::len);
        let all = if nodes > shape.fan_out {
            format!(" has {}", several(nodes, "node"))
        } else {
            String::new()
        };
        let name = if way.is_empty() { "the root".to_owned() } else { node_name(&way) };
        let label =
            format!("Level {level}{all}\n{} of {name}", which(&shown, shape.fan_out, "children"));
        let boxes: Vec<_> = shown.clone().map(child).collect();
        rows.push(json!({ "label": label, "boxes": boxes, "open": open - shown.start }));
        let Some(next) = parent.children.get(&open) else { return rows };
        parent = next;
        way.push(open);
    }
}

fn gadget_box(name: &str, gadget: Option<&Gadget>, shape: &GadgetShape, state: &str) -> Value {
    let Some(&Gadget { len, tail, flushed, ref inner }) = gadget else {
        return boxed(name, shape.capacity, &[], state);
    };
    if shape.inner.is_none() {
        return boxed(name, shape.capacity, &[("table", len - tail), ("tail", tail)], state);
    }
    let in_top = inner.get(&None).map_or(0, |top| top.len);
    let moving = len.saturating_sub(flushed + in_top + tail);
    let parts = [("bottom", flushed), ("top", in_top), ("moving", moving), ("tail", tail)];
    boxed(name, shape.capacity, &parts, state)
}

fn gadget_rows(tree: &Tree, root: &Gadget, path: Option<&[Side]>, mark: Mark) -> Vec<Value> {
    let (mut shape, mut parent, depth) = (&tree.shape.gadget, Some(root), path.map(<[Side]>::len));
    let sizes =
        |shape: &GadgetShape| format!("t = {}, {}-bit elements", t(shape), shape.element_bits);
    let own = gadget_box("gadget", parent, shape, state(depth == Some(0), false));
    let mut rows = vec![json!({ "label": sizes(shape), "boxes": [own], "open": 0 })];
    let mut name = "the gadget".to_owned();
    while let Some([top, bottom]) = shape.inner.as_deref() {
        let level = rows.len();
        let open = path.and_then(|path| path.get(level - 1)).copied().flatten();
        let shown = window(bottoms(shape), open.unwrap_or(0), MOST_BOXES / 2);
        let inner = |side: Side| parent.and_then(|gadget| gadget.inner.get(&side));
        let child = |side: Side| {
            let (shape, receiving) =
                if side.is_some() { (bottom, Mark::Bottoms) } else { (top, Mark::Top) };
            let is_target = mark == receiving && depth == Some(level - 1);
            let state = state(depth == Some(level) && side == open, is_target);
            gadget_box(&side_name(side), inner(side), shape, state)
        };
        let boxes: Vec<_> = [None].into_iter().chain(shown.clone().map(Some)).map(child).collect();
        let mut label = match sizes(top) == sizes(bottom) {
            true => format!("Inside {name}\n{}", sizes(top)),
            false => format!("Inside {name}\ntop: {}\nbottom: {}", sizes(top), sizes(bottom)),
        };
        if shown.len() < bottoms(shape) {
            label += &format!("\n{}", which(&shown, bottoms(shape), "bottom gadgets"));
        }
        name = if open.is_some() { side_name(open) } else { "the top gadget".to_owned() };
        let at = open.map_or(0, |number| 1 + number - shown.start);
        rows.push(json!({ "label": label, "boxes": boxes, "open": at }));
        (shape, parent) = (if open.is_some() { bottom } else { top }, inner(open));
    }
    rows
}

/// Partitions and shards as bars, oldest part first. Parts that `before` lacks are marked as new.
pub(super) fn of_parts(now: &Description, before: Option<&Description>, spot: Spot) -> Value {
    let partitions =
        bars("partition", &now.partitions, before.map(|d| &d.partitions[..]), spot.partition, spot);
    let shards = bars("shard", &now.shards, before.map(|d| &d.shards[..]), spot.shard, spot);
    Value::Array(partitions.into_iter().chain(shards).collect())
}

fn bars(
    noun: &str,
    all: &[Vec<Part>],
    before: Option<&[Vec<Part>]>,
    here: Option<usize>,
    spot: Spot,
) -> Option<Value> {
    let shown = window(all.len(), here.unwrap_or(0), MOST_BARS);
    let bar = |number: usize| {
        let drawn = |part: &Part| {
            let earlier =
                before.map(|all| all.get(number).is_some_and(|parts| parts.contains(part)));
            let is_new =
                matches!(part.kind, PartKind::Run | PartKind::Base) && earlier == Some(false);
            let is_here = here == Some(number) && spot.part == Some((part.kind, part.id));
            json!([
                kind_name(part.kind),
                part.items,
                if is_new { "fresh" } else { state(is_here, false) }
            ])
        };
        let is_records = |part: &&Part| !matches!(part.kind, PartKind::Resident | PartKind::Run);
        let (records, index): (Vec<&Part>, Vec<&Part>) =
            all[number].iter().take(MOST_PARTS).rev().partition(is_records);
        // The index covers the young log, so it is drawn above that and not above the base.
        let settled = records.iter().filter(|part| part.kind == PartKind::Base);
        let gap = settled.map(|base| json!(["gap", base.items, ""]));
        let index: Vec<_> =
            gap.filter(|_| !index.is_empty()).chain(index.iter().copied().map(drawn)).collect();
        let lines = [index, records.into_iter().map(drawn).collect()];
        let lines: Vec<_> = lines.into_iter().filter(|line| !line.is_empty()).collect();
        json!({ "name": format!("{noun} {number}"), "lines": lines, "isHere": here == Some(number) })
    };
    let title = match shown.len() == all.len() {
        true => several(all.len(), noun),
        false => format!("{noun}s {} to {} of {}", shown.start, shown.end - 1, figure(all.len())),
    };
    (!all.is_empty()).then(|| json!({ "title": title, "bars": shown.map(bar).collect::<Vec<_>>() }))
}

fn kind_name(kind: PartKind) -> &'static str {
    match kind {
        PartKind::Resident => "ram",
        PartKind::Run => "run",
        PartKind::Log => "young",
        PartKind::FrozenLog => "frozen",
        PartKind::Base => "base",
    }
}
