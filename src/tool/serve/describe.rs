//! The documents in which the service describes itself: the catalogue, TileJSON and OpenAPI.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use axum::{
    extract::State,
    http::{HeaderMap, HeaderName, Uri, header, uri::Authority},
    response::Response,
};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{
    Service, Source, baked,
    freshness::text,
    original::Baked,
    problem::{Answer, Problem},
    recipe, response,
};
use crate::codec::Quality;
use crate::compressor::ENCODER_REVISION;
use crate::container::Container;
use crate::tool::tiles::{Metadata, TileId};

/// All but the characters that RFC 3986 leaves unreserved.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');
/// The parameters that TileJSON passes on to its tile URLs.
const TILE_PARAMETERS: [&str; 13] = [
    "format",
    "for",
    "quality",
    "mips",
    "edges",
    "alpha",
    "linear",
    "fit",
    "normal_map",
    "rdo",
    "rdo_smooth",
    "target_psnr",
    "target_bpp",
];

/// The longest that TileJSON waits for an upstream's first tile, to learn its size.
const PROBE_TIME: Duration = Duration::from_secs(2);

fn format_names() -> Value {
    crate::codec::Format::all()
        .map(|format| format.to_string())
        .collect()
}

pub(super) async fn catalog(State(service): State<Arc<Service>>, headers: HeaderMap) -> Answer {
    let base = base_url(&service, &headers)?;
    let mut sources = Vec::new();
    for source in &service.sources {
        let mut entry = match source.metadata().await {
            Ok(metadata) => summary(&service, source, &metadata),
            Err(problem) => json!({"id": source.name, "error": problem.message}),
        };
        entry["tilejson"] = source_url(&base, source).into();
        sources.push(entry);
    }
    Ok(response::json(&json!({
        "version": env!("CARGO_PKG_VERSION"),
        "encoder_revision": ENCODER_REVISION,
        "formats": format_names(),
        "qualities": Quality::all().map(|quality| quality.to_string()).collect::<Value>(),
        "sources": sources,
    })))
}

/// TileJSON 3.0 for the original tiles or, given `format`, `for` or `container`, for textures.
pub(super) async fn tile_json(
    State(service): State<Arc<Service>>,
    uri: Uri,
    headers: HeaderMap,
) -> Answer {
    let name = decode_segment(uri.path().rsplit('/').next().unwrap_or_default());
    let index = (service.source_named(&name))
        .or_else(|_| service.source_named(name.strip_suffix(".json").unwrap_or(&name)))?;
    let source = &service.sources[index];
    let metadata = source.metadata().await?;

    let query = uri.query().unwrap_or_default();
    let pairs = || form_urlencoded::parse(query.as_bytes()).filter(|(_, value)| !value.is_empty());
    let given = |wanted| {
        pairs()
            .find(|(name, _)| name == wanted)
            .map(|(_, value)| value)
    };
    let container = given("container").map(|name| name.parse::<Container>());
    let container = container.transpose().map_err(Problem::bad_request)?;
    let file = match (stored(&service, &metadata), container) {
        (Some(stored), _) => {
            baked::check(&stored, given("container").as_deref(), query)?;
            match given("supercompression").filter(|value| value == "none") {
                Some(_) => format!("{}?supercompression=none", stored.container),
                None => stored.container.to_string(),
            }
        }
        (None, None) if given("format").or(given("for")).is_none() => metadata.kind.to_string(),
        (None, container) => {
            let recipe = recipe::for_tile(container.unwrap_or_default(), query)?;
            let passed = form_urlencoded::Serializer::new(String::new())
                .extend_pairs(pairs().filter(|(name, _)| TILE_PARAMETERS.contains(&&**name)))
                .finish();
            format!("{}?{passed}", recipe.write.container)
                .trim_end_matches('?')
                .to_owned()
        }
    };

    if source.tile_size.get().is_none() && source.unsampled.load(Relaxed) > 0 {
        let id = TileId {
            z: metadata.min_zoom,
            x: 0,
            y: 0,
        };
        // Without it, the document only lacks the size.
        _ = tokio::time::timeout(PROBE_TIME, service.original(index, id, false)).await;
    }

    let mut document = summary(&service, source, &metadata);
    let url = source_url(&base_url(&service, &headers)?, source);
    document["tilejson"] = "3.0.0".into();
    document["scheme"] = "xyz".into();
    document["tiles"] = json!([format!("{url}/{{z}}/{{x}}/{{y}}.{file}")]);
    if document["formats"].is_null() {
        document["formats"] = format_names();
    }
    Ok(response::json(&document))
}

pub(super) async fn open_api() -> Response {
    let document = include_str!("openapi.json")
        .replace("$VERSION", env!("CARGO_PKG_VERSION"))
        .replace(r#"["$FORMATS"]"#, &format_names().to_string());
    response::content("application/json", document)
}

/// What the tiles are, if the source is baked.
fn stored(service: &Service, metadata: &Metadata) -> Option<Baked> {
    let sample = metadata.sample.as_deref().unwrap_or_default();
    Baked::of(metadata.kind, sample, || service.settings.tile_limits())
}

/// The fields that the catalogue and TileJSON share.
fn summary(service: &Service, source: &Source, metadata: &Metadata) -> Value {
    let mut summary = json!({
        "id": source.name,
        "name": metadata.name.as_ref().unwrap_or(&source.name),
        "minzoom": metadata.min_zoom,
        "maxzoom": metadata.max_zoom,
        "bounds": metadata.bounds,
        "crs": metadata.grid.crs(),
        "original": metadata.kind.to_string(),
    });
    if let Some(size) = metadata.tile_size.or(source.tile_size.get().copied()) {
        summary["tileSize"] = size.into();
    }
    if let Some(stored) = stored(service, metadata) {
        summary["baked"] = true.into();
        summary["formats"] = stored.format.iter().map(ToString::to_string).collect();
    }
    for (key, text) in [
        ("description", &metadata.description),
        ("attribution", &metadata.attribution),
    ] {
        if let Some(text) = text {
            summary[key] = text.as_str().into();
        }
    }
    if let Some([lon, lat, zoom]) = metadata.center {
        summary["center"] = json!([lon, lat, zoom as u8]);
    }
    summary
}

fn source_url(base: &str, source: &Source) -> String {
    format!(
        "{base}/tiles/{}",
        utf8_percent_encode(&source.name, ESCAPED)
    )
}

/// The service's address as this client knows it. It is only ever handed back to that client.
fn base_url(service: &Service, headers: &HeaderMap) -> Answer<String> {
    if let Some(url) = &service.settings.public_url {
        return Ok(url.clone());
    }
    // Each proxy on the way adds to the list, so the first is the client's own.
    let forwarded = |name| {
        let list = text(headers, HeaderName::from_static(name))?;
        list.split(',').next().map(str::trim)
    };
    let host = forwarded("x-forwarded-host").filter(|_| service.settings.forwarded_host);
    let host = (host.or(text(headers, header::HOST)))
        .and_then(|host| host.parse::<Authority>().ok())
        .filter(|host| !host.as_str().contains('@'))
        .ok_or_else(|| Problem::bad_request("the request needs a valid Host header"))?;
    Ok(match forwarded("x-forwarded-proto") {
        Some(scheme) if scheme.eq_ignore_ascii_case("https") => format!("https://{host}"),
        _ => format!("http://{host}"),
    })
}

/// The text of one segment of a path, with its percent escapes undone.
pub(super) fn decode_segment(segment: &str) -> std::borrow::Cow<'_, str> {
    percent_encoding::percent_decode_str(segment).decode_utf8_lossy()
}
