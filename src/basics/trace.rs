//! Lets `parity` and `bench` watch each stage of an encoder, in a form that both back ends share.

use std::time::{Duration, Instant};

/// Which stage has ended, and how its output maps onto the image.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Label {
    pub stage: &'static str,
    /// The GPU pass that ends with this stage, which is named otherwise if it fuses several.
    pub pass: &'static str,
    /// Which image of the batch this is.
    pub image: usize,
    /// 32-bit words an item.
    pub words: usize,
    /// Items a row.
    pub columns: usize,
    /// The width and height, in texels, that an item covers.
    pub item_size: (u32, u32),
    /// The texel row where the first item starts; negative if it belongs to a margin.
    pub top: i32,
    /// For items that are not in raster order.
    pub order: Option<Order>,
    /// Whether all items' first words come before their second words, and so on.
    pub planar: bool,
}

/// Gives the index of the item at `(x, y)` in a grid of `(columns, rows)`.
pub(crate) type Order = fn((usize, usize), (usize, usize)) -> usize;

impl Label {
    pub fn new(stage: &'static str, words: usize, columns: usize, item_size: (u32, u32)) -> Self {
        Self {
            stage,
            pass: stage,
            image: 0,
            words,
            columns,
            item_size,
            top: 0,
            order: None,
            planar: false,
        }
    }

    pub fn starting_at(self, top: i32) -> Self {
        Self { top, ..self }
    }

    pub fn of_image(self, image: usize) -> Self {
        Self { image, ..self }
    }
}

/// Is told of every stage, once its work is done.
pub(crate) trait Observer: Send {
    /// `output` fetches what the stage produced, which is slow.
    fn observe(&mut self, label: Label, output: &mut dyn FnMut() -> Vec<u32>);

    /// The stage ran as part of a later one, and left no output of its own.
    fn fused(&mut self, _: Label) {}

    /// If not, a GPU need not read outputs back.
    fn reads_output(&self) -> bool {
        true
    }
}

/// An observer, or none.
#[derive(Default)]
pub(crate) struct Trace<'a>(pub Option<&'a mut dyn Observer>);

impl Trace<'_> {
    pub fn stage(&mut self, label: Label, mut output: impl FnMut() -> Vec<u32>) {
        if let Some(observer) = &mut self.0 {
            observer.observe(label, &mut output);
        }
    }

    pub fn reborrow(&mut self) -> Trace<'_> {
        Trace(self.0.as_mut().map(|observer| &mut **observer as _))
    }
}

/// Little-endian bytes as words.
pub(crate) fn words_of(bytes: &[u8]) -> Vec<u32> {
    let words = bytes.as_chunks().0.iter();
    words.map(|&word| u32::from_le_bytes(word)).collect()
}

/// Total time by stage, in order of first appearance.
pub(crate) struct Stopwatch {
    last: Instant,
    pub totals: Vec<(&'static str, Duration)>,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self {
            last: Instant::now(),
            totals: Vec::new(),
        }
    }

    pub fn add(&mut self, stage: &'static str, time: Duration) {
        match self.totals.iter_mut().find(|(name, _)| *name == stage) {
            Some((_, total)) => *total += time,
            None => self.totals.push((stage, time)),
        }
    }
}

impl Observer for Stopwatch {
    fn observe(&mut self, label: Label, _: &mut dyn FnMut() -> Vec<u32>) {
        self.add(label.pass, self.last.elapsed());
        self.last = Instant::now();
    }

    fn reads_output(&self) -> bool {
        false
    }
}
