//! Chooses the moments of a run that the page steps through. Their number does not grow with n.
//!
//! A tree is shown when something happens for the first time, with its cause and what follows. Runs
//! and partitions are shown at even steps.

use std::collections::HashSet;
use std::mem::{Discriminant, discriminant};

use emdict::IoCounts;
use emdict::watch::{Description, Event};
use serde_json::{Value, json};

use super::lookup::{Lookup, Spot, Step};
use super::picture::{self, Mark};
use super::tree::{Place, Tree};
use super::{captions, figure, several};

const SAMPLES: u64 = 32;
const MOST_INSERT_FRAMES: usize = 200;
const MOST_STEPS: usize = 150;
/// The steps that are shown after the first flush of its kind.
const AFTER_A_FLUSH: usize = 2;

/// An event's name and depth, and for a base gadget whether it went to the buffer page.
type Kind = (Discriminant<Event>, usize, bool);

pub(super) struct Film {
    pub frames: Vec<Value>,
    /// The steps of each lookup, which its frames refer to.
    pub lookups: Vec<Value>,
    seen: HashSet<Kind>,
    /// Steps of inserts since the last frame.
    skipped: u64,
    total_ops: u64,
    sampled: Description,
}

/// `None` for an event that is no step of an insert.
fn kind(event: Event) -> Option<Kind> {
    let (depth, flag) = match event {
        Event::Push { cells: 0, .. } => return None,
        Event::NewTree | Event::EmptyBuffer { .. } => (0, false),
        Event::Push { depth, .. } | Event::FlushNode { depth, .. } => (depth as usize, false),
        Event::Append { depth, .. }
        | Event::LittleFlush { depth, .. }
        | Event::BigFlush { depth, .. } => (depth, false),
        Event::BaseInsert { is_buffered, .. } => (0, is_buffered),
        _ => return None,
    };
    Some((discriminant(&event), depth, flag))
}

/// A flush is drawn as it begins, with what will receive. Any other step is drawn when it is done.
fn mark(event: Event) -> Mark {
    match event {
        Event::EmptyBuffer { .. } => Mark::Buffer,
        Event::FlushNode { .. } => Mark::Children,
        Event::LittleFlush { .. } => Mark::Top,
        Event::BigFlush { .. } => Mark::Bottoms,
        _ => Mark::None,
    }
}

impl Film {
    pub fn new(total_ops: u64) -> Self {
        let (frames, lookups, seen) = (Vec::new(), Vec::new(), HashSet::new());
        Self { frames, lookups, seen, skipped: 0, total_ops, sampled: Description::default() }
    }

    /// For each step of an insert among `events`: whether it is shown, and whether it is a first.
    fn choose(&mut self, events: &[Event]) -> Vec<(bool, bool)> {
        let steps: Vec<_> =
            events.iter().filter_map(|&event| Some((event, kind(event)?))).collect();
        let mut chosen = vec![(false, false); steps.len()];
        for (at, &(event, kind)) in steps.iter().enumerate() {
            if self.seen.insert(kind) && self.frames.len() < MOST_INSERT_FRAMES {
                let after = if mark(event) == Mark::None { 0 } else { AFTER_A_FLUSH };
                let around = at.saturating_sub(1)..steps.len().min(at + 1 + after);
                chosen[around].iter_mut().for_each(|step| step.0 = true);
                chosen[at].1 = true;
            }
        }
        chosen
    }

    /// Follows the events of operation number `op`.
    pub fn follow_tree(&mut self, op: u64, events: &[Event], tree: &mut Tree) {
        let (mut chosen, mut widest) = (self.choose(events).into_iter(), None);
        for &event in events {
            tree.turn_to(event);
            let choice = kind(event).and_then(|_| chosen.next());
            let Some((true, is_first)) = choice else {
                self.skipped += u64::from(choice.is_some());
                tree.change(event);
                continue;
            };
            if let Event::EmptyBuffer { cells } = event {
                tree.shape.buffered = cells;
            }
            let (place, mark, caption) =
                (tree.place(), mark(event), captions::of_insert(event, tree));
            let at_start = picture::of_tree(tree, Some(&place), mark);
            tree.change(event);
            let panels = if mark == Mark::None {
                picture::of_tree(tree, Some(&place), mark)
            } else {
                at_start
            };
            if is_first && matches!(mark, Mark::Bottoms | Mark::Children) {
                widest.get_or_insert((place.clone(), caption.0.to_lowercase()));
            }
            let name = if mark == Mark::Buffer { "RAM".to_owned() } else { place.name() };
            self.add(op, &name, caption, is_first, panels);
        }
        if let Some((place, flush)) = widest {
            let text = "The flush is over, and so is all that it set off further down.".to_owned();
            let panels = picture::of_tree(tree, Some(&place), Mark::None);
            self.add(op, &place.name(), (format!("After the {flush}"), text), false, panels);
        }
    }

    fn add(
        &mut self,
        op: u64,
        place: &str,
        caption: (String, String),
        is_chapter: bool,
        panels: Value,
    ) {
        let skipped = Some(std::mem::take(&mut self.skipped)).filter(|&steps| steps > 0);
        let skipped = skipped.map(|steps| format!("{} later", several(steps, "step")));
        let when =
            [skipped.unwrap_or_default(), format!("operation {}", figure(op)), place.to_owned()];
        let when: Vec<_> = when.into_iter().filter(|words| !words.is_empty()).collect();
        let (title, text) = caption;
        let chapter = is_chapter.then_some(&title);
        self.frames.push(json!({
            "chapter": chapter, "when": when.join(" · "), "title": title, "text": text, "panels": panels,
        }));
    }

    pub fn is_due(&self, op: u64) -> bool {
        op.is_multiple_of(self.total_ops.div_ceil(SAMPLES).max(1)) && op < self.total_ops
    }

    pub fn sample(&mut self, op: u64, io: &IoCounts, now: Description) {
        if now.partitions.is_empty() && now.shards.is_empty() {
            return;
        }
        let text = format!("{} So far {}", captions::of_change(&self.sampled, &now), moved(io));
        let panels = picture::of_parts(&now, Some(&self.sampled), Spot::default());
        let is_chapter = self.frames.len().is_multiple_of(SAMPLES as usize / 4);
        self.add(op, "", (format!("After {}", several(op, "operation")), text), is_chapter, panels);
        self.sampled = now;
    }

    pub fn end_workload(
        &mut self,
        ops: u64,
        io: &IoCounts,
        tree: Option<&Tree>,
        now: &Description,
    ) {
        let panels = match tree {
            Some(tree) => picture::of_tree(tree, None, Mark::None),
            None => picture::of_parts(now, None, Spot::default()),
        };
        let caption = ("The workload is done".to_owned(), format!("In all {}", moved(io)));
        self.add(ops, "", caption, true, panels);
    }

    pub fn add_lookup(&mut self, lookup: &Lookup, tree: Option<&Tree>, description: &Description) {
        let (mut reads, mut place, mut listed) = (0, None::<Place>, Vec::new());
        for (at, step) in lookup.steps.iter().take(MOST_STEPS).enumerate() {
            let read = step.transfers.iter().filter(|transfer| !transfer.is_write);
            let pages = read.map(|transfer| transfer.pages).sum::<u64>();
            reads += pages;
            listed.push(json!({ "reads": pages, "where": step.name, "text": step.text }));
            // Outside the tree, the node that led there stays in view.
            place = step.place.clone().or(place.map(|place| Place { gadget: None, ..place }));
            let panels = match tree {
                Some(tree) if step.event == Some(Event::SearchBuffer) => {
                    picture::of_tree(tree, None, Mark::Buffer)
                }
                Some(tree) => picture::of_tree(tree, place.as_ref(), Mark::None),
                None => picture::of_parts(description, None, step.spot),
            };
            let answer = (at + 1 == lookup.steps.len())
                .then(|| format!(" The key is {}.", lookup.summary()));
            self.frames.push(json!({
                "chapter": (at == 0).then(|| format!("Lookup {}: {}", self.lookups.len() + 1, lookup.summary())),
                "when": format!("lookup of {} · {} so far", lookup.title, several(reads, "read")),
                "title": format!("{} — {}", step.name, step.text),
                "text": format!("{}{}", captions::of_step(step.event), answer.unwrap_or_default()),
                "panels": panels,
                "hashes": tree.and_then(|tree| hashes(step, tree)),
                "step": [self.lookups.len(), at],
            }));
        }
        self.lookups.push(listed.into());
    }
}

fn moved(io: &IoCounts) -> String {
    format!("it has read {} and written {}.", several(io.reads(), "page"), figure(io.writes()))
}

/// The bits of p, d and s that a step asks a gadget for.
fn hashes(step: &Step, tree: &Tree) -> Option<Vec<String>> {
    let Some(Event::Query { hashes, .. }) = step.event else { return None };
    let widths = tree.shape_at(step.place.as_ref()?.gadget.as_ref()?).hash_bits;
    let fields = ["p", "d", "s"].into_iter().zip(hashes).zip(widths).filter(|(_, bits)| *bits > 0);
    Some(
        fields.map(|((name, hash), bits)| format!("{name} = {hash:00$b}", bits as usize)).collect(),
    )
}
