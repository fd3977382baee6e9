//! Embeds `experiments/*.toml`, so that an installed binary runs them by name.

use std::path::Path;
use std::{env, error::Error, fmt::Write, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=experiments");
    let mut names = Vec::new();
    for entry in fs::read_dir("experiments")? {
        let file = entry?.file_name();
        names.extend(file.to_str().and_then(|file| file.strip_suffix(".toml")).map(String::from));
    }
    names.sort();
    let mut list = String::new();
    for name in names {
        let path = format!("/experiments/{name}.toml");
        writeln!(
            list,
            "({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),"
        )?;
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join("experiments.rs"), format!("&[{list}]"))?;
    Ok(())
}
