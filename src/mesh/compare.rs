//! Measures one model against another.

use super::Model;
use super::render::{self, Cameras, Scene, Shading};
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
