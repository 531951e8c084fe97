//! The peer for ASTC: astcenc.

use std::time::Instant;

use ctt_astcenc::{Context, Flags, Preset, Profile, Swizzle, bindings, config_init};
use texkiln::{Backend, Format, Image, Quality};

use crate::{Encode, Entrant};

fn astcenc(format: Format, preset: Preset) -> Encode {
    let ((x, y), flags) = (format.block_size(), Flags::SELF_DECOMPRESS_ONLY);
    let config = config_init(Profile::LdrSrgb, x, y, 1, preset, flags).expect("a configuration");
    let mut context = Context::new(&config).expect("a context");
    Box::new(move |image| {
        let mut blocks = vec![0; format.encoded_len(image.width(), image.height()) as usize];
        let mut slice = image.rgba().as_ptr().cast_mut().cast();
        let mut source = bindings::astcenc_image {
            dim_x: image.width(),
            dim_y: image.height(),
            dim_z: 1,
            data_type: bindings::astcenc_type_ASTCENC_TYPE_U8,
            data: &raw mut slice,
        };
        context
            .compress(&mut source, Swizzle::IDENTITY, &mut blocks)
            .expect("an encode");
        blocks
    })
}

pub fn entrants(format: Format) -> impl Iterator<Item = Entrant> {
    let presets = [
        ("fastest", Preset::Fastest),
        ("medium", Preset::Medium),
        ("thorough", Preset::Thorough),
    ];
    let entrant = move |(name, preset)| {
        Entrant::new(format, format!("cpu/astcenc/{name}"), move || {
            astcenc(format, preset)
        })
    };
    presets
        .into_iter()
        .filter(move |_| matches!(format, Format::Astc(_)))
        .map(entrant)
}

/// The time from nothing to one encoded pixel. texkiln builds a size's tables once in a process.
pub fn print_setup_times() {
    let dot = Image::new(1, 1, vec![0; 4]).expect("one pixel");
    let milliseconds = |start: Box<dyn FnOnce() -> Encode>| {
        let began = Instant::now();
        start()(&dot);
        began.elapsed().as_secs_f64() * 1e3
    };
    println!("format\ttexkiln_ms\tastcenc_fastest_ms\tastcenc_medium_ms");
    for format in Format::all().filter(|format| matches!(format, Format::Astc(_))) {
        let ours = milliseconds(crate::texkiln(format, Backend::Cpu, Quality::Balanced).start);
        let [fastest, medium] = [Preset::Fastest, Preset::Medium]
            .map(|preset| milliseconds(Box::new(move || astcenc(format, preset))));
        println!("{format}\t{ours:.2}\t{fastest:.2}\t{medium:.2}");
    }
}
