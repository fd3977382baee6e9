//! How full each node and each gadget of the paper's tree is, followed from its events.

use std::collections::BTreeMap;

use emdict::watch::{Event, GadgetShape, TreeShape};

/// A bottom gadget's number, or `None` for the top gadget.
pub(super) type Side = Option<usize>;

#[derive(Default)]
pub(super) struct Gadget {
    pub len: usize,
    /// Elements in the tail block, or in a base gadget's buffer page.
    pub tail: usize,
    /// Elements that a big flush has taken.
    pub flushed: usize,
    pub inner: BTreeMap<Side, Gadget>,
}

#[derive(Default)]
pub(super) struct Node {
    pub len: usize,
    pub gadget: Gadget,
    pub children: BTreeMap<usize, Node>,
}

/// The way to a node, and to a gadget inside it.
#[derive(Clone, Default)]
pub(super) struct Place {
    pub node: Vec<usize>,
    pub gadget: Option<Vec<Side>>,
}

pub(super) struct Tree {
    pub shape: TreeShape,
    pub root: Node,
    /// The node and the gadget that were last entered at each depth.
    nodes: Vec<usize>,
    gadgets: Vec<Side>,
    /// The depths that the last event was about.
    node_depth: usize,
    gadget_depth: Option<usize>,
}

impl Tree {
    pub fn new(shape: TreeShape) -> Self {
        let (nodes, gadgets) = (Vec::new(), Vec::new());
        Self { shape, root: Node::default(), nodes, gadgets, node_depth: 0, gadget_depth: None }
    }

    /// Where the last event happened.
    pub fn place(&self) -> Place {
        let gadget = self.gadget_depth.map(|depth| self.gadgets[..depth].to_vec());
        Place { node: self.nodes[..self.node_depth].to_vec(), gadget }
    }

    pub fn follow(&mut self, event: Event) {
        self.turn_to(event);
        self.change(event);
    }

    /// Moves to where an event happens.
    pub fn turn_to(&mut self, event: Event) {
        match event {
            Event::Node { depth, number } => {
                self.nodes.truncate((depth as usize).saturating_sub(1));
                self.nodes.extend((depth > 0).then_some(number));
                (self.node_depth, self.gadget_depth) = (depth as usize, None);
            }
            Event::Inner { depth, bottom } => {
                self.gadgets.truncate(depth - 1);
                self.gadgets.push(bottom);
                self.gadget_depth = Some(depth);
            }
            Event::NewTree | Event::EmptyBuffer { .. } | Event::SearchBuffer => {
                (self.node_depth, self.gadget_depth) = (0, None);
            }
            Event::Push { depth, .. } | Event::FlushNode { depth, .. } => {
                (self.node_depth, self.gadget_depth) = (depth as usize, None);
            }
            Event::Append { depth, .. }
            | Event::LittleFlush { depth, .. }
            | Event::BigFlush { depth, .. }
            | Event::BaseInsert { depth, .. }
            | Event::Query { depth, .. }
            | Event::SearchLog { depth, .. }
            | Event::SearchBase { depth, .. } => self.gadget_depth = Some(depth),
            Event::SearchArray { .. } | Event::SearchRecords { .. } => self.gadget_depth = None,
            _ => {}
        }
    }

    /// Does what an event says, at the place that it has been turned to.
    pub fn change(&mut self, event: Event) {
        match event {
            Event::NewTree => self.root = Node::default(),
            Event::EmptyBuffer { .. } => self.shape.buffered = 0,
            Event::Push { cells, .. } => self.node().len += cells,
            Event::FlushNode { .. } => {
                let node = self.node();
                (node.len, node.gadget) = (0, Gadget::default());
            }
            Event::Append { elements, tail, .. } => {
                let gadget = self.gadget();
                (gadget.len, gadget.tail) = (gadget.len + elements, tail);
            }
            Event::BigFlush { elements, .. } => {
                let gadget = self.gadget();
                gadget.flushed += elements;
                gadget.inner.remove(&None);
            }
            Event::BaseInsert { elements, is_buffered, .. } => {
                let gadget = self.gadget();
                gadget.len += elements;
                gadget.tail = if is_buffered { gadget.tail + elements } else { 0 };
            }
            _ => {}
        }
    }

    fn node(&mut self) -> &mut Node {
        let path = self.nodes[..self.node_depth].iter();
        path.fold(&mut self.root, |node, &number| node.children.entry(number).or_default())
    }

    fn gadget(&mut self) -> &mut Gadget {
        let path = self.place().gadget.unwrap_or_default().into_iter();
        path.fold(&mut self.node().gadget, |gadget, side| gadget.inner.entry(side).or_default())
    }

    /// The nodes of each level, from the root's down.
    pub fn levels(&self) -> Vec<Vec<&Node>> {
        std::iter::successors(Some(vec![&self.root]), |level| {
            let below: Vec<_> = level.iter().flat_map(|node| node.children.values()).collect();
            (!below.is_empty()).then_some(below)
        })
        .collect()
    }

    pub fn shape_at(&self, path: &[Side]) -> &GadgetShape {
        path.iter().fold(&self.shape.gadget, |shape, side| {
            shape.inner.as_ref().map_or(shape, |inner| &inner[usize::from(side.is_some())])
        })
    }

    /// What the tree moves.
    pub fn cell(&self) -> &'static str {
        if self.shape.entry_bits.is_some() { "entry" } else { "record" }
    }
}

pub(super) fn t(shape: &GadgetShape) -> u64 {
    1 << shape.hash_bits[1]
}

/// There is one for each value of HIGH(d), which is the top gadget's d.
pub(super) fn bottoms(shape: &GadgetShape) -> usize {
    shape.inner.as_ref().map_or(0, |inner| t(&inner[0]) as usize)
}

pub(super) fn side_name(side: Side) -> String {
    side.map_or("top".to_owned(), |number| format!("bottom {number}"))
}

pub(super) fn node_name(path: &[usize]) -> String {
    let numbers: Vec<_> = path.iter().map(usize::to_string).collect();
    if path.is_empty() { "root".to_owned() } else { format!("node {}", numbers.join(".")) }
}

impl Place {
    /// Such as `node 3.14 > gadget > bottom 2 > top`.
    pub fn name(&self) -> String {
        let sides = self.gadget.iter().flatten().map(|&side| side_name(side));
        let gadget = self.gadget.iter().map(|_| "gadget".to_owned());
        let names: Vec<_> =
            [node_name(&self.node)].into_iter().chain(gadget).chain(sides).collect();
        names.join(" > ")
    }
}
