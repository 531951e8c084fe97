//! The executor of this machine. A farm's workers use it too, and it touches no disk.

use std::{borrow::Cow, io};

use rayon::prelude::*;

use super::job::{Batch, Cost, Executor, Fault, Job, JobResult, Product};
use crate::basics::{Error, Limits, Result, contain_panics};
use crate::codec::Format;
use crate::compressor::{Compressor, CompressorOptions, DecodeOptions, EncodedTexture};
use crate::container::Texture;
use crate::lightmap::PackOptions;
use crate::mesh::{FileFormat, Model};
use crate::texture::{Image, Prepared, metrics};
use crate::tool::bake::config::settings::Recipe;
use crate::tool::lods::LodRecipe;
use crate::tool::notes::{self, Spelling};
use crate::tool::recipe::TextureRecipe;
use crate::tool::sequences::listing::parse_json;
use crate::tool::sequences::manifest::Manifest as Frames;

pub(crate) struct Local {
    compressor: Compressor,
    limits: Limits,
    /// All batches share it, so a thread with no job of its own helps with another's.
    pool: rayon::ThreadPool,
}

/// The first image of a texture as a GPU holds it, to be set beside the level that it was made of.
pub(in crate::tool::bake) fn decoded(texture: &Texture, levels: &Prepared) -> Result<Image> {
    texture.decode(&DecodeOptions {
        as_stored: true,
        hdr: levels.is_hdr(),
        clamp_float: !levels.is_hdr(),
        color_space: Some(levels.info().color_space),
        ..DecodeOptions::default()
    })
}

/// The PSNR of a texture file that was made of this image file.
pub(in crate::tool::bake) fn measure(
    recipe: &TextureRecipe,
    image: &[u8],
    file: &[u8],
    limits: &Limits,
) -> Result<f64> {
    let levels = recipe.levels(image, limits)?;
    psnr_of(&Texture::read(file, limits)?, &levels)
}

fn psnr_of(texture: &Texture, levels: &Prepared) -> Result<f64> {
    let channels = texture.format().map_or(4, Format::channels);
    metrics::psnr(&levels.images()[0], &decoded(texture, levels)?, channels)
}

fn named<'a>(job: &'a Job, name: &str) -> Result<&'a [u8]> {
    let file = job.others.get(name).map(Vec::as_slice);
    file.ok_or_else(|| io::Error::from(io::ErrorKind::NotFound).into())
}

/// A fault in our own code fails the asset that met it, and not the bake.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T, Fault> {
    Ok(contain_panics(work)?)
}

impl Local {
    pub fn new(mut options: CompressorOptions) -> Result<Self> {
        // The threads are this pool's, and the compressor runs on them.
        let threads = match std::mem::take(&mut options.threads) {
            0 => rayon::current_num_threads(),
            threads => threads,
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        Ok(Self {
            limits: options.limits.clone(),
            compressor: Compressor::new(options)?,
            pool: pool.build().map_err(io::Error::other)?,
        })
    }

    fn finish(
        batch: &Batch,
        recipe: &TextureRecipe,
        levels: &Prepared,
        encoded: &EncodedTexture,
    ) -> Result<Product> {
        let texture = &encoded.texture;
        let measure = || psnr_of(texture, levels);
        let mut remarks = notes::remarks(recipe, levels, Spelling::Keys);
        remarks.extend(notes::of_result(recipe, encoded, Spelling::Keys));
        Ok(Product {
            files: vec![(batch.spec.ending(), recipe.file(texture)?)],
            decibels: batch.measure.then(measure).transpose()?,
            warnings: remarks.into_iter().map(|remark| remark.text).collect(),
        })
    }

    /// Encodes all of a batch's textures as one batch on the GPU. None if any of that fails, in
    /// which case each must try alone.
    fn together(&self, batch: &Batch, recipe: &TextureRecipe) -> Option<Vec<JobResult>> {
        let prepare = |job: &Job| guarded(|| recipe.levels(&job.main, &self.limits));
        let prepared: Vec<_> = batch.jobs.par_iter().map(prepare).collect();
        let sound: Vec<_> = prepared.iter().flatten().collect();
        let encoded = guarded(|| recipe.encode_all(&self.compressor, &sound));
        let mut encoded = encoded.ok()?.into_iter();
        let pair = |levels: Result<_, _>| {
            levels
                .map(|levels| Some((levels, encoded.next()?)))
                .transpose()
        };
        let pairs: Vec<_> = prepared.into_iter().map(pair).collect::<Option<_>>()?;
        let finish = |pair: Result<(Prepared, EncodedTexture), Fault>| {
            let (levels, encoded) = pair?;
            guarded(|| Self::finish(batch, recipe, &levels, &encoded))
        };
        Some(pairs.into_par_iter().map(finish).collect())
    }

    fn lightmap(&self, job: &Job, options: &PackOptions) -> Result<Product> {
        let listed = parse_json(&job.main)?;
        let listed = listed
            .as_object()
            .ok_or_else(|| Error::InvalidData("the job lists no frames".into()))?;
        let sequence = Frames::parse(listed)?
            .load(&|name| named(job, name).map(Cow::Borrowed), &self.limits)?;
        let packed = sequence.pack(options)?;
        Ok(Product {
            files: vec![(".tkl".into(), packed.bytes)],
            decibels: Some(packed.worst_snr.min(100.0)),
            warnings: sequence.warning().into_iter().collect(),
        })
    }

    fn model(&self, job: &Job) -> Result<Model> {
        Model::read(
            &job.main,
            |name| named(job, name).map(Vec::from),
            &self.limits,
        )
    }

    fn mesh(&self, job: &Job, recipe: &LodRecipe) -> Result<Product> {
        let lods = recipe.make(&self.model(job)?, &self.compressor, &self.limits)?;
        let mut files = lods.textures;
        for (suffix, model) in lods.models.iter().rev() {
            files.extend(model.to_files(FileFormat::Glb, suffix)?);
        }
        Ok(Product {
            files,
            warnings: lods.warnings,
            ..Product::default()
        })
    }

    fn alone(&self, batch: &Batch, job: &Job) -> Result<Product> {
        match &batch.spec.recipe {
            Recipe::Texture(recipe) => {
                let levels = recipe.levels(&job.main, &self.limits)?;
                let encoded = self
                    .compressor
                    .encode_texture_blocking(&levels, &recipe.encoding(&levels))?;
                Self::finish(batch, recipe, &levels, &encoded)
            }
            Recipe::Lightmap(options) => self.lightmap(job, options),
            Recipe::Mesh(recipe) => self.mesh(job, recipe),
            Recipe::PackedMesh(options) => {
                let packed = self.compressor.pack_mesh(&self.model(job)?, options)?;
                Ok(Product {
                    files: vec![(batch.spec.ending(), packed.glb)],
                    warnings: packed.warnings,
                    ..Product::default()
                })
            }
        }
    }
}

impl Executor for Local {
    fn cost(&self) -> Cost {
        Cost {
            // One for each thread to decode, and two that are being read or written.
            batches: self.pool.current_num_threads() + 2,
            // A GPU is full only with a few million pixels in each dispatch.
            pixels: if self.compressor.has_gpu() {
                1 << 22
            } else {
                1 << 20
            },
            bytes_per_pixel: 16,
        }
    }

    fn run(&self, batch: &Batch) -> Vec<JobResult> {
        self.pool.install(|| {
            let gathers = |recipe: &&TextureRecipe| {
                batch.jobs.len() > 1 && self.compressor.uses_gpu(&recipe.encode)
            };
            let recipe = batch.spec.texture().filter(gathers);
            recipe
                .and_then(|recipe| self.together(batch, recipe))
                .unwrap_or_else(|| {
                    let jobs = batch.jobs.par_iter().with_max_len(1);
                    jobs.map(|job| guarded(|| self.alone(batch, job))).collect()
                })
        })
    }
}
