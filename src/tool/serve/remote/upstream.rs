//! Single tiles from another server, at a URL template.

use axum::http::{HeaderMap, HeaderValue, header};

use super::bad_gateway;
use super::client::{Client, Query, Reply, answered};
use super::template::Template;
use crate::basics::{Error, Result};
use crate::tool::serve::Settings;
use crate::tool::serve::freshness::Terms;
use crate::tool::serve::original::{Original, Tile};
use crate::tool::serve::problem::{Answer, Problem};
use crate::tool::tiles::packing::{Packing, without_gzip};
use crate::tool::tiles::{Grid, Metadata, TileId, TileKind, elevation_refusal, refuse_extension};

pub(in crate::tool::serve) struct Upstream {
    template: Template,
    client: Client,
    /// The statuses that mean a missing tile.
    missing: Vec<u16>,
    pub metadata: Metadata,
}

impl Upstream {
    pub fn new(url: &str, grid: Grid, settings: &Settings) -> Result<Self> {
        let template = Template::new(url, grid, settings)?;
        let sample = template.sample()?;
        let path = sample.path().to_ascii_lowercase();
        let extension = path.rsplit('.').next().unwrap_or_default();
        refuse_extension("the URL ends", extension)?;
        if let Some(word) = ["terrarium", "terrain-rgb"]
            .iter()
            .find(|w| path.contains(*w))
        {
            return Err(elevation_refusal(&format!("the URL says {word}")));
        }
        let kind = TileKind::named(extension).unwrap_or(TileKind::Png);
        let last = settings.upstream_max_zoom;
        Ok(Self {
            metadata: Metadata::new(grid, [template.min_zoom().min(last), last], kind),
            client: Client::new(&sample, settings)?,
            missing: [204, 404, 410]
                .into_iter()
                .chain(settings.missing_statuses())
                .collect(),
            template,
        })
    }

    /// The host of a template, without its `{s}`.
    pub fn host_of(url: &str, settings: &Settings) -> Result<String> {
        Ok(Template::new(url, Grid::Mercator, settings)?.host)
    }

    pub fn note(&self) -> Option<String> {
        self.client.note.clone()
    }

    /// Fetches a tile, or confirms a `stale` one.
    pub async fn fetch(&self, id: TileId, stale: Option<&Original>) -> Answer<Original> {
        let (metadata, settings) = (&self.metadata, &self.client.settings);
        if !(metadata.min_zoom..=metadata.max_zoom).contains(&id.z) {
            return Err(Problem::not_found("the source has no tiles at this zoom"));
        } else if !metadata.grid.holds(id) {
            return Err(Problem::not_found("it lies outside the map"));
        }
        let stale = stale.filter(|stale| stale.tile.is_some());
        let earlier = stale.and_then(|stale| stale.terms.as_ref());
        let mut headers: HeaderMap = earlier.into_iter().flat_map(Terms::conditions).collect();
        let accepted = match metadata.kind {
            TileKind::Texture(_) => "*/*",
            _ => "image/png,image/jpeg,image/webp",
        };
        headers.insert(header::ACCEPT, HeaderValue::from_static(accepted));
        let query = Query {
            uri: self.template.fill(id)?,
            headers,
            limit: settings.max_image_bytes,
            answers: &self.missing,
        };
        let mut reply = self.client.get(&query).await?;
        let (tile, earlier) = match (reply.status.as_u16(), stale) {
            (200, _) => (self.tile(&mut reply)?, None),
            (304, Some(stale)) => (stale.tile.clone(), earlier),
            (status, _) if self.missing.contains(&status) => (None, None),
            (403, _) => {
                let remedy =
                    "; if it says that of a tile that it lacks, as S3 does, pass --missing 403";
                return Err(answered(reply.status, remedy));
            }
            _ => return Err(answered(reply.status, "")),
        };
        let terms = Terms::read(&reply.headers, reply.delay, earlier);
        let assumed = match tile {
            Some(_) => settings.max_age,
            None => settings.max_age.min(settings.missing_max_age),
        };
        Ok(Original::new(
            tile,
            terms.expiry(assumed, settings),
            Some(terms),
        ))
    }

    /// The tile in a reply of 200, without its content codings.
    fn tile(&self, reply: &mut Reply) -> Answer<Option<Tile>> {
        let settings = &self.client.settings;
        let limit = settings.max_image_bytes;
        let mut body = reply.body.take().ok_or_else(|| {
            Problem::too_large(format_args!("the tile is over the limit of {limit} bytes"))
        })?;
        let lists = reply.headers.get_all(header::CONTENT_ENCODING).iter();
        let codings = lists.flat_map(|list| list.to_str().unwrap_or_default().split(','));
        for coding in codings.rev() {
            let packing = match &*coding.trim().to_ascii_lowercase() {
                // Stores are often given the header for files that were never compressed.
                _ if body.is_empty() || TileKind::of(&body).is_ok() => break,
                "gzip" | "x-gzip" => Packing::Gzip,
                "br" => Packing::Brotli,
                "zstd" => Packing::Zstd,
                "identity" | "" => continue,
                _ => {
                    return Err(bad_gateway(
                        "the tile's content coding is not gzip, br or zstd",
                    ));
                }
            };
            body = (packing.unpack(&body, limit, "the tile")).map_err(|error| match error {
                Error::Io(cause) => {
                    Error::InvalidData(format!("the tile's content coding is damaged ({cause})"))
                }
                other => other,
            })?;
        }
        Tile::new(without_gzip(body, limit)?, settings)
    }
}
