//! Levels of detail, and the sizes on the screen at which each gives way to the next.

use std::collections::BTreeMap;

use glam::{Affine3A, Vec3};

use super::compare::Reference;
use super::model::{Primitive, shrink};
use super::review::{self, MOST_DRAWN};
use super::tree::Tree;
use super::{
    CompareOptions, Model, ProgressiveMesh, Simplified, SimplifyOptions, Target, distance,
};
use crate::basics::{Error, Limits, Result};
use crate::device::gpu::Gpu;

/// Pixels along a side of the pictures that a level's image error is measured in.
const VIEW_SIZE: u32 = 256;
/// No smaller distance is measured, in radii.
const NEGLIGIBLE: f32 = 1e-4;
/// A level gives way by the time that the model is this many screens high.
const MOST_SCREENS: f64 = 16.0;

/// What to make. Each field is the `texkiln mesh lods` flag of its name.
#[derive(Clone, Debug)]
pub(crate) struct LevelOptions {
    pub ratios: Vec<f64>,
    pub max_deviation: f64,
    pub screen_size: u32,
    /// Its target is not used.
    pub simplify: SimplifyOptions,
}

pub(crate) struct Level {
    pub simplified: Simplified,
    /// How far it was measured to be from the original, as a share of the diameter.
    pub shift: f64,
    pub rms: Option<f64>,
    /// The share of the screen's area down to which the whole model serves. Above 1, it more than fills the screen.
    pub coverage: f64,
    /// The same for each mesh, by its own size, which is what a viewer of `MSFT_lod` goes by.
    pub mesh_coverages: BTreeMap<usize, f64>,
    pub warnings: Vec<String>,
}

impl Default for LevelOptions {
    fn default() -> Self {
        Self {
            ratios: vec![1.0, 0.5, 0.25, 0.1],
            max_deviation: 4.0,
            screen_size: 1080,
            simplify: SimplifyOptions::default(),
        }
    }
}

/// Some primitives of the original, which the same ones of each level are measured against.
struct Part {
    /// Each primitive's number, and a place that it has in the part's own unit sphere.
    members: Vec<(usize, Affine3A)>,
    radius: f32,
    original: Tree,
    /// The greatest distance of any level so far, in the part's radii.
    distance: f32,
}

fn tree(model: &Model, members: &[(usize, Affine3A)]) -> Tree {
    let corners = members.iter().flat_map(|&(number, place)| {
        let primitive = &model.primitives[number];
        let corner =
            move |vertex: u32| place.transform_point3(primitive.positions()[vertex as usize]);
        primitive.triangles.iter().map(move |face| face.map(corner))
    });
    Tree::new(corners.collect::<Vec<[Vec3; 3]>>())
}

impl Part {
    fn new(model: &Model, mut members: Vec<(usize, Affine3A)>) -> Self {
        let placed = |&(number, place): &(usize, Affine3A)| {
            let primitive = &model.primitives[number];
            Primitive {
                instances: [place].into(),
                ..primitive.clone()
            }
        };
        let sphere = model.with(members.iter().map(placed).collect()).sphere();
        members
            .iter_mut()
            .for_each(|(_, place)| *place = shrink(sphere) * *place);
        Self {
            original: tree(model, &members),
            members,
            radius: sphere.1,
            distance: 0.0,
        }
    }

    fn measure(&mut self, level: &Model) -> Result<()> {
        let distance = distance::between(&self.original, &tree(level, &self.members), NEGLIGIBLE)?;
        self.distance = self.distance.max(distance);
        Ok(())
    }
}

impl LevelOptions {
    fn to_coarsest(&self) -> SimplifyOptions {
        SimplifyOptions {
            target: Target::Ratio(self.ratios[self.ratios.len() - 1]),
            ..self.simplify.clone()
        }
    }

    pub fn check(&self, limits: &Limits) -> Result<()> {
        let fault = if self.ratios.len() < 2
            || self.ratios[0] > 1.0
            || !self.ratios.is_sorted_by(|a, b| a > b)
        {
            "--ratios takes two or more falling shares of at most 1, such as 1,0.5,0.1"
        } else if !(self.max_deviation > 0.0 && self.max_deviation.is_finite()) {
            "--max-deviation must be above 0"
        } else if self.screen_size == 0 {
            "--screen-size must be above 0"
        } else {
            limits.check_levels(self.ratios.len() as u64)?;
            return self.to_coarsest().check();
        };
        Err(Error::InvalidArgument(fault.into()))
    }

    /// The coverage at which a shift, as a share of the diameter, comes to the largest deviation.
    fn coverage(&self, shift: f64) -> f64 {
        (self.max_deviation / (shift * f64::from(self.screen_size)))
            .min(MOST_SCREENS)
            .powi(2)
    }

    pub fn make(&self, gpu: Option<&Gpu>, model: &Model, limits: &Limits) -> Result<Vec<Level>> {
        self.check(limits)?;
        let progressive = ProgressiveMesh::record(gpu, model, &self.to_coarsest(), limits)?;
        let mut members = BTreeMap::<_, Vec<_>>::new();
        for (number, primitive) in model.primitives.iter().enumerate() {
            let place = primitive.largest_instance().unwrap_or_default();
            members
                .entry(primitive.place.0)
                .or_default()
                .push((number, place));
        }
        let mut meshes: Vec<_> = members
            .into_iter()
            .map(|(mesh, members)| (mesh, Part::new(model, members)))
            .collect();
        let is_drawn = model.triangles() <= MOST_DRAWN;
        let instances = model.primitives.iter().enumerate();
        let instances = instances.flat_map(|(number, primitive)| {
            primitive
                .instances
                .iter()
                .map(move |&place| (number, place))
        });
        let mut whole =
            (is_drawn && meshes.len() > 1).then(|| Part::new(model, instances.collect()));
        let pictures = CompareOptions {
            size: VIEW_SIZE,
            ..CompareOptions::default()
        };
        let reference = is_drawn
            .then(|| Reference::new(gpu, model, &pictures, 0))
            .transpose()?;
        let (radius, mut levels, mut seen) = (model.sphere().1, Vec::<Level>::new(), 0f32);
        for ratio in &self.ratios {
            let wanted = (model.triangles() as f64 * ratio) as usize;
            let simplified = progressive.at_triangles(wanted);
            if simplified.model.triangles() < model.triangles() {
                let mut parts = meshes.iter_mut().map(|(_, part)| part).chain(&mut whole);
                parts.try_for_each(|part| part.measure(&simplified.model))?;
            }
            let damage = reference
                .as_ref()
                .map(|reference| reference.damage(&simplified.model))
                .transpose()?;
            // A texture can slide, and shading change, on a surface that stays where it was.
            seen = seen.max(damage.map_or(0.0, |damage| damage.shift as f32));
            let in_diameters = |part: &Part| part.distance * part.radius / (2.0 * radius);
            let furthest = meshes
                .iter()
                .map(|(_, part)| in_diameters(part))
                .fold(0.0, f32::max);
            let shift = f64::from(whole.as_ref().map_or(furthest, in_diameters).max(seen));
            if let Some(finer) = levels.last_mut() {
                let own = |part: &Part| f64::from((part.distance / 2.0).max(seen));
                finer.coverage = self.coverage(shift);
                finer.mesh_coverages = meshes
                    .iter()
                    .map(|(mesh, part)| (*mesh, self.coverage(own(part))))
                    .collect();
            }
            levels.push(Level {
                warnings: review::warnings(
                    model,
                    &simplified,
                    (Some(wanted), &self.simplify),
                    damage,
                ),
                simplified,
                shift,
                rms: damage.map(|damage| damage.rms),
                coverage: 0.0,
                mesh_coverages: BTreeMap::new(),
            });
        }
        Ok(levels)
    }

    /// The levels' warnings, and those for holding them in one file.
    pub fn warnings(&self, levels: &[Level], chained: bool) -> Vec<String> {
        let each = levels.iter().enumerate();
        let each = each.flat_map(|(number, level)| {
            level
                .warnings
                .iter()
                .map(move |warning| format!("level {number}: {warning}"))
        });
        let may_crack = chained
            && !self.simplify.lock_borders
            && !levels[0].simplified.model.meshes_in_contact().is_empty();
        let crack = "some nodes meet along an edge, which opens when they are at different levels; pass --lock-borders";
        each.chain(may_crack.then(|| crack.into())).collect()
    }
}

/// One model that holds every level.
pub(crate) fn chain(levels: &[Level]) -> Result<Model> {
    let models: Vec<_> = levels.iter().map(|level| &level.simplified.model).collect();
    let coverages = |mesh| {
        levels
            .iter()
            .map(|level| {
                level
                    .mesh_coverages
                    .get(&mesh)
                    .copied()
                    .unwrap_or(level.coverage)
            })
            .collect()
    };
    Model::chain(&models, coverages)
}
