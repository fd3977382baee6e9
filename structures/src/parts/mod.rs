//! What the families and the store are built from: cells, tables in hash order, filters, merge
//! schedules and sorting. Nothing here knows of a dictionary or its options.

pub(crate) mod budget;
pub(crate) mod cells;
pub(crate) mod elias_fano;
mod extent;
pub(crate) mod filter;
mod hot;
mod page_map;
pub(crate) mod quotiented;
pub(crate) mod schedule;
mod search;
mod sort;

pub(crate) use extent::{Extent, ExtentReader, ExtentWriter, Route, cut_at_pages};
pub(crate) use hot::HotRecords;
pub(crate) use page_map::{PageMap, most_shifts, pages_for, second_read_chance};
pub(crate) use search::largest_where;
pub(crate) use sort::Sorter;
