//! A model in memory: decoded triangles, beside the glTF document that holds everything else.

use std::borrow::Cow;
use std::sync::Arc;

use glam::{Affine3A, DVec3, Vec2, Vec3, Vec3A};

use super::document::Document;
use super::index::{compact, first_equal, hash_floats};
use super::material::Material;
use super::sizes::Sizes;

/// glTF's code for 32-bit floats.
pub(super) const FLOAT: u32 = 5126;

/// Triangles with their materials, and all else that their file held.
#[derive(Clone)]
pub struct Model {
    pub(super) document: Arc<Document>,
    pub(super) primitives: Vec<Primitive>,
    pub(super) warnings: Vec<String>,
    /// The point of the scene that instances are measured from. Map coordinates need more than 32 bits.
    pub(super) origin: DVec3,
    /// Those of the files that it was read from.
    pub(super) sizes: Sizes,
}

/// One value for each vertex.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Attribute {
    /// As in glTF.
    pub name: String,
    /// The morph target that the values are offsets for.
    pub target: Option<usize>,
    pub width: usize,
    pub values: Vec<f32>,
    /// The glTF component type to store them as, and whether it is normalised.
    pub stored: (u32, bool),
}

/// Triangles of one material.
#[derive(Clone)]
pub(super) struct Primitive {
    /// Its mesh in the document, and its place among that mesh's primitives.
    pub place: (usize, usize),
    /// `POSITION` comes first.
    pub attributes: Vec<Attribute>,
    pub triangles: Vec<[u32; 3]>,
    pub material: Arc<Material>,
    /// Where the scene draws it; maybe nowhere.
    pub instances: Arc<[Affine3A]>,
    /// Primitives of one body never move apart, so they are joined where they touch.
    pub body: usize,
    /// Equal in primitives that the file draws from the same accessors.
    pub shape: usize,
    /// How many primitives that the scene does not draw it stands for, beside its instances.
    pub undrawn: usize,
    /// Whether its open borders must stay where they are.
    pub sealed: bool,
    /// For each pose that its animation reaches, how each joint moves the mesh.
    pub poses: Arc<[Vec<Affine3A>]>,
}

impl Model {
    pub(super) fn new(document: Document, primitives: Vec<Primitive>, origin: DVec3) -> Self {
        Self {
            document: Arc::new(document),
            primitives,
            warnings: Vec::new(),
            origin,
            sizes: Sizes::default(),
        }
    }

    /// How many triangles the model draws. An instanced mesh counts once for each instance, and
    /// one that the scene does not use counts once.
    pub fn triangles(&self) -> usize {
        self.primitives
            .iter()
            .map(|p| p.triangles.len() * p.copies())
            .sum()
    }

    /// What was amiss in the file, such as a missing texture, but did not stop it from loading.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn is_animated(&self) -> bool {
        let mut attributes = self
            .primitives
            .iter()
            .flat_map(|primitive| &primitive.attributes);
        attributes.any(Attribute::deforms) || !self.document.list("animations").is_empty()
    }

    /// The same document with other triangles.
    pub(super) fn with(&self, primitives: Vec<Primitive>) -> Self {
        Self {
            document: self.document.clone(),
            primitives,
            warnings: Vec::new(),
            ..*self
        }
    }

    /// The same scene, measured from another model's origin.
    pub(super) fn beside(&self, other: &Self) -> Cow<'_, Self> {
        if self.origin == other.origin {
            return Cow::Borrowed(self);
        }
        let shift = Affine3A::from_translation((self.origin - other.origin).as_vec3());
        let mut moved = self.clone();
        for primitive in &mut moved.primitives {
            primitive.instances = primitive.instances.iter().map(|&at| shift * at).collect();
        }
        moved.origin = other.origin;
        Cow::Owned(moved)
    }

    /// The centre of the drawn triangles' box, and the radius about it that holds them.
    pub(super) fn sphere(&self) -> (Vec3, f32) {
        let used = |primitive: &Primitive| {
            let mut used = vec![false; primitive.positions().len()];
            primitive
                .triangles
                .as_flattened()
                .iter()
                .for_each(|&vertex| used[vertex as usize] = true);
            used
        };
        let used: Vec<_> = self.primitives.iter().map(used).collect();
        let points = self
            .primitives
            .iter()
            .zip(&used)
            .flat_map(|(primitive, used)| {
                primitive.instances.iter().flat_map(move |instance| {
                    let points = primitive
                        .positions()
                        .iter()
                        .zip(used)
                        .filter(|(_, used)| **used);
                    points.map(|(&point, _)| instance.transform_point3a(point.into()))
                })
            });
        let (low, high) = points
            .clone()
            .fold((Vec3A::MAX, Vec3A::MIN), |(low, high), point| {
                (low.min(point), high.max(point))
            });
        let centre = Vec3::from(low * 0.5 + high * 0.5);
        let reach = points
            .map(|point| (Vec3::from(point) - centre).as_dvec3().length_squared())
            .fold(0.0, f64::max);
        let radius = reach.sqrt() as f32;
        (centre, if radius.is_normal() { radius } else { 1.0 })
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "Model({} triangles in {} primitives)",
            self.triangles(),
            self.primitives.len()
        )
    }
}

impl Attribute {
    pub fn new(name: &str, width: usize, values: Vec<f32>) -> Self {
        Self {
            name: name.into(),
            target: None,
            width,
            values,
            stored: (FLOAT, false),
        }
    }

    pub fn at(&self, vertex: usize) -> &[f32] {
        &self.values[vertex * self.width..][..self.width]
    }

    pub fn is(&self, name: &str) -> bool {
        self.target.is_none() && self.name == name
    }

    /// Whether it moves the vertex when the model is animated.
    pub fn deforms(&self) -> bool {
        match self.target {
            Some(_) => self.name == "POSITION",
            None => self.name.starts_with("JOINTS_") || self.name.starts_with("WEIGHTS_"),
        }
    }

    /// The values of these vertices.
    pub fn gather(&self, vertices: impl IntoIterator<Item = u32>) -> Self {
        fn rows<const N: usize>(values: &[f32], vertices: impl Iterator<Item = u32>) -> Vec<f32> {
            vertices
                .map(|vertex| values.as_chunks::<N>().0[vertex as usize])
                .collect::<Vec<_>>()
                .into_flattened()
        }
        let rows = [rows::<1>, rows::<2>, rows::<3>, rows::<4>][self.width - 1];
        let values = rows(&self.values, vertices.into_iter());
        Self {
            name: self.name.clone(),
            values,
            ..*self
        }
    }
}

impl Primitive {
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|attribute| attribute.is(name))
    }

    /// An attribute's values, or none. Loading has checked the widths of those that glTF defines.
    pub fn values<T: bytemuck::Pod>(&self, name: &str) -> &[T] {
        self.attribute(name)
            .map_or(&[], |attribute| bytemuck::cast_slice(&attribute.values))
    }

    pub fn positions(&self) -> &[Vec3] {
        bytemuck::cast_slice(&self.attributes[0].values)
    }

    pub fn uvs(&self, set: usize) -> &[Vec2] {
        self.values(&format!("TEXCOORD_{set}"))
    }

    pub fn copies(&self) -> usize {
        (self.instances.len() + self.undrawn).max(1)
    }

    /// The instance that shows errors most, unless all are flat.
    pub fn largest_instance(&self) -> Option<Affine3A> {
        let volume = |instance: &Affine3A| instance.as_daffine3().matrix3.determinant().abs();
        let solid = self
            .instances
            .iter()
            .filter(|instance| volume(instance) > 0.0);
        solid
            .max_by(|a, b| volume(a).total_cmp(&volume(b)))
            .copied()
    }

    /// The unit normal of a triangle's plane, or zero.
    pub fn face_normal(&self, triangle: [u32; 3]) -> Vec3 {
        let [a, b, c] = triangle.map(|vertex| self.positions()[vertex as usize].as_dvec3());
        (b - a).cross(c - a).normalize_or_zero().as_vec3()
    }

    /// The same material and instances, with new vertices that copy these old ones.
    pub fn gather(&self, vertices: &[u32], triangles: Vec<[u32; 3]>) -> Self {
        Self {
            attributes: self
                .attributes
                .iter()
                .map(|a| a.gather(vertices.iter().copied()))
                .collect(),
            triangles,
            material: self.material.clone(),
            instances: self.instances.clone(),
            poses: self.poses.clone(),
            ..*self
        }
    }

    /// Joins vertices that are equal in every attribute, and drops unused ones.
    pub fn welded(&self) -> Self {
        // Few vertices differ only in their tangents or in later morph targets, so those are not hashed.
        let telling = |a: &&Attribute| {
            a.target.is_none_or(|target| target == 0 && a.deforms()) && a.name != "TANGENT"
        };
        let telling: Vec<_> = self.attributes.iter().filter(telling).collect();
        let first = first_equal(
            self.positions().len(),
            |vertex| {
                telling.iter().fold(0, |hash: u64, a| {
                    hash.rotate_left(5) ^ hash_floats(a.at(vertex))
                })
            },
            |a, b| {
                self.attributes
                    .iter()
                    .all(|attribute| attribute.at(a) == attribute.at(b))
            },
        );
        let mut triangles: Vec<_> = self
            .triangles
            .iter()
            .map(|t| t.map(|v| first[v as usize]))
            .collect();
        let used = compact(&mut triangles, first.len());
        self.gather(&used, triangles)
    }

    /// This primitive with another's vertices and triangles.
    pub fn with_geometry_of(&self, other: &Self) -> Self {
        Self {
            attributes: other.attributes.clone(),
            ..self.gather(&[], other.triangles.clone())
        }
    }

    /// Gives every corner a vertex of its own.
    pub fn unindexed(&self) -> Self {
        self.gather(
            self.triangles.as_flattened(),
            sequence(self.triangles.len()),
        )
    }

    /// Adds an attribute, or replaces the one of its name.
    pub fn set(&mut self, attribute: Attribute) {
        match self
            .attributes
            .iter_mut()
            .find(|old| old.is(&attribute.name))
        {
            Some(old) => *old = attribute,
            None => self.attributes.push(attribute),
        }
    }
}

/// Triangles that each take the next three vertices.
pub(super) fn sequence(triangles: usize) -> Vec<[u32; 3]> {
    (0..triangles as u32)
        .map(|t| [3 * t, 3 * t + 1, 3 * t + 2])
        .collect()
}

/// Takes a sphere, given by its centre and radius, to the unit sphere.
pub(super) fn shrink((centre, radius): (Vec3, f32)) -> Affine3A {
    Affine3A::from_scale(Vec3::splat(radius.recip())) * Affine3A::from_translation(-centre)
}
