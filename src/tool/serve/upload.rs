//! `POST /encode`: one image in and one texture out, within a bound on the memory for both.

use std::sync::Arc;

use axum::{
    body::{Body, Bytes, HttpBody},
    extract::{Request, State},
    http::{StatusCode, header},
};
use http_body_util::BodyExt;
use tokio::sync::OwnedSemaphorePermit;

use super::{
    Service,
    cache::TextureKey,
    coding::Coding,
    in_turn, original,
    problem::{Answer, Problem},
    recipe, reply, response,
};

/// Bytes that count against the bound for as long as they live.
struct Held {
    bytes: Bytes,
    _room: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Held {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Posted images are not cached, so that they cannot push tiles out.
pub(super) async fn encode(State(service): State<Arc<Service>>, request: Request) -> Answer {
    let (request, body) = request.into_parts();
    let recipe = recipe::for_upload(request.uri.query().unwrap_or_default())?;
    let limit = service.settings.client_timeout;
    let late = |_| {
        let message = format_args!("the body took over {limit:?} to arrive");
        Problem::new(StatusCode::REQUEST_TIMEOUT, "slow_client", message)
    };
    let upload = tokio::time::timeout(limit, read_body(&service, body));
    let (image, room) = upload.await.map_err(late)??;
    let hashed = image.clone();
    let key = TextureKey {
        image: in_turn(&service.packers, move || Ok(original::digest(&hashed))).await?,
        recipe,
        coding: Coding::accepted(&request.headers),
    };
    let (texture, time) = service.make_texture(key.clone(), image, false).await?;
    drop(room);
    // A small file can make a large texture, which is held until its client has read it.
    let held = Held {
        _room: reserve(
            &service,
            texture.bytes.len().min(service.settings.queue_bytes()),
        )?,
        bytes: texture.bytes.clone(),
    };
    let mut response = reply::texture(&key, &texture, Some(time));
    *response.body_mut() = Bytes::from_owner(held).into();
    response::set(&mut response, header::CACHE_CONTROL, "no-store");
    Ok(response)
}

/// A request's body, and its share of the memory for bodies. The share is taken as bytes arrive, so
/// a client that announces much and sends nothing holds none.
async fn read_body(service: &Service, mut body: Body) -> Answer<(Bytes, OwnedSemaphorePermit)> {
    let limit = service.settings.max_image_bytes;
    let check = |len: u64| match len > limit {
        true => Err(Problem::too_large(format_args!(
            "the body is over the limit of {limit} bytes"
        ))),
        false => Ok(()),
    };
    check(body.size_hint().lower())?;
    let (mut bytes, mut room) = (Vec::new(), reserve(service, 0)?);
    while let Some(frame) = body.frame().await {
        let frame = frame
            .map_err(|error| Problem::bad_request(format_args!("the body broke off ({error})")))?;
        let data = frame.into_data().unwrap_or_default();
        check((bytes.len() + data.len()) as u64)?;
        room.merge(reserve(service, data.len())?);
        bytes.extend_from_slice(&data);
    }
    if bytes.is_empty() {
        return Err(Problem::bad_request(
            "the body is empty; post the image file itself",
        ));
    }
    Ok((bytes.into(), room))
}

fn reserve(service: &Service, len: usize) -> Answer<OwnedSemaphorePermit> {
    let len = len.try_into().unwrap_or(u32::MAX);
    (service.uploads.clone().try_acquire_many_owned(len)).map_err(|_| Problem::busy())
}
