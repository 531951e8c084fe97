//! The angle between the normals of two normal maps.

use glam::DVec3;
use rayon::prelude::*;

use crate::texture::{Image, normal};

/// In degrees.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Angles {
    pub mean: f64,
    pub worst: f64,
}

impl Angles {
    /// For images of one size. Each comes with whether its Z is rebuilt from X and Y, or read.
    pub fn between(reference: (&Image, bool), image: (&Image, bool)) -> Self {
        let direction = |texel: &[u8; 4], rebuilt: bool| {
            let [x, y, z, _] = texel.map(|value| f32::from(value) - 127.5);
            let z = if rebuilt { normal::rebuilt_z(x, y) } else { z };
            DVec3::new(x.into(), y.into(), z.into())
        };
        let add =
            |(sum, worst): (f64, f64), (more, other): (f64, f64)| (sum + more, worst.max(other));
        let row = |(expected, found): (&[[u8; 4]], &[[u8; 4]])| {
            let angles = expected.iter().zip(found).map(|(expected, found)| {
                let (a, b) = (direction(expected, reference.1), direction(found, image.1));
                a.cross(b).length().atan2(a.dot(b)).to_degrees()
            });
            angles.map(|angle| (angle, angle)).fold((0.0, 0.0), add)
        };
        let [expected, found] =
            [reference.0, image.0].map(|image| image.pixels().par_chunks(image.width() as usize));
        // Rows are summed in order, so the result does not depend on the threads.
        let rows: Vec<_> = expected.zip(found).map(row).collect();
        let (sum, worst) = rows.into_iter().fold((0.0, 0.0), add);
        let mean = sum / image.0.pixels().len() as f64;
        Self { mean, worst }
    }
}
