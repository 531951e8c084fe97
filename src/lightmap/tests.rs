//! What GPU playback costs, which the public API does not show.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::*;
use crate::basics::Limits;
use crate::device::gpu::{Gpu, choose};

fn open() -> Arc<Gpu> {
    Arc::new(Gpu::open(&choose(None).unwrap()[0], Duration::from_secs(120)).unwrap())
}

/// Charts `side` texels wide, each brightening at its own rate in every frame.
fn lightmap(method: Method, size: (u32, u32), side: u32, frames: u32) -> Lightmap {
    let mut sequence = Sequence::new(Kind::Irradiance, size, 1, 3).unwrap();
    for frame in 0..frames {
        let texel = |texel: u32| {
            let (x, y) = (texel % size.0, texel / size.0);
            let lit = x % side != 0 && x / side % 4 != frame;
            [f32::from(lit) * (1 + frame * frame * (1 + x / side) + (x + y) % 7) as f32; 3]
        };
        let values: Vec<_> = (0..size.0 * size.1).flat_map(texel).collect();
        sequence.push(frame as f32, &values).unwrap();
    }
    let snr = (method != Method::Paper).then_some(40.0);
    let options = PackOptions {
        method,
        snr,
        ..PackOptions::default()
    };
    Lightmap::from_bytes(sequence.pack(&options).unwrap().bytes, &Limits::default()).unwrap()
}

/// Plays a time, checks the texels against the CPU's, and gives the number of dispatches.
fn dispatches(gpu: &Gpu, player: &mut GpuPlayer, lightmap: &Lightmap, time: f64) -> usize {
    let before = gpu.counts.dispatches.load(Ordering::Relaxed);
    let found = player.read(time, false).unwrap();
    let mut on_cpu = Player::new(lightmap);
    let expected: &[u8] = bytemuck::cast_slice(on_cpu.sample(time).unwrap());
    assert!(
        bytemuck::cast_slice::<_, u8>(&found) == expected,
        "at {time}"
    );
    gpu.counts.dispatches.load(Ordering::Relaxed) - before
}

#[test]
fn a_frame_is_one_dispatch_however_many_segments_change_and_none_if_none_does() {
    let gpu = open();
    for method in [Method::Keyframes, Method::Basis, Method::Paper] {
        let lightmap = lightmap(method, (96, 24), 12, 12);
        assert!(lightmap.0.segments.len() >= 4);
        let mut player = GpuPlayer::on(gpu.clone(), &lightmap);
        let counts =
            [0.5, 0.75, 0.75, 10.2, 3.0].map(|time| dispatches(&gpu, &mut player, &lightmap, time));
        assert_eq!(counts, [1, 1, 0, 1, 1], "{method}");
    }
}

#[test]
fn more_texels_than_a_dispatch_has_invocations_are_still_one_dispatch() {
    let (gpu, lightmap) = (open(), lightmap(Method::Paper, (2048, 640), 512, 2));
    assert!(lightmap.0.places.iter().map(Vec::len).sum::<usize>() > 1 << 20);
    let mut player = GpuPlayer::on(gpu.clone(), &lightmap);
    assert_eq!(dispatches(&gpu, &mut player, &lightmap, 0.5), 1);
}

#[test]
fn frames_that_are_done_leave_their_table_buffer_to_the_next() {
    let (gpu, lightmap) = (open(), lightmap(Method::Basis, (48, 8), 12, 3));
    let mut player = GpuPlayer::on(gpu.clone(), &lightmap);
    for step in 1..10 {
        dispatches(&gpu, &mut player, &lightmap, f64::from(step) / 10.0);
    }
    assert_eq!(player.table_buffers(), 1);
}
