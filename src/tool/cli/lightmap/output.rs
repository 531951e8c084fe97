//! `lightmap unpack` and `lightmap sample`: frames out of a `.tkl` file.

use std::path::{Path, PathBuf};

use half::f16;
use serde_json::json;

use super::{open, textures};
use crate::container::Container;
use crate::device::gpu::{self, Gpu};
use crate::device::routing::Backend;
use crate::lightmap::{GpuPlayer, Kind, Lightmap, Player};
use crate::texture::{self, ColorSpace, Image};
use crate::tool::cli::flags::one_of;
use crate::tool::cli::{Context, Failure, Global, Outcome, files};
use crate::tool::sequences::manifest::Manifest;
use crate::tool::sequences::{Frame, pictures, probes};

#[derive(clap::Args)]
pub(in crate::tool::cli) struct UnpackArgs {
    /// A .tkl file
    input: PathBuf,
    /// The folder for the frames, as EXR or for probes as NPY, and for their manifest
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    #[command(flatten)]
    textures: textures::Flags,
    /// The file format of those textures
    #[arg(long, default_value_t, requires = "format", value_parser = one_of([Container::Ktx2, Container::Ktx, Container::Dds, Container::Pvr]))]
    container: Container,
}

#[derive(clap::Args)]
pub(in crate::tool::cli) struct SampleArgs {
    /// A .tkl file
    input: PathBuf,
    /// The time, in the units of --times at packing; by default the hour of the day
    #[arg(short, long, allow_hyphen_values = true)]
    time: f64,
    /// An .exr or .npy file or a .png preview, with the layers one above the other; or a texture file such as .ktx2 or .dds
    #[arg(short, long)]
    output: PathBuf,
    /// Brighten a PNG preview by this many stops
    #[arg(long, default_value_t = 0.0, allow_hyphen_values = true)]
    exposure: f32,
    #[command(flatten)]
    textures: textures::Flags,
}

/// Plays on the GPU only if that is demanded: reading a frame back costs more than making it.
enum Playback {
    Cpu(Player),
    Gpu(Box<GpuPlayer>),
}

impl Playback {
    fn new(lightmap: &Lightmap, global: &Global) -> Outcome<Self> {
        if global.backend != Backend::Gpu {
            return Ok(Self::Cpu(Player::new(lightmap)));
        }
        let gpu = Gpu::open(
            &gpu::choose(global.adapter.as_deref())?[0],
            global.compressor_options().timeout,
        )?;
        Ok(Self::Gpu(GpuPlayer::on(gpu.into(), lightmap).into()))
    }

    fn frame(&mut self, lightmap: &Lightmap, time: f64) -> crate::basics::Result<Frame> {
        let halves: Vec<u16> = match self {
            Self::Cpu(player) => player.sample(time)?.as_flattened().to_vec(),
            Self::Gpu(player) => player
                .read(time, false)?
                .iter()
                .flat_map(|&word| [word as u16, (word >> 16) as u16])
                .collect(),
        };
        let info = lightmap.info();
        let values = halves
            .chunks(4)
            .flat_map(|texel| &texel[..info.channels as usize]);
        let values = values
            .map(|&half| f16::from_bits(half).to_f32() * lightmap.scale())
            .collect();
        Ok(Frame {
            size: (info.width, info.height),
            layers: info.layers,
            channels: info.channels,
            values,
        })
    }
}

fn write(path: &Path, global: &Global, bytes: &[u8]) -> Outcome {
    files::write(path, global, |file| Ok(file.write_all(bytes)?))
}

pub(super) fn unpack(args: UnpackArgs, global: &Global) -> Outcome {
    let lightmap = open(&args.input, global)?;
    // Damage must show before the first frame is written.
    lightmap.summarise().about(&args.input)?;
    let info = lightmap.info();
    let digits = (info.times.len() - 1).to_string().len().max(3);
    let writer = (args.textures.format)
        .map(|_| textures::Writer::new(&args.textures, args.container, info, global));
    let writer = writer.transpose()?;
    let names = |frame: usize| match (info.kind, info.layers) {
        _ if writer.is_some() => vec![format!("frame_{frame:0digits$}.{}", args.container)],
        (Kind::Probes, _) => vec![format!("frame_{frame:0digits$}.npy")],
        (_, 1) => vec![format!("frame_{frame:0digits$}.exr")],
        (_, layers) => (0..layers)
            .map(|layer| format!("layer{layer}_{frame:0digits$}.exr"))
            .collect(),
    };
    let names: Vec<_> = (0..info.times.len()).map(names).collect();
    let (inputs, manifest) = (
        files::Inputs::new([&args.input])?,
        args.output.join("manifest.json"),
    );
    for path in names
        .iter()
        .flatten()
        .map(|name| args.output.join(name))
        .chain([manifest.clone()])
    {
        inputs.check_output(&path, global)?;
        files::check_vacant(&path, global)?;
    }
    let mut playback = Playback::new(&lightmap, global)?;
    for (&time, names) in info.times.iter().zip(&names) {
        let frame = playback.frame(&lightmap, time.into()).about(&args.input)?;
        for (layer, name) in names.iter().enumerate() {
            let bytes = if let Some(writer) = &writer {
                writer.file(&frame).about(&args.input)?
            } else if info.kind == Kind::Probes {
                probes::to_npy(&frame)
            } else {
                pictures::to_exr(&frame, layer)?
            };
            write(&args.output.join(name), global, &bytes)?;
        }
    }
    write(
        &manifest,
        global,
        format!("{:#}\n", Manifest::describe(info, &names)).as_bytes(),
    )?;
    report(global, &args.output)
}

pub(super) fn sample(args: SampleArgs, global: &Global) -> Outcome {
    let extension = args
        .output
        .extension()
        .unwrap_or("exr".as_ref())
        .to_ascii_lowercase();
    let container = extension
        .to_str()
        .and_then(|name| name.parse::<Container>().ok());
    let is_picture = ["exr", "npy", "png"]
        .iter()
        .any(|known| extension == *known);
    if container.is_none() && (!is_picture || args.textures.format.is_some()) {
        let endings = match is_picture {
            true => ".ktx2, .ktx, .dds or .pvr, for --format",
            false => ".exr, .npy or .png, or for a texture in .ktx2, .ktx, .dds or .pvr",
        };
        let name = args.output.display();
        return Err(Failure::Usage(format!("{name}: end the name in {endings}")));
    }
    files::Inputs::new([&args.input])?.check_output(&args.output, global)?;
    files::check_vacant(&args.output, global)?;
    let lightmap = open(&args.input, global)?;
    let mut frame = Playback::new(&lightmap, global)?
        .frame(&lightmap, args.time)
        .about(&args.input)?;
    if let Some(container) = container {
        let writer = textures::Writer::new(&args.textures, container, lightmap.info(), global)?;
        write(
            &args.output,
            global,
            &writer.file(&frame).about(&args.input)?,
        )?;
        return report(global, &args.output);
    }
    (frame.size.1, frame.layers) = (frame.size.1 * frame.layers, 1);
    if extension == "png" {
        let (gain, light) = (
            args.exposure.exp2(),
            lightmap.info().kind == Kind::Irradiance,
        );
        let shown = frame
            .values
            .chunks(frame.channels as usize)
            .flat_map(|texel| {
                let color = [texel[0] * gain, texel[1] * gain, texel[2] * gain, 1.0];
                texture::clamp_float(
                    color,
                    if light {
                        ColorSpace::Srgb
                    } else {
                        ColorSpace::Linear
                    },
                )
            });
        files::write_png(
            &args.output,
            global,
            &Image::new(frame.size.0, frame.size.1, shown.collect())?,
        )?;
    } else {
        write(
            &args.output,
            global,
            &if extension == "npy" {
                probes::to_npy(&frame)
            } else {
                pictures::to_exr(&frame, 0)?
            },
        )?;
    }
    report(global, &args.output)
}

fn report(global: &Global, output: &Path) -> Outcome {
    if global.json {
        files::print(json!({ "output": output.display().to_string() }))
    } else {
        Ok(())
    }
}
