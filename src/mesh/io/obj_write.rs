//! Writes OBJ and MTL: every instance where the scene puts it.

use std::collections::BTreeMap;

use glam::{Affine3A, Vec3};

use super::document::{index, numbers};
use super::materials::base_color;
use crate::mesh::model::{Model, Primitive};

fn encoded(linear: f32) -> f32 {
    if linear <= 0.003_130_8 {
        linear * 12.92
    } else {
        1.0 + 1.055 * (linear.powf(1.0 / 2.4) - 1.0)
    }
}

fn spaced(values: impl IntoIterator<Item = f32>) -> String {
    values
        .into_iter()
        .map(|value| value.to_string())
        .collect::<Vec<_>>()
        .join(" ")
}

/// Appends one instance. `counts` is how many positions, UVs and normals came before.
fn instance(text: &mut String, primitive: &Primitive, place: Affine3A, counts: &mut [usize; 3]) {
    let base = primitive.material.base.as_ref();
    let (uvs, normals) = (
        primitive.uvs(base.map_or(0, |map| map.set)),
        primitive.values::<Vec3>("NORMAL"),
    );
    let colors = primitive.attribute("COLOR_0");
    for (vertex, &position) in primitive.positions().iter().enumerate() {
        let color = colors
            .into_iter()
            .flat_map(|colors| &colors.at(vertex)[..3])
            .map(|&linear| encoded(linear));
        *text += &format!(
            "v {}\n",
            spaced(
                place
                    .transform_point3(position)
                    .to_array()
                    .into_iter()
                    .chain(color)
            )
        );
    }
    for &uv in uvs {
        let uv = base.map_or(uv, |map| map.transform.transform_point2(uv));
        *text += &format!("vt {} {}\n", uv.x, 1.0 - uv.y);
    }
    let turn = place.matrix3.inverse().transpose();
    for &normal in normals {
        *text += &format!(
            "vn {}\n",
            spaced((turn * normal).normalize_or(Vec3::Z).to_array())
        );
    }
    let corner = |vertex: u32| {
        let [position, uv, normal] = counts.map(|count| count + 1 + vertex as usize);
        match (uvs.is_empty(), normals.is_empty()) {
            (true, true) => format!("{position}"),
            (false, true) => format!("{position}/{uv}"),
            (true, false) => format!("{position}//{normal}"),
            (false, false) => format!("{position}/{uv}/{normal}"),
        }
    };
    let mirrored = place.matrix3.determinant() < 0.0;
    for &[a, b, c] in &primitive.triangles {
        *text += &format!(
            "f {}\n",
            if mirrored { [a, c, b] } else { [a, b, c] }
                .map(corner)
                .join(" ")
        );
    }
    *counts = [
        counts[0] + primitive.positions().len(),
        counts[1] + uvs.len(),
        counts[2] + normals.len(),
    ];
}

pub(super) fn files(model: &Model, stem: &str) -> Vec<(String, Vec<u8>)> {
    let document = &model.document;
    let one_word = |name: &serde_json::Value| {
        name.as_str()
            .map(|name| name.replace(|c: char| c.is_whitespace() || c == '\\', "_"))
            .filter(|name| !name.is_empty())
    };
    let (mut obj, mut mtl) = (format!("mtllib {stem}.mtl\n"), String::new());
    let (mut names, mut images, mut counts) =
        (BTreeMap::<_, String>::new(), BTreeMap::new(), [0; 3]);
    for primitive in &model.primitives {
        let mesh = &document.json["meshes"][primitive.place.0];
        let number = &mesh["primitives"][primitive.place.1]["material"];
        if !names.contains_key(&index(number)) {
            let material = document.item("materials", number);
            let name = one_word(&material["name"])
                .filter(|name| !names.values().any(|taken| taken == name));
            let name = name.unwrap_or_else(|| format!("material-{}", names.len()));
            let ([r, g, b, opacity], base) = base_color(material);
            let emission = numbers(&material["emissiveFactor"], [0.0; 3]);
            mtl += &format!(
                "newmtl {name}\nKd {}\nKe {}\nd {opacity}\n",
                spaced([r, g, b].map(encoded)),
                spaced(emission.map(encoded))
            );
            for (keyword, reference) in [
                ("map_Kd", base),
                ("norm", &material["normalTexture"]),
                ("map_Ke", &material["emissiveTexture"]),
            ] {
                let Some((image, file)) = document.image_of(reference) else {
                    continue;
                };
                let media = document.json["images"][image]["mimeType"]
                    .as_str()
                    .and_then(|media| media.strip_prefix("image/"));
                let extension = media
                    .filter(|name| name.chars().all(char::is_alphanumeric))
                    .unwrap_or("png")
                    .replace("jpeg", "jpg");
                let name = format!("{stem}-{image}.{extension}");
                mtl += &format!("{keyword} {name}\n");
                images.entry(name).or_insert_with(|| file.to_vec());
            }
            names.insert(index(number), name);
        }
        for &place in primitive.instances.iter() {
            let name =
                one_word(&mesh["name"]).unwrap_or_else(|| format!("mesh-{}", primitive.place.0));
            obj += &format!("o {name}\nusemtl {}\n", names[&index(number)]);
            instance(&mut obj, primitive, place, &mut counts);
        }
    }
    images
        .into_iter()
        .chain([
            (format!("{stem}.mtl"), mtl.into_bytes()),
            (format!("{stem}.obj"), obj.into_bytes()),
        ])
        .collect()
}
