//! One file as a bake's whole input.

use std::fs;

use rusqlite::Connection;

use crate::support::*;

#[test]
fn a_lone_set_image_or_model_is_baked_as_it_would_be_in_a_project() {
    let scratch = Scratch::with_art(1);
    let db = Connection::open(scratch.path("art/city.mbtiles")).unwrap();
    db.execute_batch("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        .unwrap();
    db.execute("INSERT INTO tiles VALUES (0, 0, 0, ?)", [png(1, 16)])
        .unwrap();
    scratch.write(
        "art/a.obj",
        b"mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n",
    );
    scratch.write("art/a.mtl", b"newmtl m\nKd 1 0 0\n");
    let ortho = fs::read(format!(
        "{}/fixtures/imagery/webp.tif",
        env!("CARGO_MANIFEST_DIR")
    ));
    scratch.write("art/ortho.tif", &ortho.unwrap());
    let rules = "[[rule]]\nmatch = ['*.mbtiles', '*.tif']\nkind = 'tiles'\n[[rule]]\nmatch = '*.obj'\nkind = 'mesh'";
    scratch.write("art/texkiln.toml", rules.as_bytes());
    let whole = scratch.bake_to("art -o whole -q fast", 0);
    assert_eq!(whole.line("ortho.mbtiles")["tiles"]["tiles"], 6);

    // Pruning spares what other lone files were baked to.
    for built in [1, 0] {
        for name in ["city.mbtiles", "0.png", "a.obj", "ortho.tif"] {
            let baked = scratch.bake_to(&format!("art/{name} -o out -q fast --prune"), 0);
            assert_eq!(baked.counts(), [built, 1 - built, 0], "{name}");
        }
    }
    assert_eq!(
        scratch.names("out"),
        "0.ktx2 a.glb city.mbtiles ortho.mbtiles"
    );
    assert!(scratch.tree("out") == scratch.tree("whole"));

    scratch.bake_to("map.png -o here -q fast", 0);
    assert_eq!(scratch.names("here"), "map.ktx2");
    let again = scratch.bake_to("out/city.mbtiles -o here", 1);
    assert!(
        again
            .text("city.mbtiles", "error")
            .contains("textures already")
    );
    scratch.write("blob.zip", b"PK\x03\x04\xff\xfe");
    scratch.fails(
        "bake blob.zip -o out",
        1,
        &["blob.zip", "no image, model, lightmap or tile set"],
    );
}
