//! `emdict explain`: runs one dictionary while watching it, and says what it is and what it did.
//!
//! The only sources are the dictionary's events and its description: nothing here works out a size
//! or a page on its own.
//!
//! drive -> film -> captions, picture -> lookup -> tree; then sections, and html

mod captions;
mod drive;
mod film;
mod html;
mod key;
mod lookup;
mod picture;
mod sections;
mod tree;

pub(crate) use drive::explain;
pub(crate) use html::page;
pub(crate) use key::KeyChoice;
pub(crate) use sections::{Section, sections};

use crate::output::number::Style;

/// A count with its digits grouped.
fn figure(count: impl Into<serde_json::Value>) -> String {
    Style::Auto.show(&count.into(), None)
}

/// The same before a noun, which is given in the singular.
fn several(count: impl Into<serde_json::Value>, noun: &str) -> String {
    match (figure(count), noun) {
        (one, _) if one == "1" => format!("1 {noun}"),
        (many, "entry") => format!("{many} entries"),
        (many, "match") => format!("{many} matches"),
        (many, _) => format!("{many} {noun}s"),
    }
}
