//! The shape of `src`: imports run down the layers, name their owners, and form no cycle.

mod imports;
mod tokens;

use std::collections::{BTreeMap, BTreeSet};

use imports::{Import, Module, Tree};

/// Lowest first. A layer imports only from itself and from earlier rows.
const LAYERS: [&[&str]; 9] = [
    &["basics"],
    &["device"],
    &["texture"],
    &["codec"],
    &["container"],
    &["lightmap", "mesh"],
    &["compressor"],
    &["parity"],
    &["tool"],
];

fn row_of(name: &str) -> Option<usize> {
    LAYERS.iter().position(|row| row.contains(&name))
}

fn through_the_root(tree: &Tree) -> Vec<String> {
    let imports = tree.imports().into_iter();
    let rootward = imports.filter(|import| {
        import
            .path
            .first()
            .is_none_or(|name| row_of(name).is_none())
    });
    rootward.map(|import| import.to_string()).collect()
}

/// Tests may look upward, as one that lists every kernel does.
fn upward(tree: &Tree) -> Vec<String> {
    let is_upward = |import: &Import| {
        let (from, to) = (
            &import.from[0],
            import.path.first().unwrap_or(&import.from[0]),
        );
        !import.in_test && from != to && row_of(to) >= row_of(from)
    };
    tree.imports()
        .into_iter()
        .filter(is_upward)
        .map(|import| import.to_string())
        .collect()
}

/// The imports that lie on a cycle among the files and subfolders of one folder. A name that
/// `mod.rs` passes on counts as its owner's. `mod.rs` itself joins its files, and is not one of them.
fn on_cycles(tree: &Tree) -> Vec<String> {
    let mut edges = BTreeMap::<(Module, Module), String>::new();
    for import in tree.imports().into_iter().filter(|import| !import.in_test) {
        let owner = tree.owner(&import.path);
        if let Some(fork) = import.from.iter().zip(&owner).position(|(a, b)| a != b) {
            edges.insert(
                (import.from[..=fork].into(), owner[..=fork].into()),
                import.to_string(),
            );
        }
    }
    let reaches = |start: &Module, goal: &Module| {
        let (mut visited, mut open) = (BTreeSet::new(), vec![start]);
        while let Some(module) = open.pop() {
            if visited.insert(module) {
                open.extend(
                    edges
                        .keys()
                        .filter(|(from, _)| from == module)
                        .map(|(_, to)| to),
                );
            }
        }
        visited.contains(goal)
    };
    let cyclic = edges.iter().filter(|((from, to), _)| reaches(to, from));
    cyclic.map(|(_, import)| import.clone()).collect()
}

fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "\n{}\n", faults.join("\n"));
}

#[test]
fn the_top_level_is_the_layers() {
    let tree = Tree::of_the_crate();
    let found: BTreeSet<_> = tree.modules().map(|module| &*module[0]).collect();
    assert_eq!(found, LAYERS.concat().into_iter().collect());
    assert!(tree.imports().len() > 1000);
}

#[test]
fn no_module_imports_through_the_crates_root() {
    assert_none(&through_the_root(&Tree::of_the_crate()));
}

#[test]
fn no_layer_imports_from_one_above_or_beside_it() {
    assert_none(&upward(&Tree::of_the_crate()));
}

#[test]
fn no_folder_has_a_cycle_among_its_files() {
    assert_none(&on_cycles(&Tree::of_the_crate()));
}

#[test]
fn each_kind_of_fault_is_found_however_it_is_spelt() {
    let tree = Tree::new([
        (
            "mesh/mod.rs",
            "mod a; mod b; mod c; pub(crate) use b::{Bee as B};",
        ),
        (
            "mesh/a.rs",
            "use super::{B, self}; // crate::tool::X\n const S: &str = \"crate::Y\";",
        ),
        (
            "mesh/b.rs",
            "pub(in crate::mesh) fn f<'a>(c: char) { c == '\"'; super::c::d::g::<u8>() }",
        ),
        ("mesh/c/mod.rs", "mod d; use crate::{Image, lightmap::*};"),
        (
            "mesh/c/d.rs",
            "use crate::mesh::a; #[cfg(test)] mod tests { use crate::tool::T; use super::super::*; }",
        ),
        (
            "mesh/e.rs",
            "use super::a::A; macro_rules! m { () => { $crate::parity::P }; }",
        ),
    ]);
    assert_eq!(through_the_root(&tree), ["mesh::c uses crate::Image"]);
    assert_eq!(
        upward(&tree),
        [
            "mesh::c uses crate::lightmap",
            "mesh::e uses crate::parity::P"
        ]
    );
    assert_eq!(
        on_cycles(&tree),
        [
            "mesh::a uses crate::mesh::B",
            "mesh::b uses crate::mesh::c::d::g",
            "mesh::c::d uses crate::mesh::a"
        ]
    );
}
