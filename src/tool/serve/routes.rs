//! The paths of the service, and the one for tiles.

use std::sync::Arc;

use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
    routing::{get, post},
};
use serde_json::json;

use super::{
    Service, baked,
    cache::TextureKey,
    coding::Coding,
    describe, metrics,
    original::{Original, Tile},
    problem::{Answer, Problem},
    recipe, reply, response, upload,
};
use crate::tool::tiles::{TileId, TileKind};

const SCRIPT: &str = "text/javascript; charset=utf-8";
/// The viewer: path, media type and content.
#[rustfmt::skip]
const PAGE: [(&str, &str, &str); 12] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/page/style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("/page/viewer.js", SCRIPT, include_str!("page/viewer.js")),
    ("/page/camera.js", SCRIPT, include_str!("page/camera.js")),
    ("/page/painter.js", SCRIPT, include_str!("page/painter.js")),
    ("/page/tiles.js", SCRIPT, include_str!("page/tiles.js")),
    ("/page/tiles/fetch.js", SCRIPT, include_str!("../../../web/src/tiles/fetch.js")),
    ("/page/tiles/formats.js", SCRIPT, include_str!("../../../web/src/tiles/formats.js")),
    ("/page/tiles/ktx2.js", SCRIPT, include_str!("../../../web/src/tiles/ktx2.js")),
    ("/page/tiles/program.js", SCRIPT, include_str!("../../../web/src/tiles/program.js")),
    ("/page/tiles/store.js", SCRIPT, include_str!("../../../web/src/tiles/store.js")),
    ("/page/tiles/upload.js", SCRIPT, include_str!("../../../web/src/tiles/upload.js")),
];
/// How the viewer imports what it shares with the npm package: in the source tree, and when served.
const SHARED_FOLDER: (&str, &str) = ("../../../../web/src/tiles/", "./tiles/");
const PAGE_POLICY: &str = "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'";

/// Whether a path needs no token.
pub(super) fn is_open(path: &str) -> bool {
    path == "/health" || PAGE.iter().any(|(own, ..)| *own == path)
}

pub(super) fn router(service: Arc<Service>) -> Router {
    let mut router = Router::new()
        .route("/tiles/{source}/{z}/{x}/{file}", get(tile))
        .route("/tiles/{source}", get(describe::tile_json))
        .route("/catalog", get(describe::catalog))
        .route("/openapi.json", get(describe::open_api))
        .route("/encode", post(upload::encode))
        .route("/metrics", get(metrics::report))
        .route(
            "/health",
            get(async || response::json(&json!({"status": "ok"}))),
        );
    for (path, media_type, text) in PAGE {
        let text = text.replace(SHARED_FOLDER.0, SHARED_FOLDER.1);
        let file = async move || {
            let mut response = response::content(media_type, text);
            response::set(&mut response, header::CONTENT_SECURITY_POLICY, PAGE_POLICY);
            response::set(&mut response, header::CACHE_CONTROL, "no-cache");
            response
        };
        router = router.route(path, get(file));
    }
    router
        .fallback(async || Problem::not_found("there is no such path; see /openapi.json"))
        .method_not_allowed_fallback(async || {
            let message = "this path does not take that method; see the Allow header";
            Problem::new(StatusCode::METHOD_NOT_ALLOWED, "bad_method", message)
        })
        .with_state(service)
}

async fn tile(State(service): State<Arc<Service>>, request: Request) -> Answer {
    let (request, _) = request.into_parts();
    let mut segments = request.uri.path().split('/').skip(2);
    let [name, z, x, file] = std::array::from_fn(|_| segments.next().unwrap_or_default());
    let (y, extension) = file
        .split_once('.')
        .map_or((file, None), |(y, ending)| (y, Some(ending)));
    let index = service.source_named(&describe::decode_segment(name))?;
    let (source, query) = (
        &service.sources[index],
        request.uri.query().unwrap_or_default(),
    );
    let [z, x, y] = tile_numbers([z, x, y])?;
    let outside = || Problem::not_found(format_args!("{z}/{x}/{y} lies outside the map"));
    let Some(id) = TileId::new(z, x, y) else {
        return Ok(missing(&service, outside(), None));
    };
    let recipe = match extension.filter(|extension| !TileKind::EXTENSIONS.contains(extension)) {
        None => None,
        Some(extension) => {
            let container = extension.parse().map_err(|error| {
                Problem::bad_request(format_args!(
                    "{error}; or png, jpg or webp for the original"
                ))
            })?;
            Some(recipe::for_tile(container, query)?)
        }
    };

    let blame = |problem| source.blame(id, problem);
    let to_encode = recipe.is_some() && !source.is_baked;
    let original = match service.original(index, id, to_encode).await.map_err(blame) {
        Err(problem) if problem.status == StatusCode::NOT_FOUND => {
            return Ok(missing(&service, problem, None));
        }
        original => original?,
    };
    let Some(tile) = &original.tile else {
        let problem = match source.grid.holds(id) {
            true => blame(Problem::not_found("the source has no such tile")),
            false => outside(),
        };
        return Ok(missing(&service, problem, Some(&original)));
    };
    let (headers, keep) = (&request.headers, original.may_be_stored());
    let mut response = match (&tile.baked, recipe) {
        (Some(stored), _) => {
            baked::check(stored, extension, query).map_err(blame)?;
            // Boxed, so that other requests' futures do not grow by it.
            let sent = Box::pin(baked::respond(
                &service,
                (tile, stored),
                headers,
                query,
                keep,
            ));
            sent.await.map_err(blame)?
        }
        (None, Some(recipe)) => {
            let made = texture(&service, headers, tile, recipe, keep);
            let mut response = made.await.map_err(blame)?;
            response::set(&mut response, header::VARY, "accept-encoding");
            response
        }
        (None, None) => reply::original(headers, tile),
    };
    let cache_control = reply::cache_control(Some(&original), &service.settings);
    response
        .headers_mut()
        .insert(header::CACHE_CONTROL, cache_control);
    Ok(response)
}

/// The 404 for a tile. Unlike other problems it may be cached, since maps ask for such tiles all day.
fn missing(service: &Service, problem: Problem, original: Option<&Original>) -> Response {
    let mut response = problem.into_response();
    let cache_control = reply::cache_control(original, &service.settings);
    (response.headers_mut()).insert(header::CACHE_CONTROL, cache_control);
    response
}

fn tile_numbers(texts: [&str; 3]) -> Answer<[u64; 3]> {
    let number = |text: &str| text.parse().ok().filter(|_| !text.starts_with('+'));
    match texts.map(number) {
        [Some(z), Some(x), Some(y)] => Ok([z, x, y]),
        _ => Err(Problem::bad_request(
            "z, x and y must be whole numbers from 0",
        )),
    }
}

async fn texture(
    service: &Arc<Service>,
    headers: &HeaderMap,
    tile: &Tile,
    recipe: crate::tool::recipe::TextureRecipe,
    keep: bool,
) -> Answer {
    let key = TextureKey {
        image: tile.digest,
        recipe,
        coding: Coding::accepted(headers),
    };
    if let Some(unchanged) = reply::not_modified(headers, || key.etag()) {
        return Ok(unchanged);
    }
    if let Some(texture) = service.cache.texture(&key) {
        service.metrics.cache_hits.add(1);
        return Ok(reply::texture(&key, &texture, None));
    }
    service.metrics.cache_misses.add(1);
    let (texture, time) = service
        .make_texture(key.clone(), tile.bytes.clone(), keep)
        .await?;
    Ok(reply::texture(&key, &texture, Some(time)))
}
