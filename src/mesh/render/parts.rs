//! Divides triangles among a GPU's invocations, so that none walks more than [`PART_PIXELS`].

use glam::Vec3;

use super::camera::{Cameras, DISTANCE, FOCAL};
use super::raster::bounds;

/// The most pixels that one invocation of `raster.wgsl` visits.
pub(super) const PART_PIXELS: usize = 1024;
/// Pixels added to each side's length, for rounding and for the pixel centres at both ends.
const MARGIN: usize = 2;
/// A triangle within this many radii of the centre is far enough from every camera for its size
/// to bound that of its picture closely.
const NEAR_THE_CENTRE: f32 = 1.5;

/// How many parts a triangle needs in the view where its bounding box is largest: from 1 to 1024.
pub(super) fn parts_of(corners @ [a, b, c]: [Vec3; 3], cameras: &Cameras) -> usize {
    let size = cameras.size;
    let padded = |side: usize| side.saturating_add(MARGIN).min(size);
    let radius = a.length().max(b.length()).max(c.length());
    let pixels = if radius <= NEAR_THE_CENTRE {
        // The steepest that `x / depth` is anywhere within that radius.
        let depth = DISTANCE - radius;
        let slope = (1.0 + (radius / depth).powi(2)).sqrt() / depth;
        let longest = a.distance(b).max(b.distance(c)).max(c.distance(a));
        padded((longest * slope * FOCAL * 0.5 * size as f32) as usize).pow(2)
    } else {
        let boxes = cameras.all.iter().map(|camera| {
            let [first, end] = bounds(corners.map(|corner| camera.project(corner, size)), size);
            let [width, height] = (end - first)
                .to_array()
                .map(|side| padded(side.max(0) as usize));
            width * height
        });
        boxes.fold(1, usize::max)
    };
    pixels.div_ceil(PART_PIXELS)
}
