//! The tiles of a baked set, which are sent as they are stored and never encoded again.

use std::{sync::Arc, time::Duration};

use axum::http::{HeaderMap, header};

use super::{
    Service,
    cache::{Encoded, TextureKey},
    coding::Coding,
    in_turn,
    original::{self, Baked, Tile},
    problem::{Answer, Problem},
    recipe, reply, response,
};
use crate::basics::{Error, Limits, Result};
use crate::codec::Format;
use crate::container::{Container, Texture, WriteOptions};

fn parameter(query: &str, wanted: &str) -> Option<String> {
    let mut pairs = form_urlencoded::parse(query.as_bytes());
    let found = pairs.find(|(name, value)| name == wanted && !value.is_empty());
    found.map(|(_, value)| value.into())
}

/// Refuses a request for another file or format than the stored one.
pub(super) fn check(baked: &Baked, extension: Option<&str>, query: &str) -> Answer<()> {
    let format = parameter(query, "format").map(|name| name.parse::<Format>());
    let format = format.transpose().map_err(Problem::bad_request)?;
    let is_own = |name: &str| {
        name.parse()
            .is_ok_and(|asked: Container| asked == baked.container)
    };
    if extension.is_none_or(is_own) && (format.is_none() || format == baked.format) {
        return Ok(());
    }
    let stored = baked
        .format
        .map_or("another format".into(), |format| format.to_string());
    Err(Problem::bad_request(format_args!(
        "the source is baked, as {stored} in .{} files, and gives only those",
        baked.container
    )))
}

/// The same blocks in a KTX2 file without supercompression, which a browser cannot undo.
fn plain(file: &[u8], limits: &Limits) -> Result<Vec<u8>> {
    let mut plain = Vec::new();
    Texture::read(file, limits)?.write(&mut plain, &WriteOptions::new(Container::Ktx2))?;
    Ok(plain)
}

/// The stored file, in a content coding unless it is compressed already.
pub(super) async fn respond(
    service: &Arc<Service>,
    (tile, baked): (&Tile, &Baked),
    headers: &HeaderMap,
    query: &str,
    keep: bool,
) -> Answer {
    let expand = match parameter(query, "supercompression").as_deref() {
        None => false,
        Some("none") => baked.is_supercompressed,
        Some(_) => return Err(Problem::bad_request("supercompression can only be none")),
    };
    let coding = match baked.is_supercompressed && !expand {
        true => Coding::Identity,
        false => Coding::accepted(headers),
    };
    let mut response = if coding == Coding::Identity && !expand {
        reply::original(headers, tile)
    } else {
        // No image has this digest, so the key is no encoded texture's.
        let key = TextureKey {
            image: original::digest(&[&tile.digest[..], &[expand.into()]].concat()),
            recipe: recipe::for_tile(baked.container, "")?,
            coding,
        };
        match reply::not_modified(headers, || key.etag()) {
            Some(unchanged) => unchanged,
            None => {
                let texture = repacked(service, &key, tile, expand, keep).await?;
                reply::texture(&key, &texture, None)
            }
        }
    };
    response::set(&mut response, header::VARY, "accept-encoding");
    Ok(response)
}

async fn repacked(
    service: &Arc<Service>,
    key: &TextureKey,
    tile: &Tile,
    expand: bool,
    keep: bool,
) -> Answer<Arc<Encoded>> {
    if let Some(texture) = service.cache.texture(key) {
        return Ok(texture);
    }
    let (this, own, file) = (service.clone(), key.clone(), tile.bytes.clone());
    let make = async move {
        let (coding, limits) = (own.coding, this.settings.tile_limits());
        let pack = move || {
            let plain = expand.then(|| plain(&file, &limits)).transpose()?;
            Ok(coding
                .pack(plain.as_deref().unwrap_or(&file))
                .map_err(Error::Io)?)
        };
        let texture = Encoded::new(in_turn(&this.packers, pack).await?, own.etag());
        if keep {
            this.cache.keep_texture(own, &texture);
        }
        Ok((texture, Duration::ZERO))
    };
    Ok(service.cache.making.join(key.clone(), make).await?.0)
}
