//! Plans the whole GPU job for a batch of sources: their levels, and then the blocks of all of those.

use crate::basics::Result;
use crate::codec::{self, Batch, Division};
use crate::job::{Gpu, Job};
use crate::levels::{self, ROW_PIXELS};
use crate::request::{Settings, Words};

/// What a copy between a texture and a buffer needs of its rows, in bytes.
const ROW_ALIGNMENT: usize = 4 * ROW_PIXELS;

/// Gives the JSON that `web/src/webgpu.js` calls a `Plan`.
pub(crate) fn plan(gpu: &Gpu, settings: &Settings, mut words: Words) -> Result<String> {
    let is_to_texture = words.text() == "texture";
    gpu.binding_words.set(words.number()? as usize / 4);
    let mut sources = Vec::new();
    while words.has_more() {
        sources.push(words.size()?);
    }

    let mut job = Job::new(gpu);
    let (pixels, chains) = levels::on_gpu(&mut job, settings, &sources)?;
    let (mut inputs, mut levels) = (Vec::new(), Vec::new());
    for (source, chain) in chains.iter().enumerate() {
        let (offset, stride) = (4 * chain.images[0].origin, 4 * chain.images[0].stride);
        let buffer = pixels.id();
        inputs.push(format!(
            r#"{{"buffer":{buffer},"offset":{offset},"stride":{stride}}}"#
        ));
        let placed = chain.images[chain.first_level..].iter().enumerate();
        levels.extend(placed.map(|(level, &placed)| (source, level, placed)));
    }

    let (encoder, division) = (codec::encoder(&settings.options)?, Division::default());
    let sizes = levels.iter().map(|(.., placed)| placed.size);
    let mut outputs = Vec::new();
    for pieces in encoder.batches(sizes, gpu.binding_words(), division) {
        let batch = Batch {
            sizes: (pieces.iter())
                .map(|piece| (levels[piece.image].2.size.0, piece.rows.len() as u32))
                .collect(),
            pixel_alignment: ROW_ALIGNMENT,
            block_alignment: if is_to_texture { ROW_ALIGNMENT } else { 1 },
            is_bgra: false,
            band_pixels: division.band_pixels,
        };
        // The codec says where it wants the pixels only once it has listed its dispatches.
        let start = job.steps.len();
        let ports = encoder.describe_job(&mut job, &batch)?;
        let copies = ports.pixels.iter().map(|rows| {
            let piece = &pieces[rows.image];
            let (placed, top) = (levels[piece.image].2, piece.rows.start + rows.rows.start);
            let from = [
                pixels.id() as usize,
                4 * (placed.origin + top as usize * placed.stride),
            ];
            let (to, bytes) = ([rows.buffer.id() as usize, rows.offset], rows.bytes().len());
            format!(r#"{{"kind":"copy","from":{from:?},"to":{to:?},"bytes":{bytes}}}"#)
        });
        job.steps.splice(start..start, copies);
        outputs.extend(ports.blocks[0].iter().map(|blocks| {
            let piece = &pieces[blocks.image];
            let ((source, level, _), top) = (levels[piece.image], piece.rows.start);
            let (buffer, offset, stride) = (blocks.buffer.id(), blocks.offset, blocks.stride);
            let rows = blocks.rows.len();
            format!(
                r#"{{"source":{source},"level":{level},"top":{top},"buffer":{buffer},"offset":{offset},"stride":{stride},"rows":{rows}}}"#
            )
        }));
    }
    let (job, inputs, outputs) = (job.json(), inputs.join(","), outputs.join(","));
    Ok(format!(
        r#"{{{job},"inputs":[{inputs}],"outputs":[{outputs}]}}"#
    ))
}
