//! Submits a job and reads its results back, without blocking.

use std::sync::atomic::Ordering;
use std::time::Instant;

use futures_channel::oneshot;
use wgpu::BufferUsages as Usage;

use super::call::View;
use super::device::Gpu;
use super::job::{Job, Step};
use super::kernel::{COUNTER_WORDS, LIST_LENGTH};
use super::segment::{COUNTERS_BYTES, Fittings, Segment};
use crate::basics::trace::{Observer, Trace, words_of};
use crate::basics::{Error, Result};

const READABLE: Usage = Usage::MAP_READ.union(Usage::COPY_DST);

/// Resolves when the device has finished a submission.
type Finished = oneshot::Receiver<()>;

fn unreadable<E>(_: E) -> Error {
    Error::Gpu("the results could not be read back".into())
}

impl Gpu {
    /// Runs the job that `describe` lists, and gives the outputs that it asked for. The device must
    /// be polled for this to make progress, which a browser does by itself. Dropping the future
    /// abandons the job after the two submissions that may be under way.
    pub async fn execute(
        &self,
        mut trace: Trace<'_>,
        describe: impl FnOnce(&mut Job) -> Result<()>,
    ) -> Result<Vec<Vec<u8>>> {
        let setting = (self.workspaces.take(), trace.0.is_some());
        let (mut job, ()) = Job::describe(self, setting, describe).await?;
        // Two submissions are under way at once, so their lists' lengths come back in two buffers.
        let fit = || {
            let receipts = [(); 2].map(|()| job.buffer(COUNTERS_BYTES, READABLE));
            Ok((Fittings::new(&mut job), receipts))
        };
        let (fittings, mut receipts) = self.guarded(fit).await?;
        let mut latest = None;
        while !job.steps.is_empty() {
            let is_due = |step: &Step| matches!(step, Step::Observe(..));
            if job.steps.front().is_some_and(is_due) {
                self.finished(latest.take()).await?;
                if let (Some(Step::Observe(buffers, views)), Some(observer)) =
                    (job.steps.pop_front(), &mut trace.0)
                {
                    self.show(&mut **observer, &buffers, &views).await?;
                }
                continue;
            }
            receipts.swap(0, 1);
            let submit = || Ok(self.submit_segment(&mut job, &fittings, &receipts[0]));
            let earlier = latest.replace(self.guarded(submit).await?);
            self.finished(earlier).await?;
        }
        // The mappings wait for the last submission, and asking for them now saves a round trip.
        let staged: Vec<_> = job.read_backs.iter().map(|(buffer, _)| buffer).collect();
        let copy_out = |number: usize, bytes: &[u8]| {
            for (output, range) in &job.read_backs[number].1 {
                job.outputs[*output].extend_from_slice(&bytes[range.clone()]);
            }
        };
        self.read(&staged, copy_out).await?;
        self.finished(latest).await?;
        self.workspaces.give_back(job.workspace);
        Ok(job.outputs)
    }

    /// [`Self::execute`], blocking, with no observer.
    pub fn run(&self, describe: impl FnOnce(&mut Job) -> Result<()>) -> Result<Vec<Vec<u8>>> {
        self.block_on(self.execute(Trace(None), describe))
    }

    async fn finished(&self, submission: Option<Finished>) -> Result<()> {
        let finished = match submission {
            Some(finished) => finished.await,
            None => Ok(()),
        };
        self.health().and(finished.map_err(unreadable))
    }

    /// Submits the job's next segment. When it is done, its time and its real work set the pace.
    fn submit_segment(
        &self,
        job: &mut Job,
        fittings: &Fittings,
        receipt: &wgpu::Buffer,
    ) -> Finished {
        let budget = job.budget.unwrap_or_else(|| self.pace.budget());
        let segment = Segment::take(job, fittings.clone(), budget);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        segment.encode(self, &mut encoder);
        let (mapped, mut has_mapped) = oneshot::channel();
        if let Some(counters) = &fittings.counters {
            encoder.copy_buffer_to_buffer(counters, 0, receipt, 0, COUNTERS_BYTES);
            encoder.map_buffer_on_submit(receipt, wgpu::MapMode::Read, .., |result| {
                mapped.send(result).ok();
            });
        }
        let (done, finished) = oneshot::channel();
        let (pace, receipt, submitted) = (self.pace.clone(), receipt.clone(), Instant::now());
        let Segment {
            direct_work, lists, ..
        } = segment;
        encoder.on_submitted_work_done(move || {
            let mut counters = Vec::new();
            if let Ok(Some(Ok(()))) = has_mapped.try_recv() {
                counters =
                    (receipt.get_mapped_range(..)).map_or(counters, |bytes| words_of(&bytes));
                receipt.unmap();
            }
            let lengths = counters
                .into_iter()
                .skip(LIST_LENGTH)
                .step_by(COUNTER_WORDS);
            let times = (submitted, Instant::now());
            pace.observe(times, direct_work, lists.into_iter().zip(lengths));
            done.send(()).ok();
        });
        self.submit(encoder);
        finished
    }

    fn submit(&self, encoder: wgpu::CommandEncoder) {
        self.counts.submissions.fetch_add(1, Ordering::Relaxed);
        // A browser gives no index, and needs no one to wait for it.
        if let Some(submission) = self.queue.submit([encoder.finish()]) {
            self.timeline.push(submission);
        }
    }

    /// Hands the bytes of each staging buffer to `take`, once what was submitted has filled it.
    async fn read(
        &self,
        staged: &[&wgpu::Buffer],
        mut take: impl FnMut(usize, &[u8]),
    ) -> Result<()> {
        let map = |buffer: &&wgpu::Buffer| {
            let (mapped, has_mapped) = oneshot::channel();
            buffer.map_async(wgpu::MapMode::Read, .., |result| drop(mapped.send(result)));
            has_mapped
        };
        let mapping: Vec<_> = self
            .guarded(|| Ok(staged.iter().map(map).collect()))
            .await?;
        for (number, has_mapped) in mapping.into_iter().enumerate() {
            let mapped = has_mapped.await;
            let copy = || {
                mapped.map_err(unreadable)?.map_err(unreadable)?;
                take(
                    number,
                    &staged[number].get_mapped_range(..).map_err(unreadable)?,
                );
                staged[number].unmap();
                Ok(())
            };
            self.guarded(copy).await?;
        }
        Ok(())
    }

    /// Shows an observer what a finished stage left in these buffers.
    async fn show(
        &self,
        observer: &mut dyn Observer,
        buffers: &[wgpu::Buffer],
        views: &[View],
    ) -> Result<()> {
        let mut words = vec![Vec::new(); buffers.len()];
        if observer.reads_output() && !buffers.is_empty() {
            let copy_all = || {
                let mut encoder = self.device.create_command_encoder(&Default::default());
                let mut copy = |(number, buffer)| {
                    let spans = views.iter().flat_map(|view| &view.spans);
                    let ends = (spans.filter(|span| span.buffer == number))
                        .map(|span| span.first + (span.len - 1) * span.step + 1);
                    let bytes = 4 * ends.max().unwrap_or(1) as u64;
                    let staging = self.create_buffer(bytes, READABLE);
                    encoder.copy_buffer_to_buffer(buffer, 0, &staging, 0, bytes);
                    staging
                };
                let staged: Vec<_> = buffers.iter().enumerate().map(&mut copy).collect();
                self.submit(encoder);
                Ok(staged)
            };
            let staged = self.guarded(copy_all).await?;
            let take = |number: usize, bytes: &[u8]| words[number] = words_of(bytes);
            self.read(&staged.iter().collect::<Vec<_>>(), take).await?;
        }
        for View { label, spans } in views {
            if spans.is_empty() {
                observer.fused(*label);
                continue;
            }
            observer.observe(*label, &mut || {
                let spans = spans.iter().flat_map(|span| {
                    let from_first = words[span.buffer].iter().skip(span.first);
                    from_first.step_by(span.step).take(span.len)
                });
                spans.copied().collect()
            });
        }
        Ok(())
    }
}
