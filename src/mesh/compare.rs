//! Measures one model against another.

use super::Model;
use super::render::{self, BACKGROUND, Cameras, Scene, Shading};
use crate::basics::{Error, Result};
use crate::device::gpu::Gpu;
use crate::texture::Image;

/// The views on a sheet: from the front and above, and from behind and below.
const SHEET_VIEWS: [usize; 2] = [21, 7];
/// How much brighter a sheet shows the difference.
const SHEET_GAIN: f32 = 4.0;

/// How to draw the pictures that are compared.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompareOptions {
    /// Pixels along each side of each of the 24 views, from 16 to 1024. The default is 512.
    pub size: u32,
    /// Whether normal maps bend the light. They do by default.
    pub normal_maps: bool,
    /// Whether vertex colours tint the surface. They do by default.
    pub vertex_colors: bool,
    /// Asks for [`Comparison::sheet`].
    pub sheet: bool,
}

impl Default for CompareOptions {
    fn default() -> Self {
        Self {
            size: 512,
            normal_maps: true,
            vertex_colors: true,
            sheet: false,
        }
    }
}

impl CompareOptions {
    pub(crate) fn check(&self) -> Result<()> {
        if !(16..=1024).contains(&self.size) {
            return Err(Error::InvalidArgument(format!(
                "a view cannot be {} pixels wide; choose from 16 to 1024",
                self.size
            )));
        }
        Ok(())
    }

    fn shading(&self) -> Shading {
        Shading {
            normal_maps: self.normal_maps,
            vertex_colors: self.vertex_colors,
        }
    }
}

/// How far one model is from another.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The root mean square difference in luminance, from 0 to 1, over all pixels of all views.
    pub rms: f64,
    /// The original, the other model and four times their difference, from two directions.
    pub sheet: Option<Image>,
}

/// What pictures show of a model, beside its original's.
#[derive(Clone, Copy)]
pub(super) struct Damage {
    pub rms: f64,
    /// The RMS error over as many pixels as the original covers.
    pub covered_rms: f64,
    /// The pixels that only one of the two covers, as a share of the original's.
    pub outline: f64,
    /// How far the original's pictures must move to differ as much, as a share of their width.
    pub shift: f64,
}

/// The pictures of an original, to measure others against.
pub(crate) struct Reference<'a> {
    gpu: Option<&'a Gpu>,
    sphere: (glam::Vec3, f32),
    shading: Shading,
    cameras: Cameras,
    luminance: Vec<f32>,
}

impl<'a> Reference<'a> {
    /// `set` chooses the cameras; zero is the metric's own.
    pub fn new(
        gpu: Option<&'a Gpu>,
        original: &Model,
        options: &CompareOptions,
        set: u32,
    ) -> Result<Self> {
        options.check()?;
        let (sphere, shading, cameras) = (
            original.sphere(),
            options.shading(),
            Cameras::new(set, options.size as usize),
        );
        let luminance =
            render::draw(gpu, &Scene::new(original, sphere, shading), &cameras)?.luminance;
        Ok(Self {
            gpu,
            sphere,
            shading,
            cameras,
            luminance,
        })
    }

    pub fn rms(&self, other: &Model) -> Result<f64> {
        render::measure(
            self.gpu,
            &self.luminance,
            &Scene::new(other, self.sphere, self.shading),
            &self.cameras,
        )
    }

    /// The shift in pixels at which the pictures differ from themselves by this sum of squares.
    fn equal_shift(&self, squares: f64) -> f64 {
        let (size, mut before) = (self.cameras.size, (0.0, 0.0));
        for pixels in (0..(size / 4).ilog2()).map(|power| 1 << power) {
            let along =
                |step: usize| render::squares(&self.luminance, &self.luminance[pixels * step..]);
            let now = (pixels as f64, (along(1) + along(size)) / 2.0);
            if now.1 >= squares {
                return before.0
                    + (now.0 - before.0) * (squares - before.1) / (now.1 - before.1).max(1e-12);
            }
            before = now;
        }
        before.0
    }

    pub(super) fn damage(&self, other: &Model) -> Result<Damage> {
        let scene = Scene::new(other, self.sphere, self.shading);
        let other = render::draw(self.gpu, &scene, &self.cameras)?.luminance;
        let squares = render::squares(&self.luminance, &other);
        let covered = self
            .luminance
            .iter()
            .filter(|&&own| own != BACKGROUND)
            .count()
            .max(1) as f64;
        let pairs = self.luminance.iter().zip(&other);
        let changed = pairs.filter(|&(&own, &other)| (own == BACKGROUND) != (other == BACKGROUND));
        Ok(Damage {
            rms: (squares / other.len() as f64).sqrt(),
            covered_rms: (squares / covered).sqrt(),
            outline: changed.count() as f64 / covered,
            shift: self.equal_shift(squares) / self.cameras.size as f64,
        })
    }

    fn sheet(&self, other: &Model) -> Result<Image> {
        let other = render::draw(
            self.gpu,
            &Scene::new(other, self.sphere, self.shading),
            &self.cameras,
        )?
        .luminance;
        let size = self.cameras.size;
        Ok(Image::from_fn(3 * size as u32, 2 * size as u32, |x, y| {
            let (x, y) = (x as usize, y as usize);
            let pixel = (SHEET_VIEWS[y / size] * size + y % size) * size + x % size;
            let (a, b) = (self.luminance[pixel], other[pixel]);
            let grey = ([a, b, SHEET_GAIN * (a - b).abs()][x / size] * 255.0 + 0.5) as u8;
            [grey, grey, grey, 255]
        }))
    }
}

pub(crate) fn compare(
    gpu: Option<&Gpu>,
    original: &Model,
    other: &Model,
    options: &CompareOptions,
) -> Result<Comparison> {
    let reference = Reference::new(gpu, original, options, 0)?;
    let other = &*other.beside(original);
    Ok(Comparison {
        rms: reference.rms(other)?,
        sheet: options.sheet.then(|| reference.sheet(other)).transpose()?,
    })
}

/// A function that draws a model's 24 views each time it is called, to be timed.
pub(crate) fn draw_repeatedly(
    gpu: Option<&Gpu>,
    model: &Model,
    size: usize,
) -> impl Fn() -> Result<()> {
    let (scene, cameras) = (
        Scene::new(model, model.sphere(), CompareOptions::default().shading()),
        Cameras::new(0, size),
    );
    move || render::draw(gpu, &scene, &cameras).map(drop)
}
