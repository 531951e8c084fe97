//! A lightmap's frames as HDR textures, for `unpack` and `sample`.

use crate::basics::{Error, Result};
use crate::codec::{Format, Quality};
use crate::compressor::Compressor;
use crate::container::{Container, Texture, WriteOptions};
use crate::lightmap::{Info, Kind, bc6h_options};
use crate::texture::{ColorSpace, Image, Shape, TextureInfo, hdr};
use crate::tool::cli::flags::one_of;
use crate::tool::cli::{Failure, Global, Outcome};
use crate::tool::sequences::Frame;

#[derive(clap::Args)]
pub(super) struct Flags {
    /// Write textures of this format, with the layers as an array [default for a texture file: bc6h,
    /// or bc6h-signed for directions and probes]
    #[arg(short, long, value_parser = one_of(Format::hdr()))]
    pub format: Option<Format>,
    /// The preset for BC6H
    #[arg(short, long, default_value_t, value_parser = one_of(Quality::all()))]
    quality: Quality,
}

pub(super) struct Writer {
    compressor: Compressor,
    format: Format,
    quality: Quality,
    options: WriteOptions,
    info: TextureInfo,
}

impl Writer {
    /// Says what the format will leave out.
    pub fn new(
        flags: &Flags,
        container: Container,
        lightmap: &Info,
        global: &Global,
    ) -> Outcome<Self> {
        let is_signed = lightmap.kind != Kind::Irradiance;
        let format = flags.format.unwrap_or(if is_signed {
            Format::Bc6hSigned
        } else {
            Format::Bc6h
        });
        let info = TextureInfo {
            layers: lightmap.layers,
            shape: Shape::new(lightmap.layers > 1, false),
            color_space: ColorSpace::Linear,
            ..TextureInfo::new(lightmap.width, lightmap.height)
        };
        let options = WriteOptions::new(container);
        options.check(format, &info).map_err(Failure::usage)?;
        if lightmap.channels == 4 && !format.has_soft_alpha() {
            global.note(format_args!(
                "note: {format} leaves out alpha; rgba16f keeps it"
            ));
        }
        if is_signed && matches!(format, Format::Bc6h | Format::Rgb9e5) {
            global.note(format_args!(
                "note: {format} takes negative values as 0; bc6h-signed keeps them"
            ));
        }
        if !format.is_uncompressed() && !(info.width | info.height).is_multiple_of(4) {
            let (width, height) = (info.width, info.height);
            global.note(format_args!("warning: {width}x{height} is not whole 4x4 blocks, which WebGPU and Direct3D refuse"));
        }
        Ok(Self {
            compressor: global.compressor()?,
            format,
            quality: flags.quality,
            options,
            info,
        })
    }

    pub fn file(&self, frame: &Frame) -> Result<Vec<u8>> {
        if frame
            .values
            .iter()
            .any(|value| value.abs() > half::f16::MAX.to_f32())
        {
            return Err(Error::Unsupported(
                "its light is beyond the range of half floats; write it as EXR".into(),
            ));
        }
        let channels = frame.channels as usize;
        let layer = |values: &[f32]| {
            hdr::from_fn(frame.size, |texel| {
                let texel = &values[texel * channels..][..channels];
                // Without alpha, a black texel cannot be told from an empty one.
                let cover = f32::from(texel.iter().any(|&value| value != 0.0));
                [
                    texel[0],
                    texel[1],
                    texel[2],
                    texel.get(3).copied().unwrap_or(cover),
                ]
            })
        };
        let layers = frame
            .values
            .chunks(frame.values.len() / frame.layers as usize);
        let layers: Vec<Image> = layers.map(layer).collect();
        let options = bc6h_options(self.format, self.quality);
        let encoded =
            (self.compressor).encode_batch_blocking(&Vec::from_iter(&layers), &options)?;
        let blocks = encoded.into_iter().map(|image| image.blocks).collect();
        let mut file = Vec::new();
        Texture::new(self.format, self.info.clone(), blocks)?.write(&mut file, &self.options)?;
        Ok(file)
    }
}
