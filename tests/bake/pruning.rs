//! What `--prune` removes, and that a dry run foretells it.

use std::fs;

use crate::{assets::KINDS, support::*};

/// Prunes after a dry run, which must list the same files. Gives their names.
#[track_caller]
fn prune(scratch: &Scratch) -> String {
    let removed = |flags| {
        let lines = scratch.bake(flags).0.into_iter();
        let lines = lines.filter(|line| line["status"] == "removed");
        let mut names: Vec<_> = lines
            .map(|line| line["output"].as_str().unwrap().to_owned())
            .collect();
        names.sort();
        names.join(" ")
    };
    let before = scratch.tree("out");
    let foretold = removed("--prune --dry-run");
    assert!(scratch.tree("out") == before);
    assert_eq!(removed("--prune"), foretold);
    foretold
}

#[test]
fn a_rename_that_changes_only_case_leaves_one_output() {
    let scratch = Scratch::new();
    scratch.write("art/Stone/Rock.png", &png(1, 16));
    scratch.bake("");
    fs::rename(
        scratch.path("art/Stone/Rock.png"),
        scratch.path("art/Stone/rock.png"),
    )
    .unwrap();
    prune(&scratch);
    assert_eq!(scratch.names("out").to_lowercase(), "stone/rock.ktx2");
    fs::rename(scratch.path("art/Stone"), scratch.path("art/stone")).unwrap();
    prune(&scratch);
    assert_eq!(scratch.names("out").to_lowercase(), "stone/rock.ktx2");
    assert_eq!(scratch.bake("").counts(), [0, 1, 0]);
}

/// A link stands in for a file system that takes two spellings as one name.
#[cfg(target_os = "linux")]
#[test]
fn an_old_name_that_is_the_new_file_stays() {
    let scratch = Scratch::new();
    scratch.write("art/Stone/rock.png", &png(1, 16));
    scratch.bake("");
    fs::rename(scratch.path("art/Stone"), scratch.path("art/stone")).unwrap();
    std::os::unix::fs::symlink("Stone", scratch.path("out/stone")).unwrap();
    assert_eq!(prune(&scratch), "");
    assert!(scratch.path("out/stone/rock.ktx2").exists());
}

#[test]
fn a_dry_run_lists_what_rebuilding_would_leave_over() {
    let scratch = Scratch::new();
    scratch.add_model_and_day();
    fs::remove_dir_all(scratch.path("art/light")).unwrap();
    (0..2).for_each(|y| scratch.write(&format!("art/map/1/0/{y}.png"), &png(y, 16)));
    let manifest = |mesh: &str, rest: &str| {
        let text = format!(
            "edges = 'clamp'\n{}{rest}",
            KINDS.replace("ratios = [1, 0.5]\ntextures = true", mesh)
        );
        scratch.write("art/texkiln.toml", text.as_bytes());
    };
    let (maps, tiles) = (
        "ratios = [1, 0.5, 0.2]\nseparate = true\ntextures = true",
        "[[rule]]\nmatch = 'map'\nkind = 'tiles'\n",
    );
    manifest(maps, &format!("{tiles}[target.a]\n[target.b]"));
    scratch.bake("");

    manifest(maps, &format!("{tiles}[target.a]"));
    assert_eq!(
        prune(&scratch).replace("b/", "a/"),
        scratch
            .tree("out")
            .into_keys()
            .collect::<Vec<_>>()
            .join(" ")
    );
    manifest(&maps.replace(", 0.2", ""), &format!("{tiles}[target.a]"));
    assert_eq!(prune(&scratch), "a/models/arm-lod2.glb");
    manifest(
        "ratios = [1, 0.5]\nseparate = true",
        &format!("{tiles}[target.a]"),
    );
    assert_eq!(prune(&scratch), "a/models/arm-0.ktx2 a/models/arm-1.ktx2");
    fs::remove_file(scratch.path("art/map/1/0/1.png")).unwrap();
    assert_eq!(prune(&scratch), "a/map/1/0/1.ktx2");

    // A tile and a single image can have one name and the same bytes, and then it stays.
    manifest("ratios = [1, 0.5]\nseparate = true", "[target.a]");
    assert_eq!(prune(&scratch), "a/map/metadata.json");
    manifest(
        "ratios = [1, 0.5]\nseparate = true",
        &format!("{tiles}[target.a]"),
    );
    assert_eq!(prune(&scratch), "");
    assert_eq!(scratch.names("out/a/map"), "1/0/0.ktx2 metadata.json");
}
