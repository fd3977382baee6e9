//! One page that needs no other file. All that varies is in one block of JSON, which the script
//! shows as text and never as markup.

use serde_json::{Value, json};

use super::drive::Explanation;
use super::sections::{Section, sections};

const PAGE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
const SCRIPT: &str = include_str!("page/page.js");

pub(crate) fn page(explanation: &Explanation) -> String {
    let (film, sections) = (explanation.film.as_ref(), sections(explanation));
    let has_lookups = film.is_some_and(|film| !film.lookups.is_empty());
    let tables = sections.iter().filter(|section| section.name != "lookup" || !has_lookups);
    let sections: Vec<_> = tables.map(section).collect();
    let data = json!({
        "heading": explanation.heading,
        "frames": film.map_or(&[][..], |film| &film.frames),
        "lookups": film.map_or(&[][..], |film| &film.lookups),
        "sections": sections,
    });
    // Without a `<`, nothing in the data can end its element. It goes in last, so it is not searched.
    let data = data.to_string().replace('<', "\\u003c");
    PAGE.replacen("/* style */", STYLE, 1).replacen("/* script */", SCRIPT, 1).replacen(
        "/* data */",
        &data,
        1,
    )
}

fn section(Section { name, text, table }: &Section) -> Value {
    json!({ "name": name, "text": text, "lines": table.lines(str::to_owned) })
}
