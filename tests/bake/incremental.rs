//! What is rebuilt and removed, and what kills, races and shards leave behind.

use std::fs::{self, File};

use crate::support::*;

#[test]
fn a_folder_is_mirrored_with_the_bytes_of_encode_on_either_back_end() {
    let scratch = Scratch::with_art(3);
    scratch.write("art/deep/er/a.b.png", &scratch.read("sprite.png"));
    scratch.write("art/notes.txt", b"no image");
    scratch.write("art/.hidden/x.png", &png(9, 8));
    scratch.ok("encode art -o plain/ -q fast --mips");
    assert_eq!(scratch.bake("-q fast --mips").counts(), [4, 0, 0]);
    assert_eq!(
        scratch.names("out"),
        "0.ktx2 1.ktx2 2.ktx2 deep/er/a.b.ktx2"
    );
    scratch.bake_to("art -o gpu -q fast --mips --backend gpu", 0);
    scratch.bake_to("art -o lean -q fast --mips --threads 1 --memory 1K", 0);
    for folder in ["out", "gpu", "lean"] {
        assert!(scratch.tree(folder) == scratch.tree("plain"), "{folder}");
    }
}

#[test]
fn only_contents_and_options_decide_what_is_rebuilt() {
    let scratch = Scratch::with_art(5);
    scratch.bake("");
    let good = scratch.tree("out");
    // Saying a default, or a setting of another kind, and saving a file again change nothing.
    scratch.write("art/0.png", &png(0, 32));
    assert_eq!(
        scratch.bake("-f bc7 -q balanced --set snr=30").counts(),
        [0, 5, 0]
    );

    // The same length and time, with other bytes.
    let time = scratch
        .path("out/1.ktx2")
        .metadata()
        .unwrap()
        .modified()
        .unwrap();
    let mut altered = good["1.ktx2"].clone();
    *altered.last_mut().unwrap() ^= 1;
    scratch.write("out/1.ktx2", &altered);
    File::options()
        .write(true)
        .open(scratch.path("out/1.ktx2"))
        .unwrap()
        .set_modified(time)
        .unwrap();
    fs::remove_file(scratch.path("out/2.ktx2")).unwrap();
    scratch.write("art/3.png", &png(33, 32));
    scratch.write("art/5.png", &png(5, 32));

    let before = scratch.tree("out/.texkiln");
    let dry = scratch.bake(if cfg!(unix) {
        "--dry-run"
    } else {
        "--dry-run --verify"
    });
    assert_eq!(dry.counts(), [4, 2, 0]);
    for (output, reason) in [
        ("1.ktx2", "altered"),
        ("2.ktx2", "missing"),
        ("3.ktx2", "input changed"),
        ("5.ktx2", "new"),
    ] {
        assert!(dry.text(output, "reason").contains(reason), "{output}");
    }
    assert!(scratch.read("out/1.ktx2") == altered && scratch.tree("out/.texkiln") == before);

    assert_eq!(scratch.bake("--verify").counts(), [4, 2, 0]);
    assert!(
        scratch.read("out/1.ktx2") == good["1.ktx2"]
            && scratch.read("out/3.ktx2") != good["3.ktx2"]
    );
    assert_eq!(
        scratch.bake("-q fast").text("0.ktx2", "reason"),
        "its options changed"
    );
    assert_eq!(scratch.bake("-q fast --force").counts(), [6, 0, 0]);

    let ledger = String::from_utf8(scratch.read("out/.texkiln/ledger.jsonl")).unwrap();
    assert_eq!(ledger.lines().count(), 7);
    scratch.write(
        "out/.texkiln/ledger.jsonl",
        ledger
            .replace("\"revision\":\"", "\"revision\":\"old-")
            .as_bytes(),
    );
    assert!(
        scratch
            .bake("-q fast")
            .text("0.ktx2", "reason")
            .contains("encoder changed")
    );

    scratch.bake_to("art -o nowhere --dry-run", 0);
    assert!(!scratch.path("nowhere").exists());
}

#[test]
fn a_bad_asset_fails_alone_and_is_tried_again() {
    let scratch = Scratch::with_art(3);
    scratch.write("art/cut.png", &png(1, 32)[..99]);
    scratch.write("art/1.TGA", b"");
    for built in [2, 0] {
        let baked = scratch.bake_to("art -o out", 1);
        assert_eq!(baked.counts(), [built, 2 - built, 3]);
        assert!(baked.text("cut.ktx2", "error").contains("damaged"));
        assert!(
            baked
                .text("1.ktx2", "error")
                .contains("would both be written")
        );
    }
    assert_eq!(scratch.names("out"), "0.ktx2 2.ktx2");
    scratch.fails("bake art -o out", 1, &["cut.png", "3 of 5"]);
}

#[test]
fn inputs_are_never_written_to_and_outputs_are_never_inputs() {
    let scratch = Scratch::with_art(1);
    scratch.fails("bake art -o art/.", 2, &["own folder"]);
    scratch.fails("bake missing -o out", 1, &["missing"]);
    scratch.fails("bake map.png -o .", 2, &["own folder"]);
    for cached in [0, 1] {
        assert_eq!(
            scratch.bake_to("art -o art/built", 0).counts(),
            [1 - cached, cached, 0]
        );
    }
    // Seen from the folder above, this one's output would be its neighbour.
    scratch.write("art/art/0.png", &png(1, 8));
    scratch.write("art/0.ktx2", b"an input");
    let baked = scratch.bake_to("art -o .", 1);
    assert!(
        baked
            .text("art/0.ktx2", "error")
            .contains("among the inputs")
    );
    assert_eq!(scratch.read("art/0.ktx2"), b"an input");
}

#[test]
fn only_its_own_unaltered_files_are_removed_and_only_on_request() {
    let scratch = Scratch::with_art(3);
    scratch.write("art/old/x.png", &png(7, 8));
    scratch.bake("");
    scratch.write("out/mine.ktx2", b"mine");
    scratch.write("out/1.ktx2", b"edited");
    for name in ["0.png", "1.png", "old/x.png"] {
        fs::remove_file(scratch.path("art").join(name)).unwrap();
    }
    scratch.bake("--container dds");
    assert_eq!(
        scratch
            .bake("--container dds --prune --dry-run")
            .0
            .last()
            .unwrap()["removed"],
        3
    );
    assert_eq!(
        scratch.names("out"),
        "0.ktx2 1.ktx2 2.dds 2.ktx2 mine.ktx2 old/x.ktx2"
    );
    scratch.bake("--container dds --prune");
    assert_eq!(
        scratch.list("out"),
        [".texkiln", "1.ktx2", "2.dds", "mine.ktx2"]
    );

    // A ledger that names a file outside the output is not believed.
    let ledger = String::from_utf8(scratch.read("out/.texkiln/ledger.jsonl")).unwrap();
    scratch.write(
        "out/.texkiln/ledger-x.jsonl",
        ledger.replace("2.dds", "../copy.dds").as_bytes(),
    );
    scratch.write("copy.dds", &scratch.read("out/2.dds"));
    scratch.bake("--container dds --prune");
    assert!(scratch.path("copy.dds").exists());
}

#[test]
fn a_kill_leaves_only_whole_files_and_the_next_run_resumes() {
    let scratch = Scratch::new();
    (0..24).for_each(|seed| scratch.write(&format!("art/{seed}.png"), &png(seed, 192)));
    scratch.bake_to("art -o whole", 0);
    let whole = scratch.tree("whole");
    let mut bake =
        Process::start(scratch.command("bake art -o out --json --threads 1 --memory 1K"));
    (0..3).for_each(|_| _ = bake.wait_for("built"));
    drop(bake);
    let left = scratch.tree("out");
    assert!(
        left.iter()
            .all(|(name, bytes)| whole.get(name) == Some(bytes))
    );
    // As if the kill had come in the middle of a line.
    let ledger = [
        &scratch.read("out/.texkiln/ledger.jsonl")[..],
        b"{\"name\":\"9.kt",
    ]
    .concat();
    scratch.write("out/.texkiln/ledger.jsonl", &ledger);
    let [built, cached, _] = scratch.bake("").counts();
    assert!(cached >= 3 && built + cached == 24 && scratch.tree("out") == whole);
    assert_eq!(scratch.list("out/.texkiln"), ["ledger.jsonl", "lock"]);
}

#[test]
fn a_second_bake_waits_for_the_first() {
    let scratch = Scratch::with_art(20);
    scratch.write("out/.texkiln/lock", b"");
    let lock = File::open(scratch.path("out/.texkiln/lock")).unwrap();
    lock.lock().unwrap();
    let mut bakes = [0, 1].map(|_| Process::start(scratch.command("bake art -o out --json")));
    bakes
        .iter_mut()
        .for_each(|bake| _ = bake.wait_for("waiting for another bake"));
    assert_eq!(scratch.names("out"), "");
    drop(lock);
    let mut counts = bakes.map(|mut bake| (bake.finish(), bake.baked().counts()));
    counts.sort();
    assert_eq!(counts, [(Some(0), [0, 20, 0]), (Some(0), [20, 0, 0])]);
}

#[test]
fn shards_share_out_the_work_in_one_folder_or_in_several() {
    let scratch = Scratch::with_art(30);
    let shard =
        |k| Process::start(scratch.command(&format!("bake art -o out --json --shard {k}/3")));
    let built = [1, 2, 3].map(shard).map(|mut bake| {
        assert_eq!(bake.finish(), Some(0));
        bake.baked().counts()[0]
    });
    assert!(
        built.iter().sum::<u64>() == 30 && !built.contains(&0),
        "{built:?}"
    );
    assert_eq!(scratch.bake("--prune").counts(), [0, 30, 0]);

    // As a CI matrix would: apart, and then copied together.
    for part in ["1/2", "2/2"] {
        scratch.bake_to(&format!("art -o part{part} --shard {part}"), 0);
        for below in ["", "/.texkiln"] {
            for (name, bytes) in scratch.tree(&format!("part{part}{below}")) {
                scratch.write(&format!("joined{below}/{name}"), &bytes);
            }
        }
    }
    assert_eq!(scratch.bake_to("art -o joined", 0).counts(), [0, 30, 0]);
    assert!(scratch.tree("joined") == scratch.tree("out"));
    for wrong in ["0/2", "3/2", "1", "1/0"] {
        scratch.fails(
            &format!("bake art -o out --shard {wrong}"),
            2,
            &["count from 1"],
        );
    }
}

#[test]
fn the_state_of_version_1_is_understood_and_a_later_one_is_refused() {
    let scratch = Scratch::with_art(1);
    let golden = format!("{}/fixtures/bakes/v1", env!("CARGO_MANIFEST_DIR"));
    for (name, bytes) in scratch.tree(&golden) {
        scratch.write(
            &format!("out/{}", name.replace("state/", ".texkiln/")),
            &bytes,
        );
    }
    scratch.write("out/set/0/notes.txt", b"mine");
    assert_eq!(scratch.bake("--prune").0.last().unwrap()["removed"], 3);
    assert_eq!(scratch.names("out"), "0.ktx2 set/0/notes.txt");
    scratch.write("out/.texkiln/ledger.jsonl", b"{\"texkiln_ledger\":2}\n");
    scratch.fails("bake art -o out", 1, &["ledger.jsonl", "newer texkiln"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_it_with_a_message_and_no_unfinished_file() {
    let scratch = Scratch::new();
    (0..100).for_each(|seed| scratch.write(&format!("art/{seed}.png"), &scratch.read("photo.png")));
    // A test runner may have started us with the signal ignored.
    let mut command = std::process::Command::new("env");
    command
        .current_dir(scratch.path(""))
        .args(["--default-signal=INT", env!("CARGO_BIN_EXE_texkiln")]);
    command.args("bake art -o out -q best --json --memory 1K".split(' '));
    let mut bake = Process::start(command);
    bake.wait_for("built");
    bake.signal("INT");
    bake.wait_for("interrupted");
    assert_eq!(bake.finish(), Some(130));
    let mut files = scratch.tree("out").into_values();
    let first = files.next().unwrap();
    assert!(files.all(|file| file == first));
    assert!(!scratch.names("out/.texkiln").contains("scratch"));
}
