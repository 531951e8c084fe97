//! What a codec hands to a job: calls of kernels, and views of what they produced.

use std::ops::Range;

use super::kernel::Variant;
use crate::basics::trace::Label;

/// A kernel with its arguments. `buffers[n - 1]` is for binding `n`, if the kernel declares that.
pub(crate) struct Call<'a, P, B> {
    pub kernel: Variant,
    pub params: P,
    pub buffers: &'a [&'a B],
}

/// `len` words of one of a stage's buffers, `step` apart.
pub(crate) struct Span {
    pub buffer: usize,
    pub first: usize,
    pub len: usize,
    pub step: usize,
}

/// What a stage produced for one image: the words of these spans, one after another. With no
/// spans, the stage was fused with a later one and left nothing of its own.
pub(crate) struct View {
    pub label: Label,
    pub spans: Vec<Span>,
}

impl View {
    /// These words of the stage's only buffer.
    pub fn of(label: Label, words: Range<usize>) -> Self {
        let span = Span {
            buffer: 0,
            first: words.start,
            len: words.len(),
            step: 1,
        };
        Self {
            label,
            spans: vec![span],
        }
    }
}
