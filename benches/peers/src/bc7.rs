//! The CPU peers for BC7: bc7f and bc7e.

use ctt_bc7enc_rdo as bc7e;
use ctt_bc7f::bindings::{cPackBC7FlagDefaultFast, cPackBC7FlagDefaultPartiallyAnalytical};
use texkiln::{Format, Image};

use crate::Entrant;

/// Both take each block's texels together. Sides must be multiples of 4.
fn tiled(image: &Image) -> Vec<u32> {
    let pixels: &[[[u8; 4]; 4]] = image.rgba().as_chunks().0.as_chunks().0;
    let columns = image.width() as usize / 4;
    let mut blocks = Vec::with_capacity(image.rgba().len() / 4);
    for band in pixels.chunks(4 * columns) {
        for column in 0..columns {
            for row in 0..4 {
                blocks.extend(band[row * columns + column].map(u32::from_ne_bytes));
            }
        }
    }
    blocks
}

pub fn entrants() -> Vec<Entrant> {
    let mut entrants = Vec::new();
    for (preset, flags) in [
        ("fast", cPackBC7FlagDefaultFast),
        ("slow", cPackBC7FlagDefaultPartiallyAnalytical),
    ] {
        entrants.push(Entrant::new(
            Format::Bc7,
            format!("cpu/bc7f/{preset}"),
            move || {
                Box::new(move |image| {
                    ctt_bc7f::compress_blocks(bytemuck::cast_slice(&tiled(image)), flags)
                })
            },
        ));
    }
    for (preset, params) in [
        ("veryfast", bc7e::params_init_veryfast(false)),
        ("slow", bc7e::params_init_slow(false)),
        ("veryslow", bc7e::params_init_veryslow(false)),
    ] {
        entrants.push(Entrant::new(
            Format::Bc7,
            format!("cpu/bc7e/{preset}"),
            move || {
                Box::new(move |image| {
                    let mut words = vec![0; image.rgba().len() / 32];
                    bc7e::compress_blocks(&mut words, &tiled(image), &params);
                    bytemuck::cast_slice(&words).to_vec()
                })
            },
        ));
    }
    entrants
}
