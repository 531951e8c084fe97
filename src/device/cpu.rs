//! How the CPU back end runs a kernel: on which instruction set, and on how many threads.

use rayon::prelude::*;

use crate::device::simd::Level;

/// The usual size of a piece: 16 MiB of RGBA, well within a GPU's default binding.
pub(crate) const CHUNK_PIXELS: usize = 1 << 22;
/// The pixels, or the state, of the blocks that one thread takes at a time, in 32-bit words: small
/// enough to stay in cache through every step, and large enough that short lists fill their vectors.
const CHUNK_WORDS: usize = 1 << 17;
/// Below this many pixels, waking other threads costs more than it saves.
const LEAST_PARALLEL_PIXELS: usize = 64 * 64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cpu {
    pub level: Level,
    /// Whether to use the current rayon pool.
    pub parallel: bool,
    /// The most pixels in one piece of an image that is split. It never changes the output.
    pub chunk_pixels: usize,
}

impl Cpu {
    pub fn serial(level: Level) -> Self {
        Self {
            level,
            parallel: false,
            chunk_pixels: CHUNK_PIXELS,
        }
    }

    pub fn on_one_thread(self) -> Self {
        Self {
            parallel: false,
            ..self
        }
    }

    /// The same, but on one thread if the image is small.
    pub fn for_pixels(self, pixels: usize) -> Self {
        Self {
            parallel: self.parallel && pixels >= LEAST_PARALLEL_PIXELS,
            ..self
        }
    }

    pub fn threads(self) -> usize {
        match self.parallel {
            true => rayon::current_num_threads(),
            false => 1,
        }
    }

    /// The words that one thread takes at a time. A small job is cut finer, so that all have a part.
    pub fn chunk_words(self, pixels: usize) -> usize {
        let words = match self.parallel {
            true => (pixels / (2 * self.threads())).clamp(CHUNK_WORDS / 8, CHUNK_WORDS),
            false => CHUNK_WORDS,
        };
        words.min(self.chunk_pixels)
    }

    /// `make(0)` to `make(count - 1)`, in order.
    pub fn map<T: Send>(self, count: usize, make: impl Fn(usize) -> T + Sync) -> Vec<T> {
        // Through `dyn`, rayon's machinery is compiled once a type rather than once a kernel.
        self.map_dyn(count, &make)
    }

    fn map_dyn<T: Send>(self, count: usize, make: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
        if self.parallel {
            let indices = (0..count).into_par_iter();
            indices.with_max_len(1).map(make).collect()
        } else {
            (0..count).map(make).collect()
        }
    }

    /// Calls `work` with the index and contents of each `len` items.
    pub fn for_chunks<T: Send>(
        self,
        items: &mut [T],
        len: usize,
        work: &(dyn Fn(usize, &mut [T]) + Sync),
    ) {
        let work = |(index, chunk)| work(index, chunk);
        if self.parallel {
            let chunks = items.par_chunks_mut(len).with_max_len(1);
            chunks.enumerate().for_each(work);
        } else {
            items.chunks_mut(len).enumerate().for_each(work);
        }
    }
}
