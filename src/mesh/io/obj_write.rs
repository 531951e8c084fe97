//! Writes OBJ and MTL.

use std::collections::BTreeMap;

use super::document::{index, numbers};
use super::flat::{Placed, encoded, image_file, one_word};
use super::materials::base_color;
use crate::basics::Result;
use crate::mesh::model::Model;

fn spaced(values: impl IntoIterator<Item = f32>) -> String {
    values
        .into_iter()
        .map(|value| value.to_string())
        .collect::<Vec<_>>()
        .join(" ")
}

/// Appends one instance. `counts` is how many positions, UVs and normals came before.
fn instance(text: &mut String, placed: &Placed, counts: &mut [usize; 3]) {
    let (colors, vertices) = (
        placed.primitive.attribute("COLOR_0"),
        placed.primitive.positions().len(),
    );
    for vertex in 0..vertices {
        let color = colors.map(|colors| {
            format!(
                " {}",
                spaced(colors.at(vertex)[..3].iter().copied().map(encoded))
            )
        });
        *text += &format!(
            "v {}{}\n",
            placed.position_text(vertex),
            color.unwrap_or_default()
        );
    }
    text.extend(placed.uvs().map(|uv| format!("vt {} {}\n", uv.x, uv.y)));
    text.extend(
        placed
            .normals()
            .map(|normal| format!("vn {}\n", spaced(normal.to_array()))),
    );
    let (uvs, normals) = (placed.uvs().len(), placed.normals().len());
    let corner = |vertex: u32| {
        let [position, uv, normal] = counts.map(|count| count + 1 + vertex as usize);
        match (uvs, normals) {
            (0, 0) => format!("{position}"),
            (_, 0) => format!("{position}/{uv}"),
            (0, _) => format!("{position}//{normal}"),
            _ => format!("{position}/{uv}/{normal}"),
        }
    };
    text.extend(
        placed
            .triangles()
            .map(|triangle| format!("f {}\n", triangle.map(corner).join(" "))),
    );
    *counts = [counts[0] + vertices, counts[1] + uvs, counts[2] + normals];
}

pub(super) fn files(model: &Model, stem: &str) -> Result<Vec<(String, Vec<u8>)>> {
    let document = &model.document;
    let (mut obj, mut mtl) = (format!("mtllib {stem}.mtl\n"), String::new());
    let (mut names, mut images, mut counts) =
        (BTreeMap::<_, String>::new(), BTreeMap::new(), [0; 3]);
    for placed in model.placed() {
        let (mesh, number) = (
            placed.primitive.place.0,
            model.material_of(placed.primitive),
        );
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
                if let Some((name, file)) = image_file(document, reference, stem)? {
                    mtl += &format!("{keyword} {name}\n");
                    images.insert(name, file);
                }
            }
            names.insert(index(number), name);
        }
        let name = one_word(&document.json["meshes"][mesh]["name"])
            .unwrap_or_else(|| format!("mesh-{mesh}"));
        obj += &format!("o {name}\nusemtl {}\n", names[&index(number)]);
        instance(&mut obj, &placed, &mut counts);
    }
    let texts = [
        (format!("{stem}.mtl"), mtl.into_bytes()),
        (format!("{stem}.obj"), obj.into_bytes()),
    ];
    Ok(images.into_iter().chain(texts).collect())
}
