//! Tile sets in one file, as other people's writers make them.

use std::collections::BTreeMap;

use pmtiles::{PmTilesWriter, TileCoord};
use rusqlite::Connection;

use crate::support::Folder;

pub type Tiles = BTreeMap<(u8, u32, u32), Vec<u8>>;

pub fn one_tile(bytes: Vec<u8>) -> Tiles {
    Tiles::from([((0, 0, 0), bytes)])
}

/// Writes MBTiles whose `tiles` is a view, as many tools do.
pub fn write_mbtiles(
    folder: &Folder,
    name: &str,
    keys: &[(&str, &str)],
    tiles: &Tiles,
) -> Connection {
    let db = Connection::open(folder.path(name)).unwrap();
    db.execute_batch(
        "BEGIN; CREATE TABLE metadata (name, value); CREATE TABLE stored (z, x, y, data);
         CREATE VIEW tiles (zoom_level, tile_column, tile_row, tile_data) AS SELECT * FROM stored;",
    )
    .unwrap();
    for &pair in keys {
        db.execute("INSERT INTO metadata VALUES (?, ?)", pair)
            .unwrap();
    }
    for (&(z, x, y), bytes) in tiles {
        let row = (z, x, (1i64 << z) - 1 - i64::from(y), bytes);
        db.execute("INSERT INTO stored VALUES (?, ?, ?, ?)", row)
            .unwrap();
    }
    db.execute_batch("COMMIT").unwrap();
    db
}

pub fn pmtiles(writer: PmTilesWriter, tiles: &Tiles) -> Vec<u8> {
    let mut file = std::io::Cursor::new(Vec::new());
    let mut writer = writer.create(&mut file).unwrap();
    let place = |&(z, x, y): &(u8, u32, u32)| TileCoord::new(z, x, y).unwrap();
    let mut ordered: Vec<_> = tiles.iter().map(|(id, bytes)| (place(id), bytes)).collect();
    ordered.sort_by_key(|(place, _)| pmtiles::TileId::from(*place));
    for (place, bytes) in ordered {
        writer.add_tile(place, bytes).unwrap();
    }
    writer.finalize().unwrap();
    file.into_inner()
}
