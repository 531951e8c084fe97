//! The full-size images from which a texture is made.

use super::{Image, Note, Shape};
use crate::basics::{Error, Result};
use crate::texture::ColorSpace;

/// One or more upright images of one size, with straight alpha: a texture before preparation.
///
/// Make one with [`Source::load`], [`Source::stack`] or `Source::from(image)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub(super) images: Vec<Image>,
    pub(super) shape: Shape,
    pub(crate) color_space: ColorSpace,
    /// Only HDR images may be, since they are never divided by alpha.
    pub(crate) premultiplied: bool,
    /// For each image, the smaller levels that its file gave; or nothing.
    pub(crate) mips: Vec<Vec<Image>>,
    pub(crate) notes: Vec<Note>,
    /// The size of the files that it came from.
    pub(crate) file_bytes: usize,
}

fn color_space_of(image: &Image) -> ColorSpace {
    match image.is_hdr() {
        true => ColorSpace::Linear,
        false => ColorSpace::Srgb,
    }
}

impl From<Image> for Source {
    fn from(image: Image) -> Self {
        let color_space = color_space_of(&image);
        Self {
            images: vec![image],
            shape: Shape::Single,
            color_space,
            premultiplied: false,
            mips: Vec::new(),
            notes: Vec::new(),
            file_bytes: 0,
        }
    }
}

impl Source {
    /// Makes a cube map or an array of sRGB or HDR images: each layer in turn, and within it each face.
    ///
    /// # Errors
    /// If the images differ in size, or their number does not suit the shape.
    pub fn stack(images: Vec<Image>, shape: Shape) -> Result<Self> {
        let (count, faces) = (images.len(), shape.faces() as usize);
        if count == 0 || count % faces != 0 || (count > faces && !shape.is_array()) {
            let needed = match shape {
                Shape::Single => "a plain texture takes one image",
                Shape::Array => "an array takes at least one image",
                Shape::Cube => "a cube map takes 6 images (+X -X +Y -Y +Z -Z)",
                Shape::CubeArray => "a cube map array takes 6 images a layer (+X -X +Y -Y +Z -Z)",
            };
            return Err(Error::InvalidArgument(format!("{needed}, not {count}")));
        }
        let (width, height) = images[0].size();
        if let Some(odd) = images
            .iter()
            .position(|image| image.size() != (width, height))
        {
            let (odd_width, odd_height) = images[odd].size();
            return Err(Error::InvalidArgument(format!(
                "image {} is {odd_width}x{odd_height}, but the first is {width}x{height}; \
                 faces and layers must have one size",
                odd + 1
            )));
        }
        if images
            .iter()
            .any(|image| image.is_hdr() != images[0].is_hdr())
        {
            return Err(Error::InvalidArgument(
                "faces and layers must all be floating-point, or none".into(),
            ));
        }
        let color_space = color_space_of(&images[0]);
        Ok(Self {
            images,
            shape,
            color_space,
            premultiplied: false,
            mips: Vec::new(),
            notes: Vec::new(),
            file_bytes: 0,
        })
    }

    pub(crate) fn is_hdr(&self) -> bool {
        self.images[0].is_hdr()
    }

    /// Mends NaN and infinity, with a note.
    pub(crate) fn make_finite(&mut self) {
        let images = self.images.iter_mut().chain(self.mips.iter_mut().flatten());
        self.notes.extend(super::hdr::make_finite(images));
    }

    /// How the images are arranged.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The images, at least one: each layer in turn, and within it each face.
    pub fn images(&self) -> &[Image] {
        &self.images
    }

    /// What loading left out of the file, or changed. Show these to the user.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Gives up the images without copying them.
    pub fn into_images(self) -> Vec<Image> {
        self.images
    }
}
