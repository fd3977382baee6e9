//! Imports point one way, as `docs/architecture.md` draws them.

use std::path::Path;

/// Each module of the crate, and the others that it may name.
const MAY_IMPORT: &[(&str, &[&str])] = &[
    ("parts", &[]),
    ("options.rs", &["parts"]),
    ("store", &["options", "parts"]),
    ("paper", &["store", "options", "parts"]),
    ("tuned", &["store", "options", "parts"]),
    ("baselines", &["store", "options", "parts"]),
];

/// What follows each `crate::` in the code under `path`, its tests and comments aside.
fn imports(path: &Path) -> Vec<(String, String)> {
    if path.is_dir() {
        return path
            .read_dir()
            .unwrap()
            .flat_map(|entry| imports(&entry.unwrap().path()))
            .collect();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let code = text.lines().take_while(|line| !["#[test]", "#[cfg(test)]"].contains(line));
    let code = code.filter(|line| !line.trim_start().starts_with("//"));
    let is_test = path.file_stem().is_some_and(|stem| stem == "tests");
    let named = code.filter(|_| !is_test).flat_map(|line| line.split("crate::").skip(1));
    named.map(|rest| (path.display().to_string(), rest.to_owned())).collect()
}

#[test]
fn no_module_imports_one_above_or_beside_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for &(module, allowed) in MAY_IMPORT {
        let found = imports(&source.join(module));
        assert!(!found.is_empty(), "{module} has no imports to check");
        for (file, import) in found {
            let is_allowed = allowed.iter().chain([&module]).any(|name| import.starts_with(name));
            assert!(is_allowed, "{file} imports crate::{import}");
        }
    }
    for (file, import) in imports(&source.join("paper/gadget")) {
        assert!(!import.starts_with("paper::tree"), "{file} imports the tree");
    }
}
