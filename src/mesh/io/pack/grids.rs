//! Chooses the grid that each mesh's positions are rounded to, and puts the way back into its nodes or skins.

use glam::{DAffine3, DMat4, DVec3, Vec3};
use rustc_hash::FxHashMap;
use serde_json::json;

use super::streams::{Kind, Role, Streams};
use crate::basics::Result;
use crate::mesh::document::{Document, items};
use crate::mesh::index::Sets;
use crate::mesh::io::accessor::store;
use crate::mesh::io::document::{children, index};
use crate::mesh::io::leaves::{Leaves, POINTER};
use crate::mesh::io::levels::LOD;
use crate::mesh::io::material_maps::{material_at, material_users};
use crate::mesh::io::nodes::{Parts, local};
use crate::mesh::io::scene::INSTANCING;
use crate::mesh::io::{gltf, skins};
use crate::mesh::model::{FLOAT, Model, Primitive};

/// In a mesh's own space, so it must change with that.
const THICKNESS: &str = "/extensions/KHR_materials_volume/thicknessFactor";
/// The bits that these two are for. Each further bit doubles them.
const USUAL_BITS: u32 = 14;
/// The fewest steps across a mesh, however small it is in its scene.
const STEPS_ACROSS: f64 = 512.0;
/// The fewest steps along a mesh's median edge, with normals and without: then its faces must give them.
const STEPS_ALONG: [f64; 2] = [8.0, 32.0];

#[derive(Clone, Copy)]
pub(super) enum Grid {
    /// A position is `offset + step * n`, for 16-bit n.
    Integers { offset: DVec3, step: f64 },
    /// Positions stay floats, rounded to about this step.
    Floats { step: f64 },
}

impl Grid {
    fn transform(self) -> Option<(DVec3, f64)> {
        match self {
            Self::Integers { offset, step } => Some((offset, step)),
            Self::Floats { .. } => None,
        }
    }
}

/// What some meshes need of a grid.
#[derive(Clone, Copy)]
struct Need {
    low: Vec3,
    high: Vec3,
    /// The largest instance of the first that is drawn.
    place: Option<DAffine3>,
    /// The largest factor by which the scene scales any, or zero.
    scale: f64,
    /// The coarsest step that keeps their detail.
    step: f64,
    /// Whether no transform can take their integers back.
    floats: bool,
}

impl Need {
    const NONE: Self = Self {
        low: Vec3::MAX,
        high: Vec3::MIN,
        place: None,
        scale: 0.0,
        step: f64::INFINITY,
        floats: false,
    };

    fn of(primitive: &Primitive) -> Self {
        let positions = primitive.positions();
        let (low, high) = (positions.iter()).fold((Vec3::MAX, Vec3::MIN), |(low, high), &at| {
            (low.min(at), high.max(at))
        });
        let place = primitive
            .largest_instance()
            .map(|place| place.as_daffine3());
        let axes = place
            .into_iter()
            .flat_map(|place| [0, 1, 2].map(|k| place.matrix3.col(k).length()));
        Self {
            low,
            high,
            place,
            scale: axes.fold(0.0, f64::max),
            ..Self::NONE
        }
    }

    fn and(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            place: self.place.or(other.place),
            scale: self.scale.max(other.scale),
            step: self.step.min(other.step),
            floats: self.floats | other.floats,
        }
    }

    fn extent(&self) -> f64 {
        (self.high.as_dvec3() - self.low.as_dvec3())
            .max_element()
            .max(0.0)
    }
}

/// What each mesh needs.
fn needs(model: &Model, bits: u32) -> Vec<Need> {
    let document = &model.document;
    let mut needs = vec![Need::NONE; document.list("meshes").len()];
    let mut edges = vec![Vec::new(); needs.len()];
    for primitive in &model.primitives {
        let mesh = primitive.place.0;
        needs[mesh] = needs[mesh].and(Need::of(primitive));
        let steps = STEPS_ALONG[usize::from(primitive.attribute("NORMAL").is_none())];
        let middle_side = |face: &[u32; 3]| {
            let [a, b, c] = face.map(|vertex| primitive.positions()[vertex as usize].as_dvec3());
            (a.distance(b) + b.distance(c) + c.distance(a)) / (3.0 * steps)
        };
        edges[mesh].extend(
            primitive
                .triangles
                .iter()
                .map(middle_side)
                .filter(|&step| step > 0.0),
        );
    }
    let finer = 2f64.powi(USUAL_BITS as i32 - bits as i32);
    for ((need, mut edges), mesh) in needs.iter_mut().zip(edges).zip(document.list("meshes")) {
        if let Some(middle) = edges.len().checked_sub(1).map(|last| last / 2) {
            need.step = finer
                * edges
                    .select_nth_unstable_by(middle, f64::total_cmp)
                    .1
                    .min(need.extent() / STEPS_ACROSS);
        }
        need.floats = items(&mesh["primitives"])
            .iter()
            .any(|primitive| gltf::mode(primitive).is_none());
    }
    let mut is_held = vec![false; needs.len()];
    for node in document.list("nodes") {
        if let Some(mesh) = index(&node["mesh"]).filter(|&mesh| mesh < needs.len()) {
            is_held[mesh] = true;
            needs[mesh].floats |= node["extensions"].get(INSTANCING).is_some();
        }
    }
    // A collider or the like may name a mesh, and would not know of its grid.
    let names_meshes = |name: &str| {
        name.contains("physics") || name.contains("collider") || name.contains("shape")
    };
    let is_named = document
        .list("extensionsUsed")
        .iter()
        .any(|name| name.as_str().is_some_and(names_meshes));
    needs
        .iter_mut()
        .zip(is_held)
        .for_each(|(need, is_held)| need.floats |= !is_held || is_named);
    needs
}

/// The meshes that must have one grid: they share a skin, a shape, a chain of levels or a material with a thickness.
fn companies(model: &Model, needs: &mut [Need]) -> Sets {
    let (document, mut sets, mut firsts) = (
        &*model.document,
        Sets::new(needs.len()),
        FxHashMap::default(),
    );
    let count = needs.len();
    let mut join = |bond: (&'static str, usize), mesh: Option<usize>| {
        if let Some(mesh) = mesh.filter(|&mesh| mesh < count) {
            sets.join(*firsts.entry(bond).or_insert(mesh as u32), mesh as u32);
        }
    };
    for (number, node) in document.list("nodes").iter().enumerate() {
        let levels = items(&node["extensions"][LOD]["ids"])
            .iter()
            .map(|id| document.item("nodes", id));
        levels
            .chain([node])
            .for_each(|level| join(("levels", number), index(&level["mesh"])));
        index(&node["skin"])
            .into_iter()
            .for_each(|skin| join(("skin", skin), index(&node["mesh"])));
    }
    let may_be_animated = document.list("extensionsUsed").contains(&json!(POINTER));
    for primitive in &model.primitives {
        join(("shape", primitive.shape), Some(primitive.place.0));
        for user in material_users(document, primitive) {
            if let (Some(number), material) = material_at(document, &user)
                && material.pointer(THICKNESS).is_some()
            {
                join(("thickness", number), Some(primitive.place.0));
                needs[primitive.place.0].floats |= may_be_animated;
            }
        }
    }
    sets
}

/// The longest side of what the bits are spread over: the largest mesh, or the box of all that are drawn once.
fn scene_extent(model: &Model, companies: &[Need]) -> f64 {
    let mut shapes = FxHashMap::<_, usize>::default();
    model.primitives.iter().for_each(|primitive| {
        *shapes.entry(primitive.shape).or_default() += primitive.instances.len()
    });
    let single = model
        .primitives
        .iter()
        .filter(|primitive| primitive.instances.len() == 1 && shapes[&primitive.shape] == 1);
    // The box lies along the first one's axes, so that turning a model changes nothing.
    let (mut turn, mut low, mut high) = (None, Vec3::MAX, Vec3::MIN);
    for primitive in single {
        let place = primitive.instances[0];
        let first = || {
            Some(place.to_scale_rotation_translation().1.inverse())
                .filter(|turn| turn.is_finite())
                .unwrap_or_default()
        };
        let place =
            glam::Affine3A::from_quat(turn.get_or_insert_with(first).normalize().to_owned())
                * place;
        for at in primitive
            .positions()
            .iter()
            .map(|&position| place.transform_point3(position))
        {
            (low, high) = (low.min(at), high.max(at));
        }
    }
    let each = companies.iter().map(|need| need.extent() * need.scale);
    each.fold(
        Need {
            low,
            high,
            ..Need::NONE
        }
        .extent(),
        f64::max,
    )
}

/// Each mesh's grid.
pub(super) fn choose(model: &Model, bits: u32) -> Vec<Grid> {
    let mut needs = needs(model, bits);
    let mut sets = companies(model, &mut needs);
    let company_of: Vec<_> = (0..needs.len() as u32)
        .map(|mesh| sets.find(mesh) as usize)
        .collect();
    let mut companies = vec![Need::NONE; needs.len()];
    company_of
        .iter()
        .zip(needs)
        .for_each(|(&company, need)| companies[company] = companies[company].and(need));
    // With five times a power of two, both halves and tenths of the extent lie on the grid.
    let (extent, steps) = (
        scene_extent(model, &companies),
        f64::from(5 << (bits - 2)).min(64000.0),
    );
    let usual = |need: &Need| {
        let step = if need.scale > 0.0 {
            extent / need.scale
        } else {
            need.extent()
        } / steps;
        if (step as f32).is_normal() { step } else { 1.0 }
    };
    // Meshes that meet take the same steps from the same point of the scene, so that their edges round alike.
    let mut meets = vec![false; companies.len()];
    for [a, b] in model.meshes_in_contact() {
        sets.join(a as u32, b as u32);
        (meets[company_of[a]], meets[company_of[b]]) = (true, true);
    }
    let mut halvings = vec![0; companies.len()];
    for (company, need) in (0..).zip(&companies) {
        let own = &mut halvings[sets.find(company) as usize];
        *own = ((usual(need) / need.step).log2().ceil() as i32)
            .min(40)
            .max(*own);
    }
    let mut floats = vec![false; companies.len()];
    let mut grids = Vec::new();
    for (company, need) in (0..).zip(&companies) {
        let set = sets.find(company) as usize;
        let step = f64::from((usual(need) / 2f64.powi(halvings[set])) as f32);
        let place = need.place.filter(|_| meets[company as usize]);
        let anchor = place.map_or(DVec3::ZERO, |place| place.inverse().translation);
        let offset = anchor + ((need.low.as_dvec3() - anchor) / step + 0.5).floor() * step;
        let fits =
            (step as f32).is_normal() && offset.is_finite() && need.extent() / step <= 65534.5;
        floats[set] |= need.floats || !fits;
        grids.push((set, offset, step));
    }
    let grid = |&company: &usize| match grids[company] {
        // Floats in different spaces cannot round alike, so they are made too fine to show a gap.
        (set, _, step) if floats[set] && meets[company] => Grid::Floats { step: step / 16.0 },
        (set, _, step) if floats[set] => Grid::Floats { step },
        (_, offset, step) => Grid::Integers { offset, step },
    };
    company_of.iter().map(grid).collect()
}

fn as_affine((offset, step): (DVec3, f64)) -> DAffine3 {
    DAffine3::from_translation(offset) * DAffine3::from_scale(DVec3::splat(step))
}

fn scale_thicknesses(grids: &[Grid], document: &mut Document) {
    let mut steps = FxHashMap::default();
    for (mesh, grid) in document.list("meshes").iter().zip(grids) {
        for primitive in items(&mesh["primitives"]) {
            let variants = items(&primitive["extensions"]["KHR_materials_variants"]["mappings"]);
            let materials = variants
                .iter()
                .chain([primitive])
                .filter_map(|user| index(&user["material"]));
            steps.extend(materials.filter_map(|material| Some((material, grid.transform()?.1))));
        }
    }
    for (number, material) in document
        .json
        .get_mut("materials")
        .into_iter()
        .flat_map(children)
        .enumerate()
    {
        if let (Some(thickness), Some(step)) = (material.pointer_mut(THICKNESS), steps.get(&number))
        {
            *thickness = ((thickness.as_f64().unwrap_or(0.0) / step) as f32).into();
        }
    }
}

/// Makes the scene turn each mesh's integers back into its positions, and writes the skins.
pub(super) fn undo(grids: &[Grid], document: &mut Document, streams: &mut Streams) -> Result<()> {
    scale_thicknesses(grids, document);
    let (leaves, mut skinned) = (Leaves::new(document), FxHashMap::default());
    let levels = document
        .list("nodes")
        .iter()
        .flat_map(|node| items(&node["extensions"][LOD]["ids"]));
    let levels: std::collections::BTreeSet<_> = levels.filter_map(index).collect();
    for mut number in 0..document.list("nodes").len() {
        let node = &document.json["nodes"][number];
        let Some((offset, step)) =
            index(&node["mesh"]).and_then(|mesh| grids.get(mesh)?.transform())
        else {
            continue;
        };
        if let Some(skin) = index(&node["skin"]) {
            skinned.insert(skin, as_affine((offset, step)));
            continue;
        }
        // A program may move a node that has a name, and expects its pivot and scale to be the artist's.
        let is_level = levels.contains(&number) || node["extensions"].get(LOD).is_some();
        let is_named = node["name"].as_str().is_some_and(|name| !name.is_empty());
        if !leaves.is_bare(document, number) || (is_named && !is_level) {
            let own = document.hang_mesh(number);
            leaves.share_weights(document, number, &[own]);
            number = own;
        }
        let node = &mut document.json["nodes"][number];
        let place = local(node) * as_affine((offset, step));
        if node.get("matrix").is_some() {
            node["matrix"] = json!(DMat4::from(place).to_cols_array());
        } else {
            let scale = Parts::of(node).2 * step;
            // Digits below a thousandth of a step say nothing.
            let unit =
                10f64.powi(3 - scale.abs().min_element().log10().floor().clamp(-18.0, 3.0) as i32);
            node["translation"] = json!(((place.translation * unit).round() / unit).to_array());
            node["scale"] = json!(scale.as_vec3().to_array());
        }
    }
    for number in 0..document.list("skins").len() {
        let skin = &mut document.json["skins"][number];
        let grid = skinned.get(&number).copied().unwrap_or_default();
        let binds = skins::binds(streams.source, skin, streams.limits)?;
        streams.replaces(&skin["inverseBindMatrices"], 16 * binds.len())?;
        let values = binds
            .iter()
            .flat_map(|&bind| DMat4::from(bind * grid).to_cols_array());
        let accessor = json!({ "componentType": FLOAT, "count": binds.len(), "type": "MAT4" });
        if !binds.is_empty() {
            let kind = Kind {
                role: Role::Other,
                stride: 64,
                filter: None,
            };
            skin["inverseBindMatrices"] = streams
                .add(Some(kind), accessor, store(values, FLOAT, 16, 4))
                .into();
        }
    }
    Ok(())
}
