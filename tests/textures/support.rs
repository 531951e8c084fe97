//! Test images and seeded random choices.

use texkiln::{Image, LoadOptions, Source};

pub fn image(width: u32, height: u32, mut colour: impl FnMut(u32, u32) -> [u8; 4]) -> Image {
    let rgba = (0..width * height).flat_map(|index| colour(index % width, index / width));
    Image::new(width, height, rgba.collect()).unwrap()
}

pub fn texels(image: &Image) -> &[[u8; 4]] {
    image.rgba().as_chunks().0
}

pub fn texel(image: &Image, x: u32, y: u32) -> [u8; 4] {
    texels(image)[(y * image.width() + x) as usize]
}

pub fn size(image: &Image) -> (u32, u32) {
    (image.width(), image.height())
}

pub fn load_with(bytes: &[u8], set: impl FnOnce(&mut LoadOptions)) -> texkiln::Result<Image> {
    let mut options = LoadOptions::default();
    set(&mut options);
    Ok(source(bytes, &options)?.into_images().remove(0))
}

/// The library turns a panic into an error, which no test may take for a refusal.
pub fn source(bytes: &[u8], options: &LoadOptions) -> texkiln::Result<Source> {
    unless_panicked(Source::load(bytes, options))
}

pub fn unless_panicked<T>(result: texkiln::Result<T>) -> texkiln::Result<T> {
    if let Err(texkiln::Error::Internal(cause)) = &result {
        panic!("{cause}");
    }
    result
}

pub fn load(bytes: &[u8]) -> texkiln::Result<Image> {
    load_with(bytes, |_| ())
}

pub fn fixture(name: &str) -> Image {
    let path = format!("{}/fixtures/{name}.png", env!("CARGO_MANIFEST_DIR"));
    load(&std::fs::read(path).unwrap()).unwrap()
}

pub fn noise(random: &mut fastrand::Rng, width: u32, height: u32) -> Image {
    image(width, height, |_, _| random.u32(..).to_le_bytes())
}

/// The message of a call that must fail.
pub fn refusal<T: std::fmt::Debug>(result: texkiln::Result<T>) -> String {
    result.unwrap_err().to_string()
}

/// Copies of a file with a few of its first `reach` bytes changed, favouring extreme values.
pub fn mutants(file: &[u8], reach: usize, count: usize) -> impl Iterator<Item = Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(file.len() as u64);
    (0..count).map(move |_| {
        let mut mutant = file.to_vec();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..reach.min(file.len()));
            let run = if random.bool() {
                1
            } else {
                4.min(file.len() - at)
            };
            mutant[at..at + run].fill([0, 1, 0x80, 0xFF, random.u8(..)][random.usize(..5)]);
        }
        mutant
    })
}
