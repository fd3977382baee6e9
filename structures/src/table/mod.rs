//! What all tables in hash order share: how a hash finds its page, how pages are written and read in
//! sequence, how words are sorted, and the filters that stand in front of them.

mod extent;
pub(crate) mod filter;
mod page_map;
mod sort;

pub(crate) use extent::{Extent, ExtentReader, ExtentWriter, Route, cut_at_pages};
pub(crate) use page_map::{PageMap, most_shifts, pages_for, second_read_chance};
pub(crate) use sort::Sorter;
