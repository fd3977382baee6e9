//! The keys of a declaration that apply only when it is written as LaTeX.

use crate::error::{About, Result};
use crate::keys::Keys;
use crate::output::Latex;

pub(crate) const KEYS: &[&str] = &["booktabs", "caption", "label", "math"];

/// The keys whose text the user wrote for readers to see.
const TITLES: [&str; 11] = [
    "caption", "title", "x_label", "y_label", "columns", "down", "across", "values", "x", "y",
    "series",
];

pub(crate) fn parse(keys: &Keys) -> Result<Latex> {
    let mut latex = Latex::default();
    latex.booktabs = keys.flag("booktabs")?.unwrap_or(false);
    latex.caption = keys.text("caption")?;
    if let Some(label) = keys.text("label")? {
        latex.set_label(label).about("label")?;
    }
    if keys.flag("math")?.unwrap_or(false) {
        for key in TITLES {
            keys.texts(key)?.iter().try_for_each(|text| latex.allow_maths(text)).about(key)?;
        }
        keys.table("cases")?.keys().try_for_each(|name| latex.allow_maths(name)).about("cases")?;
    }
    Ok(latex)
}
