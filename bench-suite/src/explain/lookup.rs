//! From the events of one lookup to its steps, each with the pages that it moved.

use emdict::storage::FileId;
use emdict::watch::{Description, Event, PartKind};
use emdict::{IoCounts, Purpose};

use super::tree::{Place, Tree, t};
use super::{figure, several};

pub(super) struct Lookup {
    pub title: String,
    pub is_present: bool,
    pub steps: Vec<Step>,
    /// As the pager counted them.
    pub io: IoCounts,
}

#[derive(Clone, Copy)]
pub(super) struct Transfer {
    pub is_write: bool,
    /// The file and the first page, if the dictionary tells them.
    pub at: Option<(FileId, u64)>,
    pub pages: u64,
    pub purpose: Purpose,
}

/// A partition or a shard, and one of its parts by kind and id.
#[derive(Clone, Copy, Default)]
pub(super) struct Spot {
    pub partition: Option<usize>,
    pub shard: Option<usize>,
    pub part: Option<(PartKind, u64)>,
}

#[derive(Clone, Default)]
pub(super) struct Step {
    pub name: String,
    pub text: String,
    pub transfers: Vec<Transfer>,
    pub place: Option<Place>,
    pub spot: Spot,
    /// The event that began it.
    pub event: Option<Event>,
}

struct Narrator<'a> {
    description: &'a Description,
    steps: Vec<Step>,
    spot: Spot,
    /// The index is being made again, so events in it are not the lookup's.
    is_maintaining: bool,
}

/// `description` is the dictionary's before the lookup.
pub(super) fn steps(
    events: &[Event],
    description: &Description,
    mut tree: Option<&mut Tree>,
) -> Vec<Step> {
    let mut narrator =
        Narrator { description, steps: Vec::new(), spot: Spot::default(), is_maintaining: false };
    for &event in events {
        if let Some(tree) = &mut tree {
            tree.follow(event);
        }
        narrator.hear(event, tree.as_deref());
    }
    if narrator.steps.is_empty() { steps_by_purpose(&IoCounts::default()) } else { narrator.steps }
}

/// For a dictionary that has no events.
pub(super) fn steps_by_purpose(io: &IoCounts) -> Vec<Step> {
    let both = |&purpose| {
        [(false, io.reads_for(purpose)), (true, io.writes_for(purpose))]
            .map(|(is_write, pages)| Transfer { is_write, at: None, pages, purpose })
    };
    let moved = Purpose::ALL.iter().flat_map(both).filter(|transfer| transfer.pages > 0);
    vec![Step { transfers: moved.collect(), ..Step::plain("lookup", "searches") }]
}

impl Step {
    fn plain(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.to_owned(), ..Self::default() }
    }

    fn is_in_records(&self) -> bool {
        matches!(self.event, Some(Event::SearchRecords { .. }))
    }

    fn outcome(&self, matches: usize) -> String {
        match (self.event, matches) {
            (Some(Event::SearchRecords { is_open: true, .. }), 0) => "not there".to_owned(),
            (Some(Event::SearchRecords { .. }), 1..) => "the key's newest record".to_owned(),
            (Some(Event::SearchLog { is_tail: true, .. } | Event::SearchBase { .. }), 0) => {
                "no match".to_owned()
            }
            (_, 0) => "false positive".to_owned(),
            _ => several(matches, "match"),
        }
    }
}

impl Narrator<'_> {
    fn hear(&mut self, event: Event, tree: Option<&Tree>) {
        match event {
            Event::Moved { is_write, file, first, pages, purpose } => {
                return self.moved(Transfer { is_write, at: Some((file, first)), pages, purpose });
            }
            Event::NewTree | Event::EmptyBuffer { .. } => self.is_maintaining = true,
            Event::Partition { .. } => self.is_maintaining = false,
            _ => {}
        }
        if self.is_maintaining {
            return;
        }
        if let (Event::Matches(matches), Some(step)) = (event, self.steps.last_mut()) {
            step.text = format!("{}: {}", step.text, step.outcome(matches));
        } else if let Some(step) = tree.and_then(|tree| in_tree(event, tree)) {
            self.steps.push(Step { event: Some(event), ..step });
        } else if let Some((name, text)) = self.in_store(event) {
            let (spot, event) = (self.spot, Some(event));
            self.steps.push(Step { name, text, spot, event, ..Step::default() });
        }
    }

    fn in_store(&mut self, event: Event) -> Option<(String, String)> {
        let is_partitioned = self.spot.partition.is_some();
        let (part, text) = match event {
            Event::Partition { number } => {
                self.spot.partition = Some(number);
                let all = several(self.description.partitions.len(), "partition");
                return Some((format!("partition {number}"), format!("the key's, of {all}")));
            }
            Event::Shard { number } => {
                self.spot.shard = (!self.description.shards.is_empty()).then_some(number);
                self.spot.part = Some((PartKind::Resident, 0));
                ("in RAM".to_owned(), "searches what is not yet in a run".to_owned())
            }
            Event::Run { id, may_hold } => {
                self.spot.part = Some((PartKind::Run, id));
                let text = if may_hold { "searches it" } else { "its filter rules the key out" };
                (self.run_name(id), text.to_owned())
            }
            Event::SearchRecords { page, is_open } => {
                self.spot.part = Some((PartKind::Log, 0));
                let page =
                    if is_open { "open page".into() } else { format!("page {}", figure(page)) };
                if !is_partitioned {
                    return Some(("record log".to_owned(), page));
                }
                ("young log".to_owned(), page)
            }
            Event::SearchSettled => {
                self.spot.part = Some((PartKind::Base, 0));
                ("base".to_owned(), "searches from the page that the hash gives".to_owned())
            }
            _ => return None,
        };
        let owner = match (self.spot.shard, event) {
            (Some(shard), Event::Shard { .. } | Event::Run { .. }) => format!("shard {shard}"),
            (_, Event::Shard { .. } | Event::Run { .. }) => "index".to_owned(),
            _ => return Some((part, text)),
        };
        Some((format!("{owner} > {part}"), text))
    }

    /// Runs count from the newest.
    fn run_name(&self, id: u64) -> String {
        let Description { shards, partitions, .. } = self.description;
        let named = shards.iter().chain(partitions).find_map(|parts| {
            let runs: Vec<_> = parts.iter().filter(|part| part.kind == PartKind::Run).collect();
            let at = runs.iter().position(|run| run.id == id)?;
            Some(format!("run {} of {}", at + 1, runs.len()))
        });
        named.unwrap_or_else(|| "run".to_owned())
    }

    fn moved(&mut self, transfer: Transfer) {
        let is_upkeep = self.is_maintaining || transfer.purpose == Purpose::Rebuild;
        let upkeep = Step::plain("upkeep", "merging or rebuilding that was due");
        let next = match self.steps.last() {
            Some(last) if is_upkeep && last.name == upkeep.name => None,
            _ if is_upkeep => Some(upkeep),
            None => Some(Step::plain("lookup", "searches")),
            // The index goes on after a false positive.
            Some(last)
                if last.is_in_records()
                    && !transfer.is_write
                    && transfer.purpose != Purpose::RecordLog =>
            {
                let earlier = self.steps.iter().rfind(|step| !step.is_in_records());
                let step = earlier.cloned().unwrap_or_else(|| Step::plain("index", ""));
                Some(Step { text: "searches on".to_owned(), transfers: Vec::new(), ..step })
            }
            Some(_) => None,
        };
        self.steps.extend(next);
        let Some(Step { transfers, .. }) = self.steps.last_mut() else { return };
        match transfers.last_mut().filter(|last| last.is_continued_by(&transfer)) {
            Some(last) => last.pages += transfer.pages,
            None => transfers.push(transfer),
        }
    }
}

impl Lookup {
    pub fn summary(&self) -> String {
        let answer = if self.is_present { "present" } else { "absent" };
        let writes = Some(self.io.writes()).filter(|&pages| pages > 0);
        let writes = writes.map(|pages| format!(" and {}", several(pages, "write")));
        format!(
            "{answer}, after {}{}",
            several(self.io.reads(), "read"),
            writes.unwrap_or_default()
        )
    }
}

impl Transfer {
    /// Such as `index 17` or `log0 3-4`.
    pub fn name(&self) -> String {
        let Some((file, first)) = self.at else { return String::new() };
        let last =
            if self.pages > 1 { format!("-{}", first + self.pages - 1) } else { String::new() };
        format!("{} {first}{last}", file.name().trim_start_matches("emdict."))
    }

    fn is_continued_by(&self, next: &Self) -> bool {
        let after = self.at.map(|(file, first)| (file, first + self.pages));
        (self.is_write, self.purpose, after) == (next.is_write, next.purpose, next.at)
    }
}

fn in_tree(event: Event, tree: &Tree) -> Option<Step> {
    let place = tree.place();
    let text = match event {
        Event::Shrunk { hash } => {
            let bits = tree.shape.entry_bits?[0];
            let text = format!("shrinks to the {bits}-bit hash 0x{hash:00$x}", bits.div_ceil(4));
            return Some(Step::plain("key", &text));
        }
        Event::SearchBuffer => {
            let held = several(tree.shape.buffered, tree.cell());
            return Some(Step::plain("buffer in RAM", &format!("searches its {held}")));
        }
        Event::Node { depth: 0, .. } => "its descriptor is in RAM".to_owned(),
        Event::Node { .. } => "the hash picks this child: its descriptor".to_owned(),
        Event::Query { hashes: [p, d, s], .. } => {
            let shape = tree.shape_at(place.gadget.as_deref()?);
            let shadow = if shape.hash_bits[2] > 0 { format!(", s = {s}") } else { String::new() };
            format!("t = {}: query p = {p}, d = {d}{shadow}", t(shape))
        }
        Event::SearchLog { is_tail: true, .. } => "tail block".to_owned(),
        Event::SearchLog { page, .. } => format!("backpointer to page {page} of its log"),
        Event::SearchBase { is_buffer: true, .. } => "buffer page".to_owned(),
        Event::SearchBase { .. } => "table".to_owned(),
        Event::SearchArray { page } => format!("backpointer to page {page} of its array"),
        _ => return None,
    };
    Some(Step { name: place.name(), text, place: Some(place), ..Step::default() })
}
