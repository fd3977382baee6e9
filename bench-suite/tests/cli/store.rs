//! `dump`, `load` and `repair`, on a store that `replay` leaves.

use crate::Folder;
use std::fs::File;

#[test]
fn a_store_survives_a_dump_and_the_loss_of_its_head() {
    let folder = Folder::new();
    folder.write(
        "ops.txt",
        (0..3000).map(|key| format!("INSERT k{}\n", key % 2000)).collect::<String>(),
    );
    folder.succeed("replay ops.txt --variants tuned --backend file --dir first");
    let dump =
        folder.command("dump first").stdout(File::create(folder.path("records")).unwrap()).status();
    let load =
        folder.command("load second").stdin(File::open(folder.path("records")).unwrap()).output();
    assert!(dump.unwrap().success() && load.unwrap().stderr.starts_with(b"2000 records"));
    std::fs::remove_file(folder.path("second/emdict.head")).unwrap();
    assert!(folder.succeed("repair second --output third").0.contains("the head is lost"));
    assert!(folder.succeed("check third").0.contains("live keys       2000"));
}
