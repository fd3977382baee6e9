//! Ctrl-C keeps finished rows and removes scratch files.

use std::process::{Child, Command, Stdio};
use std::{fs, thread, time::Duration};

use crate::{Folder, parse};

fn wait_until(child: &mut Child, ready: impl Fn() -> bool) {
    while !ready() {
        assert!(child.try_wait().unwrap().is_none(), "it ended early");
        thread::sleep(Duration::from_millis(10));
    }
}

fn interrupt(mut child: Child) {
    let sent = Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status();
    assert!(sent.unwrap().success());
    // `wait` would close standard input first, and so let a reader of it go on.
    let _input = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
fn a_run_keeps_its_finished_rows_and_its_file_to_itself() {
    let folder = Folder::new();
    folder.write("e.toml", "variants = 'paper'\nt_min = 4\nbackend = 'file'\nn = [100, 1e8]");
    let mut child = folder.command("run e.toml").stderr(Stdio::null()).spawn().unwrap();
    let lines =
        || fs::read_to_string(folder.path("e.jsonl")).unwrap_or_default().matches('\n').count();
    wait_until(&mut child, || lines() == 2);
    let second = folder.command("run e.toml").output().unwrap();
    interrupt(child);
    assert!(String::from_utf8_lossy(&second.stderr).contains("another run is writing"));
    assert_eq!(parse(&folder.read("e.jsonl"))[1]["n"], 100);
    assert_eq!((lines(), folder.entries("tmp")), (2, 0));
}

#[test]
fn a_replay_that_waits_for_input_leaves_nothing() {
    let folder = Folder::new();
    let mut child =
        folder.command("replay -").stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(&mut child, || folder.entries("tmp") > 0);
    interrupt(child);
    assert_eq!(folder.entries("tmp"), 0);
}
