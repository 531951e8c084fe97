use texkiln::*;

/// A seeded generator (SplitMix64).
pub struct Random(pub u64);

impl Random {
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    }

    pub fn below(&mut self, bound: u32) -> u32 {
        (self.next() % u64::from(bound)) as u32
    }

    pub fn color(&mut self) -> [u8; 4] {
        (self.next() as u32).to_le_bytes()
    }

    pub fn bytes(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.next() as u8).collect()
    }
}

pub fn draw(width: u32, height: u32, mut color: impl FnMut(u32, u32) -> [u8; 4]) -> Image {
    let places = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
    Image::new(
        width,
        height,
        places.flat_map(|(x, y)| color(x, y)).collect(),
    )
    .unwrap()
}

pub fn pixel(image: &Image, x: u32, y: u32) -> [u8; 4] {
    image.rgba().as_chunks().0[(y * image.width() + x) as usize]
}

pub fn load(path: impl AsRef<std::path::Path>) -> Image {
    let source = Source::load(&std::fs::read(path).unwrap(), &LoadOptions::default());
    source.unwrap().into_images().remove(0)
}

pub fn fixture(name: &str) -> Image {
    load(format!(
        "{}/fixtures/{name}.png",
        env!("CARGO_MANIFEST_DIR")
    ))
}

pub fn crop(image: &Image, width: u32, height: u32) -> Image {
    draw(width, height, |x, y| {
        pixel(image, (x + 40) % image.width(), (y + 70) % image.height())
    })
}

pub fn compressor(backend: Backend, threads: usize) -> Compressor {
    let mut options = CompressorOptions::default();
    (options.backend, options.threads) = (backend, threads);
    Compressor::new(options).unwrap()
}

pub fn encode(image: &Image, options: &EncodeOptions) -> Vec<u8> {
    compressor(Backend::Cpu, 0)
        .encode_blocking(image, options)
        .unwrap()
        .blocks
}

pub fn round_trip(image: &Image, options: &EncodeOptions) -> Image {
    let blocks = encode(image, options);
    decode(
        options.format,
        options.color_space,
        image.width(),
        image.height(),
        &blocks,
    )
    .unwrap()
}

pub fn psnr(a: &Image, b: &Image) -> f64 {
    compare(a, b).unwrap().psnr
}

/// The largest difference in any channel.
pub fn worst(a: &Image, b: &Image) -> u8 {
    a.rgba()
        .iter()
        .zip(b.rgba())
        .map(|(a, b)| a.abs_diff(*b))
        .max()
        .unwrap()
}

/// The formats that presets are tuned for.
pub fn formats() -> Vec<Format> {
    ["pvrtc4", "pvrtc2", "bc7", "astc4x4", "astc6x6", "astc8x8"]
        .map(|name| name.parse().unwrap())
        .into_iter()
        .chain(DIRECT)
        .chain([Format::Uastc])
        .collect()
}

/// The formats whose blocks are made of 8-byte parts.
pub const DIRECT: [Format; 9] = {
    use Format::*;
    [Bc1, Bc3, Bc4, Bc5, Etc2, Etc2a1, Etc2a, EacR, EacRg]
};

/// What a format would make of an image if it lost nothing but the channels that it lacks.
pub fn held_by(format: Format, image: &Image) -> Image {
    draw(image.width(), image.height(), |x, y| {
        match (format, pixel(image, x, y)) {
            (Format::Bc4 | Format::EacR, [r, ..]) => [r, 0, 0, 255],
            (Format::Bc5 | Format::EacRg, [r, g, ..]) => [r, g, 0, 255],
            (Format::Bc1 | Format::Etc2a1, [.., ..128]) => [0; 4],
            (Format::Bc1 | Format::Etc2a1 | Format::Etc2, [r, g, b, _]) => [r, g, b, 255],
            (_, whole) => whole,
        }
    })
}

/// Random patches of opaque, clear, cut-out and soft alpha, whose edges miss the block grid.
pub fn patchwork(random: &mut Random, width: u32, height: u32) -> Image {
    let kinds: Vec<_> = (0..64).map(|_| random.below(6)).collect();
    let side = 8 + random.below(12);
    draw(width, height, |x, y| {
        let [r, g, b, a] = random.color();
        let alpha = [0, 0, 255, 255, 255 * (a & 1), a]
            [kinds[((x / side + y / side * 7) % 64) as usize] as usize];
        [r, g, b, alpha]
    })
}

/// Asserts that blocks of alpha 0 or 255 decoded so, and gives how many there were.
pub fn assert_alpha_kept(image: &Image, options: &EncodeOptions) -> usize {
    let decoded = round_trip(image, options);
    let (width, height) = options.format.block_size();
    let mut uniform = 0;
    for top in (0..image.height()).step_by(height as usize) {
        for left in (0..image.width()).step_by(width as usize) {
            let alphas = |image: &Image| -> Vec<u8> {
                (top..(top + height).min(image.height()))
                    .flat_map(|y| {
                        (left..(left + width).min(image.width()))
                            .map(move |x| pixel(image, x, y)[3])
                    })
                    .collect()
            };
            let before = alphas(image);
            if before.iter().all(|&a| a == 0) || before.iter().all(|&a| a == 255) {
                assert_eq!(alphas(&decoded), before, "at {left},{top} with {options:?}");
                uniform += 1;
            }
        }
    }
    uniform
}
