//! Keeps the chunks that playback needs now, and decodes those that it will need next on another
//! thread.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock, Weak, mpsc};

use super::blend::{Span, chunks_at};
use crate::basics::{Error, Result};
use crate::lightmap::format::file::Lightmap;
use crate::lightmap::format::images::Images;
use crate::lightmap::format::info::Moment;

/// A segment, and a chunk of it.
type ChunkId = (usize, usize);
/// A chunk, which is decoded by whichever thread needs it first.
type Slot = OnceLock<Result<Arc<Images>, String>>;

/// How many frames ahead of the playhead are decoded.
const LOOKAHEAD: usize = 2;

pub(super) struct Cache {
    pub lightmap: Lightmap,
    slots: HashMap<ChunkId, Arc<Slot>>,
    /// Asks the thread to decode a chunk. It skips slots that have been dropped, and ends with this.
    prefetcher: mpsc::Sender<(ChunkId, Weak<Slot>)>,
    frame: Option<usize>,
    /// What each segment of the output holds.
    shown: Vec<Option<Span>>,
}

fn fill<'a>(
    lightmap: &Lightmap,
    (segment, chunk): ChunkId,
    slot: &'a Slot,
) -> &'a Result<Arc<Images>, String> {
    slot.get_or_init(|| {
        lightmap
            .images(segment, chunk)
            .map(Arc::new)
            .map_err(|error| error.to_string())
    })
}

impl Cache {
    pub fn new(lightmap: &Lightmap) -> Self {
        let (sender, wanted) = mpsc::channel::<(ChunkId, Weak<Slot>)>();
        let shared = lightmap.clone();
        let thread = std::thread::Builder::new()
            .name("lightmap prefetch".into())
            .spawn(move || {
                for (id, slot) in wanted {
                    if let Some(slot) = slot.upgrade() {
                        fill(&shared, id, &slot);
                    }
                }
            });
        if let Err(error) = thread {
            tracing::warn!(%error, "lightmap chunks will not be decoded ahead");
        }
        Self {
            lightmap: lightmap.clone(),
            slots: HashMap::new(),
            prefetcher: sender,
            frame: None,
            shown: lightmap.0.segments.iter().map(|_| None).collect(),
        }
    }

    pub fn prefetch(&mut self, time: f64) -> Result<()> {
        self.seek(self.lightmap.info().moment(time)?.frames[0]);
        Ok(())
    }

    /// Wants the chunks of this frame and of the next few in the direction of play, and no others.
    fn seek(&mut self, frame: usize) {
        if self.frame == Some(frame) {
            return;
        }
        let last = self.frame.replace(frame).unwrap_or(frame);
        let (contents, frames) = (&self.lightmap.0, self.lightmap.info().times.len());
        let step = if (frame + frames - last) % frames <= frames / 2 {
            1
        } else {
            frames - 1
        };
        let mut kept = HashMap::new();
        for ahead in (0..=LOOKAHEAD).map(|ahead| (frame + ahead * step) % frames) {
            // From the last segment, since the caller starts at the first.
            for (number, segment) in contents.segments.iter().enumerate().rev() {
                for id in chunks_at(&contents.header, segment, ahead).map(|chunk| (number, chunk)) {
                    kept.entry(id).or_insert_with(|| {
                        self.slots.remove(&id).unwrap_or_else(|| {
                            let slot = Arc::default();
                            // With no thread to take it, it is decoded when it is needed.
                            self.prefetcher.send((id, Arc::downgrade(&slot))).ok();
                            slot
                        })
                    });
                }
            }
        }
        self.slots = kept;
    }

    /// Calls `show` with each segment that differs at this moment from when it was last shown.
    pub fn update(
        &mut self,
        moment: Moment,
        mut show: impl FnMut(usize, &Span, [&Images; 2]) -> Result<()>,
    ) -> Result<()> {
        self.seek(moment.frames[0]);
        let contents = &self.lightmap.0;
        for (number, (segment, shown)) in contents.segments.iter().zip(&mut self.shown).enumerate()
        {
            let [first, second] =
                chunks_at(&contents.header, segment, moment.frames[0]).map(|chunk| {
                    let images = fill(
                        &self.lightmap,
                        (number, chunk),
                        &self.slots[&(number, chunk)],
                    );
                    images
                        .as_deref()
                        .map_err(|cause| Error::InvalidData(cause.clone()))
                });
            let images = [first?, second?];
            // Taken, so that after a failure the segment is shown afresh.
            let (mut span, changed) = match shown.take() {
                Some(span) if span.frames == moment.frames => (span, false),
                last => {
                    let span = Span::new(&contents.header, segment, images, moment.frames);
                    let changed =
                        last.is_none_or(|last| last.share != 0 || last.ends[0] != span.ends[0]);
                    (span, changed)
                }
            };
            if span.seek(moment.fraction) || changed {
                show(number, &span, images)?;
            }
            *shown = Some(span);
        }
        Ok(())
    }

    /// Makes the next update show every segment.
    pub fn forget_shown(&mut self) {
        self.shown.fill_with(|| None);
    }

    /// The memory of the decoded chunks and of the segments' places.
    pub fn bytes(&self) -> usize {
        let decoded = self
            .slots
            .values()
            .filter_map(|slot| slot.get()?.as_ref().ok());
        let contents = &self.lightmap.0;
        let fixed = contents
            .segments
            .iter()
            .zip(&contents.places)
            .map(|(segment, places)| 5 * places.len() + size_of_val(&segment.fixes[..]));
        decoded.map(|images| images.bytes()).chain(fixed).sum()
    }
}
