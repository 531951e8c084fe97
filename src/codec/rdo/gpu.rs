//! Runs the search on a GPU, with one run to an invocation and a few steps to a dispatch.

use super::kernels::CHOOSE;
use super::record::{CHOICE_WORDS, Search};
use crate::basics::Result;
use crate::device::gpu::{Gpu, Variant};

/// The loop iterations of one invocation, well within the 65,535 that Mesa's software drivers allow.
const MOST_ITERATIONS: i32 = 48_000;

/// Gives each step's choice, a word at a time, as [`choose`](super::choose::choose) does.
pub(super) fn choose_on_gpu(gpu: &Gpu, search: Search, records: &[i32]) -> Result<Vec<i32>> {
    let (runs, steps) = (search.runs as usize, search.end_step);
    let per_step = (search.texels + 2) * (2 * search.window + search.near_window + 20);
    let stride = (MOST_ITERATIONS / per_step).max(1);
    let outputs = gpu.run(|job| {
        let words = steps as usize * CHOICE_WORDS * runs;
        let (records, choices) = (job.upload(records)?, job.storage(words)?);
        for first_step in (0..steps).step_by(stride as usize) {
            let end_step = steps.min(first_step + stride);
            let (kernel, work) = (
                Variant::from(&CHOOSE).with_counted_loops(),
                (per_step * stride) as u32,
            );
            job.dispatch(
                kernel,
                Search {
                    first_step,
                    end_step,
                    ..search
                },
                &[&records, &choices],
                (runs, work),
            )?;
        }
        job.begin_output(4 * words);
        job.read_back(&choices, 4 * words as u64);
        Ok(())
    })?;
    let words = outputs[0].as_chunks().0.iter();
    Ok(words.map(|&word| i32::from_le_bytes(word)).collect())
}
