//! `new`. The template is compiled here, and its own test runs.

use std::path::Path;

use crate::Folder;

#[allow(dead_code)]
#[path = "../../src/cli/new/template.rs"]
mod template;

#[test]
fn a_new_crate_depends_on_this_checkout_and_overwrites_nothing() {
    let folder = Folder::new();
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    assert!(folder.succeed("new mine").0.contains(checkout.to_str().unwrap()));
    let manifest: toml::Table = folder.read("mine/Cargo.toml").parse().unwrap();
    for name in ["emdict", "emdict-bench"] {
        let path = Path::new(manifest["dependencies"][name]["path"].as_str().unwrap());
        let theirs = std::fs::read_to_string(path.join("Cargo.toml")).unwrap();
        assert!(theirs.contains(&format!("[package]\nname = \"{name}\"")), "{theirs}");
    }
    assert_eq!(folder.read("mine/src/main.rs"), include_str!("../../src/cli/new/template.rs"));

    folder.write("mine/src/main.rs", "edited");
    folder.fail("new mine", "mine is not empty");
    assert_eq!(folder.read("mine/src/main.rs"), "edited");
    folder.fail("new other --source tmp", "tmp is no checkout of emdict");
    assert!(!folder.path("other").exists());
}
