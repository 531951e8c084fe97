//! How much work one submission may hold. Too little leaves the device idle between submissions,
//! and too much trips the driver's watchdog: Windows resets a device after two seconds.
//!
//! Work is counted in visits to a texel, of some tens of instructions each.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::basics::lock;

/// How long a submission should take.
const TARGET: Duration = Duration::from_millis(100);
/// The budget before any time has been measured. It suits the slowest integrated GPUs.
const FIRST_BUDGET: f64 = (1 << 27) as f64;
/// About what a desktop GPU does in [`TARGET`].
pub(super) const DESKTOP_BUDGET: u64 = 1 << 32;
/// The most that one measurement multiplies the budget by.
const GROWTH: f64 = 8.0;
/// Measurements fade over about this much time on the device.
const MEMORY: Duration = Duration::from_millis(500);
/// A list is charged for at least this share of its candidates. If the content changes so that all
/// of them are listed, a submission then takes eight times [`TARGET`] at the worst.
const LEAST_SHARE: f64 = 0.125;

/// A compacted list that a submission ran a kernel over.
pub(super) struct List {
    pub kernel: &'static str,
    pub candidates: usize,
    pub work_an_item: u32,
}

#[derive(Debug)]
pub(super) struct Pace(Mutex<Measured>);

#[derive(Debug)]
struct Measured {
    /// A software adapter has no watchdog, and keeps the budget of a desktop GPU.
    is_fixed: bool,
    budget: f64,
    /// The work and the seconds of recent submissions.
    recent: (f64, f64),
    last_finish: Option<Instant>,
    /// By kernel, the listed items and the candidates of recent lists.
    lists: HashMap<&'static str, (f64, f64)>,
}

impl Pace {
    pub fn new(is_software: bool) -> Self {
        Self(Mutex::new(Measured {
            is_fixed: is_software,
            budget: if is_software {
                DESKTOP_BUDGET as f64
            } else {
                FIRST_BUDGET
            },
            recent: (0.0, 0.0),
            last_finish: None,
            lists: HashMap::new(),
        }))
    }

    pub fn budget(&self) -> u64 {
        lock(&self.0).budget as u64
    }

    /// The share of its candidates that a kernel's next list is expected to hold.
    pub fn share(&self, kernel: &str) -> f64 {
        let measured = lock(&self.0);
        let share = |&(listed, candidates): &(f64, f64)| (listed / candidates).max(LEAST_SHARE);
        measured.lists.get(kernel).map_or(1.0, share)
    }

    /// Takes in a finished submission: the work of its direct dispatches, and its lists with the
    /// lengths that they turned out to have.
    pub fn observe(
        &self,
        (submitted, finished): (Instant, Instant),
        direct_work: u64,
        lists: impl Iterator<Item = (List, u32)>,
    ) {
        let measured = &mut *lock(&self.0);
        let mut work = direct_work as f64;
        for (list, length) in lists {
            work += f64::from(length) * f64::from(list.work_an_item);
            let (listed, candidates) = measured.lists.entry(list.kernel).or_default();
            *listed = 0.95 * *listed + f64::from(length);
            *candidates = 0.95 * *candidates + list.candidates as f64;
        }
        // It started when the one before it ended. If the end of that was seen late, this one looks
        // too quick, but their sum is right.
        let started = measured.last_finish.replace(finished);
        let time = finished - started.map_or(submitted, |started| started.max(submitted));
        let kept = (-time.div_duration_f64(MEMORY)).exp();
        let (recent_work, recent_seconds) = &mut measured.recent;
        *recent_work = kept * *recent_work + work;
        *recent_seconds = kept * *recent_seconds + time.as_secs_f64();
        // A short submission's time is mostly latency, so it cannot show that the device is slow.
        let least = if time < TARGET { measured.budget } else { 1.0 };
        if !measured.is_fixed && *recent_seconds > 0.0 {
            let suited = *recent_work / *recent_seconds * TARGET.as_secs_f64();
            measured.budget = suited.clamp(least, GROWTH * measured.budget);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs full submissions on a device that does this much work a second, and gives their times.
    fn drive(pace: &Pace, now: &mut Instant, speed: f64) -> Vec<f64> {
        let submit = |_| {
            let (work, submitted) = (pace.budget(), *now);
            let seconds = 0.001 + work as f64 / speed;
            *now += Duration::from_secs_f64(seconds);
            pace.observe((submitted, *now), work, std::iter::empty());
            seconds
        };
        (0..40).map(submit).collect()
    }

    #[test]
    fn submissions_settle_near_the_target_on_slow_and_fast_devices() {
        for speed in [1e8, 1e9, 1e10, 1e12] {
            let (pace, mut now) = (Pace::new(false), Instant::now());
            let times = drive(&pace, &mut now, speed);
            assert!(times[0] < 2.0, "{speed}: {times:?}");
            assert!(times[1..].iter().all(|&time| time < 0.11), "{times:?}");
            assert!(times[6..].iter().all(|&time| time > 0.08), "{times:?}");
            // The device slows down, as a hot or shared one does.
            let times = drive(&pace, &mut now, speed / 4.0);
            assert!(times[20..].iter().all(|&time| time < 0.11), "{times:?}");
        }
    }

    #[test]
    fn a_software_adapter_keeps_a_desktop_budget() {
        let pace = Pace::new(true);
        drive(&pace, &mut Instant::now(), 1e7);
        assert_eq!(pace.budget(), DESKTOP_BUDGET);
    }

    #[test]
    fn a_list_is_charged_for_its_length_but_never_for_nothing() {
        let pace = Pace::new(false);
        let list = |kernel| List {
            kernel,
            candidates: 1000,
            work_an_item: 1 << 20,
        };
        let start = Instant::now();
        let lists = [(list("half"), 500), (list("empty"), 0)];
        pace.observe((start, start + TARGET), 0, lists.into_iter());
        let shares = ["half", "empty", "unseen"].map(|kernel| pace.share(kernel));
        assert_eq!(shares, [0.5, LEAST_SHARE, 1.0]);
        assert!(pace.budget().abs_diff(500 << 20) <= 1);
    }
}
