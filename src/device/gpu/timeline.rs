//! The submissions that a device has not finished, and the time-out on them.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::basics::lock;

/// How long to sleep when the work is done, but another thread is still running its callbacks.
const CALLBACK_PAUSE: Duration = Duration::from_micros(100);

#[derive(Debug)]
pub(super) struct Timeline {
    /// The longest that one submission may take.
    timeout: Duration,
    /// Oldest first. Each has the time at which it was submitted or became the oldest.
    pending: Mutex<VecDeque<(u64, wgpu::SubmissionIndex, Instant)>>,
    tickets: std::sync::atomic::AtomicU64,
}

impl Timeline {
    pub fn new(timeout: Duration) -> Self {
        Self {
            timeout,
            pending: Mutex::default(),
            tickets: Default::default(),
        }
    }

    pub fn push(&self, submission: wgpu::SubmissionIndex) {
        let ticket = (self.tickets).fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        lock(&self.pending).push_back((ticket, submission, Instant::now()));
    }

    /// Waits up to `longest` for the oldest submission, and runs the callbacks of all that are done.
    /// Waiting for the newest instead would leave the device idle until more was recorded. The error
    /// says why the device cannot be used again.
    pub fn wait(&self, device: &wgpu::Device, longest: Duration) -> Result<(), String> {
        let oldest = lock(&self.pending).front().cloned();
        let since = oldest.as_ref().map_or_else(Instant::now, |oldest| oldest.2);
        let waited = device.poll(wgpu::PollType::Wait {
            submission_index: oldest.as_ref().map(|oldest| oldest.1.clone()),
            timeout: Some(longest.min(self.timeout.saturating_sub(since.elapsed()))),
        });
        match (waited, oldest) {
            (Ok(_), Some((ticket, ..))) => {
                self.finished(ticket);
                // More may be done, and none of those must be mistaken for a hung one later.
                if !lock(&self.pending).is_empty() {
                    return self.wait(device, Duration::ZERO);
                }
            }
            (Ok(_), None) => std::thread::sleep(longest.min(CALLBACK_PAUSE)),
            (Err(wgpu::PollError::Timeout), _) if since.elapsed() < self.timeout => {}
            (Err(wgpu::PollError::Timeout), _) => {
                return Err(format!("no answer within {:?}", self.timeout));
            }
            (Err(other), _) => return Err(other.to_string()),
        }
        Ok(())
    }

    fn finished(&self, ticket: u64) {
        let mut pending = lock(&self.pending);
        if pending.front().is_some_and(|oldest| oldest.0 == ticket) {
            pending.pop_front();
            if let Some(next) = pending.front_mut() {
                next.2 = Instant::now();
            }
        }
    }
}
