//! Shapes to simplify, and ways to inspect the results.

use std::collections::HashMap;
use std::f32::consts::TAU;

use glam::Vec3;
use texkiln::mesh::{CompareOptions, FileFormat, Model, SimplifyOptions, Slices, Target};
use texkiln::{Backend, Compressor, CompressorOptions, Image, Limits};

#[derive(Clone, Default)]
pub struct Shape {
    pub positions: Vec<[f32; 3]>,
    pub normals: Vec<[f32; 3]>,
    pub uvs: Vec<[f32; 2]>,
    pub colors: Vec<f32>,
    pub indices: Vec<u32>,
    pub texture: Option<Image>,
}

impl Shape {
    /// A surface over the unit square, in `cells` by `cells` pairs of triangles.
    pub fn grid(cells: u32, place: impl Fn(f32, f32) -> [f32; 3]) -> Self {
        let side = cells + 1;
        let uvs: Vec<_> = (0..side * side)
            .map(|k| [k % side, k / side].map(|k| k as f32 / cells as f32))
            .collect();
        let corners = (0..side * cells).filter(|k| k % side < cells);
        Self {
            positions: uvs.iter().map(|&[u, v]| place(u, v)).collect(),
            indices: corners
                .flat_map(|k| [0, 1, side + 1, 0, side + 1, side].map(|step| k + step))
                .collect(),
            uvs,
            ..Self::default()
        }
    }

    pub fn hills(cells: u32) -> Self {
        Self::grid(cells, |u, v| {
            [u, v, 0.05 * (7.0 * u).sin() * (5.0 * v).cos()]
        })
    }

    /// Closed, with smooth normals and two seams in its texture coordinates.
    pub fn torus(cells: u32) -> Self {
        let ring = |u: f32| Vec3::new((u % 1.0 * TAU).cos(), (u % 1.0 * TAU).sin(), 0.0);
        let normal = |u, v: f32| ring(u) * ring(v).x + Vec3::Z * ring(v).y;
        let shape = Self::grid(cells, |u, v| (ring(u) + normal(u, v) * 0.4).into());
        Self {
            normals: shape
                .uvs
                .iter()
                .map(|&[u, v]| normal(u, v).into())
                .collect(),
            ..shape
        }
    }

    /// With a checkerboard on the half of the texture where u is small.
    pub fn half_checked(self) -> Self {
        let texel = |k: u32| {
            if k % 128 < 64 {
                (k / 4 + k / 512) as u8 % 2 * 255
            } else {
                128
            }
        };
        let rgba = (0..128 * 128)
            .flat_map(|k| [texel(k), texel(k), texel(k), 255])
            .collect();
        Self {
            texture: Some(Image::new(128, 128, rgba).unwrap()),
            ..self
        }
    }

    /// With a vertex for each corner.
    pub fn soup(&self) -> Self {
        let corners = || self.indices.iter().map(|&index| index as usize);
        Self {
            positions: corners().map(|k| self.positions[k]).collect(),
            uvs: corners().map(|k| self.uvs[k]).collect(),
            indices: (0..self.indices.len() as u32).collect(),
            ..Self::default()
        }
    }

    pub fn slices(&self) -> Slices<'_> {
        let mut slices = Slices::new(&self.positions, &self.indices);
        (slices.normals, slices.uvs, slices.colors) = (&self.normals, &self.uvs, &self.colors);
        slices.texture = self.texture.as_ref();
        slices
    }

    pub fn model(&self) -> Model {
        Model::from_slices(&[self.slices()]).unwrap()
    }
}

pub fn compressor(backend: Backend, threads: usize) -> Compressor {
    let mut options = CompressorOptions::default();
    (options.backend, options.threads) = (backend, threads);
    Compressor::new(options).unwrap()
}

pub fn cpu() -> Compressor {
    compressor(Backend::Cpu, 0)
}

/// Small pictures, which are quick.
pub fn pictures() -> CompareOptions {
    let mut options = CompareOptions::default();
    options.size = 96;
    options
}

pub fn options(target: Target, change: impl FnOnce(&mut SimplifyOptions)) -> SimplifyOptions {
    let mut options = SimplifyOptions::new(target);
    options.pictures = pictures();
    change(&mut options);
    options
}

pub fn simplify(
    model: &Model,
    triangles: usize,
    change: impl FnOnce(&mut SimplifyOptions),
) -> Model {
    cpu()
        .simplify_mesh(model, &options(Target::Triangles(triangles), change))
        .unwrap()
        .model
}

pub fn rms(original: &Model, other: &Model) -> f64 {
    cpu()
        .compare_meshes(original, other, &pictures())
        .unwrap()
        .rms
}

pub fn arm() -> Model {
    Model::open(
        concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/arm.gltf"),
        &Limits::default(),
    )
    .unwrap()
}

pub fn glb(model: &Model) -> Vec<u8> {
    model
        .to_files(FileFormat::Glb, "model")
        .unwrap()
        .remove(0)
        .1
}

/// Reads a model whose other files are these.
pub fn read_among(bytes: &[u8], files: &[(String, Vec<u8>)]) -> texkiln::Result<Model> {
    let fetch = |name: &str| {
        let file = files.iter().find(|file| file.0 == name);
        Ok(file
            .ok_or(std::io::Error::from(std::io::ErrorKind::NotFound))?
            .1
            .clone())
    };
    let mut limits = Limits::default();
    (limits.max_triangles, limits.max_pixels) = (1 << 20, 1 << 22);
    Model::read(bytes, fetch, &limits)
}

pub fn read(bytes: &[u8]) -> texkiln::Result<Model> {
    read_among(bytes, &[])
}

pub fn faces(model: &Model) -> Vec<[Vec3; 3]> {
    let parts = model.slices();
    let corners = parts.iter().flat_map(|part| {
        part.indices
            .iter()
            .map(|&index| Vec3::from(part.positions[index as usize]))
    });
    corners.collect::<Vec<_>>().as_chunks().0.to_vec()
}

pub fn normal([a, b, c]: [Vec3; 3]) -> Vec3 {
    (b - a).cross(c - a)
}

/// The edges that are not run along equally often in each direction, by exact position, in order.
pub fn open_edges(model: &Model) -> Vec<[[u32; 3]; 2]> {
    let mut balance = HashMap::new();
    for face in faces(model) {
        let corners = face.map(|corner| (corner + 0.0).to_array().map(f32::to_bits));
        for (a, b) in (0..3).map(|k| (corners[k], corners[(k + 1) % 3])) {
            *balance.entry([a.min(b), a.max(b)]).or_insert(0) += a.cmp(&b) as i32;
        }
    }
    let mut open: Vec<_> = balance
        .into_iter()
        .filter(|edge| edge.1 != 0)
        .map(|edge| edge.0)
        .collect();
    open.sort_unstable();
    open
}

/// The corpus's GLB files, by name.
pub fn corpus() -> Vec<(String, Model)> {
    let corpus = std::env::var("TEXKILN_CORPUS").expect("TEXKILN_CORPUS is set");
    let folder = std::fs::read_dir(corpus + "/meshes").unwrap();
    let paths = folder.map(|entry| entry.unwrap().path());
    let binary = paths.filter(|path| path.extension().is_some_and(|extension| extension == "glb"));
    binary
        .map(|path| {
            (
                path.file_stem().unwrap().display().to_string(),
                Model::open(&path, &Limits::default()).unwrap(),
            )
        })
        .collect()
}
