//! A material's texture, and bilinear samples of it. Twin of `map.wgsl`.

use std::sync::Arc;

use glam::{Affine2, Vec2, Vec4};

use crate::texture::Image;

/// glTF's wrap modes.
pub(super) const CLAMP: i32 = 33071;
pub(super) const MIRROR: i32 = 33648;
pub(super) const REPEAT: i32 = 10497;

/// A texture and how it is addressed.
#[derive(Clone)]
pub(super) struct Map {
    pub image: Arc<Image>,
    /// Which `TEXCOORD` attribute addresses it.
    pub set: usize,
    pub transform: Affine2,
    pub wrap: [i32; 2],
}

#[inline]
fn wrapped(index: i32, size: i32, mode: i32) -> u32 {
    (match mode {
        REPEAT if size & (size - 1) == 0 => index & (size - 1),
        _ if (0..size).contains(&index) => index,
        CLAMP => index.clamp(0, size - 1),
        MIRROR => {
            let index = index.rem_euclid(2 * size);
            index.min(2 * size - 1 - index)
        }
        _ => index.rem_euclid(size),
    }) as u32
}

impl Map {
    pub fn size(&self) -> Vec2 {
        Vec2::new(self.image.width() as f32, self.image.height() as f32)
    }

    /// The texel at a place that is wrapped first.
    #[inline]
    pub fn pixel(&self, x: i32, y: i32) -> [u8; 4] {
        let x = wrapped(x, self.image.width() as i32, self.wrap[0]);
        let y = wrapped(y, self.image.height() as i32, self.wrap[1]);
        self.image.pixel(x, y)
    }

    /// The same, with each channel from 0 to 1.
    #[inline]
    pub fn texel(&self, x: i32, y: i32) -> Vec4 {
        Vec4::from_array(self.pixel(x, y).map(f32::from)) * (1.0 / 255.0)
    }

    /// Bilinear, at coordinates that have been through the transform.
    pub fn sample(&self, uv: Vec2) -> Vec4 {
        let at = (uv * self.size() - 0.5).clamp(Vec2::splat(-1e9), Vec2::splat(1e9));
        // Not `floor`, which is a call on processors without SSE4.
        let [x, y] = at
            .to_array()
            .map(|at| at as i32 - i32::from(at < at as i32 as f32));
        let part = at - Vec2::new(x as f32, y as f32);
        let row = |y| self.texel(x, y).lerp(self.texel(x + 1, y), part.x);
        row(y).lerp(row(y + 1), part.y)
    }
}
