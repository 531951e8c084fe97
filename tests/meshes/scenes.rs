//! Builds glTF scenes, and takes GLB files apart.

use glam::{Mat4, Quat, Vec3};
use serde_json::{Value, json};
use texkiln::Image;
use texkiln::mesh::Model;

use crate::support::{Shape, read};

pub struct Gltf {
    pub json: Value,
    buffer: Vec<u8>,
}

pub fn number(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn picture(side: u32, texel: impl Fn(u32, u32) -> [u8; 4]) -> Image {
    Image::new(
        side,
        side,
        (0..side * side)
            .flat_map(|k| texel(k % side, k / side))
            .collect(),
    )
    .unwrap()
}

pub fn png(image: &Image) -> Vec<u8> {
    let mut file = std::io::Cursor::new(Vec::new());
    let (color, format) = (image::ColorType::Rgba8, image::ImageFormat::Png);
    image::write_buffer_with_format(
        &mut file,
        image.rgba(),
        image.width(),
        image.height(),
        color,
        format,
    )
    .unwrap();
    file.into_inner()
}

impl Gltf {
    pub fn new() -> Self {
        Self {
            json: json!({ "asset": { "version": "2.0" }, "scenes": [{ "nodes": [] }] }),
            buffer: Vec::new(),
        }
    }

    pub fn parse(glb: &[u8]) -> Self {
        let length = u32::from_le_bytes(glb[12..16].try_into().unwrap()) as usize;
        Self {
            json: serde_json::from_slice(&glb[20..20 + length]).unwrap(),
            buffer: glb[28 + length..].to_vec(),
        }
    }

    /// A model as it is written, uncompressed.
    pub fn of(model: &Model) -> Self {
        Self::parse(&crate::support::glb(model))
    }

    pub fn push(&mut self, name: &str, item: Value) -> usize {
        self.json[name] = [list(&self.json[name]), &[item]].concat().into();
        list(&self.json[name]).len() - 1
    }

    pub fn add_view(&mut self, bytes: &[u8]) -> usize {
        let view =
            json!({ "buffer": 0, "byteOffset": self.buffer.len(), "byteLength": bytes.len() });
        self.buffer.extend(bytes);
        self.buffer.resize(self.buffer.len().next_multiple_of(4), 0);
        self.push("bufferViews", view)
    }

    fn add_accessor(&mut self, bytes: &[u8], component: u32, count: usize, width: usize) -> usize {
        let (view, kind) = (
            self.add_view(bytes),
            ["SCALAR", "VEC2", "VEC3", "VEC4"]
                .get(width - 1)
                .unwrap_or(&"MAT4"),
        );
        self.push("accessors", json!({ "bufferView": view, "componentType": component, "count": count / width, "type": kind }))
    }

    pub fn add_floats(&mut self, values: &[f32], width: usize) -> usize {
        self.add_accessor(bytemuck::cast_slice(values), 5126, values.len(), width)
    }

    pub fn add_texture(&mut self, image: &Image) -> usize {
        let view = self.add_view(&png(image));
        let image = self.push(
            "images",
            json!({ "bufferView": view, "mimeType": "image/png" }),
        );
        self.push("textures", json!({ "source": image }))
    }

    /// Adds a shape's accessors, and gives a primitive of them.
    pub fn primitive(&mut self, shape: &Shape) -> Value {
        let mut primitive = json!({ "indices": self.add_accessor(bytemuck::cast_slice(&shape.indices), 5125, shape.indices.len(), 1) });
        let attributes = [
            ("POSITION", shape.positions.as_flattened(), 3),
            ("NORMAL", shape.normals.as_flattened(), 3),
            ("TEXCOORD_0", shape.uvs.as_flattened(), 2),
        ];
        for (name, values, width) in attributes
            .into_iter()
            .filter(|attribute| !attribute.1.is_empty())
        {
            primitive["attributes"][name] = self.add_floats(values, width).into();
        }
        primitive
    }

    /// Adds a mesh of one primitive, on a node of the scene.
    pub fn place(&mut self, primitive: Value, mut node: Value) -> usize {
        node["mesh"] = self
            .push("meshes", json!({ "primitives": [primitive] }))
            .into();
        let node = self.push("nodes", node);
        self.json["scenes"][0]["nodes"]
            .as_array_mut()
            .unwrap()
            .push(node.into());
        node
    }

    /// Adds a clip with a channel for each node, path, times and values.
    pub fn animate(&mut self, channels: &[(usize, &str, &[f32], &[f32])]) {
        let (mut samplers, mut targets) = (Vec::new(), Vec::new());
        for &(node, path, times, values) in channels {
            targets.push(
                json!({ "sampler": samplers.len(), "target": { "node": node, "path": path } }),
            );
            samplers.push(json!({ "input": self.add_floats(times, 1), "output": self.add_floats(values, values.len() / times.len()) }));
        }
        self.push(
            "animations",
            json!({ "channels": targets, "samplers": samplers }),
        );
    }

    /// A tube from y = 0 to 2, whose upper half swings a quarter turn about y = 1.
    pub fn elbow() -> Self {
        let round = |u: f32| {
            Vec3::new(
                (u % 1.0 * std::f32::consts::TAU).cos(),
                0.0,
                -(u % 1.0 * std::f32::consts::TAU).sin(),
            )
        };
        let mut tube = Shape::grid(32, |u, v| (round(u) * 0.2 + Vec3::Y * 2.0 * v).into());
        tube.normals = tube.uvs.iter().map(|uv| round(uv[0]).into()).collect();
        let mut gltf = Self::new();
        let mut primitive = gltf.primitive(&tube);
        let upper = tube
            .positions
            .iter()
            .map(|at| ((at[1] - 0.75) * 2.0).clamp(0.0, 1.0));
        let weights: Vec<_> = upper
            .flat_map(|upper| [1.0 - upper, upper, 0.0, 0.0])
            .collect();
        primitive["attributes"]["JOINTS_0"] = gltf
            .add_accessor(
                &[0, 1, 0, 0].repeat(tube.positions.len()),
                5121,
                weights.len(),
                4,
            )
            .into();
        primitive["attributes"]["WEIGHTS_0"] = gltf.add_floats(&weights, 4).into();
        gltf.place(primitive, json!({ "skin": 0 }));
        gltf.push("nodes", json!({ "children": [2] }));
        gltf.push("nodes", json!({ "translation": [0, 1, 0] }));
        gltf.json["scenes"][0]["nodes"] = json!([0, 1]);
        let binds =
            [Mat4::IDENTITY, Mat4::from_translation(-Vec3::Y)].map(|bind| bind.to_cols_array());
        let binds = gltf.add_floats(binds.as_flattened(), 16);
        gltf.push(
            "skins",
            json!({ "joints": [1, 2], "inverseBindMatrices": binds }),
        );
        let turns =
            [0.0, std::f32::consts::FRAC_PI_2].map(|angle| Quat::from_rotation_z(angle).to_array());
        gltf.animate(&[(2, "rotation", &[0.0, 1.0], turns.as_flattened())]);
        gltf
    }

    pub fn glb(&self) -> Vec<u8> {
        let mut json = self.json.clone();
        if json.get("buffers").is_none() {
            json["buffers"] = json!([{ "byteLength": self.buffer.len() }]);
        }
        let mut text = json.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let [total, first, second] = [
            28 + text.len() + self.buffer.len(),
            text.len(),
            self.buffer.len(),
        ]
        .map(|length| (length as u32).to_le_bytes());
        [
            &b"glTF\x02\0\0\0"[..],
            &total,
            &first,
            b"JSON",
            &text,
            &second,
            b"BIN\0",
            &self.buffer,
        ]
        .concat()
    }

    pub fn model(&self) -> Model {
        read(&self.glb()).unwrap()
    }

    pub fn view(&self, holder: &Value) -> &[u8] {
        let view = &self.json["bufferViews"][number(&holder["bufferView"])];
        &self.buffer[view["byteOffset"].as_u64().unwrap_or(0) as usize..]
            [..number(&view["byteLength"])]
    }

    /// The elements of an accessor that is not compressed.
    pub fn rows(&self, accessor: &Value) -> Vec<Vec<f32>> {
        let accessor = &self.json["accessors"][number(accessor)];
        let width = ["SCALAR", "VEC2", "VEC3", "VEC4"]
            .iter()
            .position(|name| accessor["type"] == *name)
            .map_or(16, |place| place + 1);
        type Read = fn(&[u8]) -> f32;
        let (size, unit, read): (usize, f32, Read) = match number(&accessor["componentType"]) {
            5121 => (1, 255.0, |bytes| bytes[0].into()),
            5122 => (2, 32767.0, |bytes| {
                bytemuck::pod_read_unaligned::<i16>(bytes).into()
            }),
            5123 => (2, 65535.0, |bytes| {
                bytemuck::pod_read_unaligned::<u16>(bytes).into()
            }),
            _ => (4, 1.0, bytemuck::pod_read_unaligned),
        };
        let unit = if accessor["normalized"] == true {
            unit
        } else {
            1.0
        };
        let stride =
            self.json["bufferViews"][number(&accessor["bufferView"])]["byteStride"].as_u64();
        let bytes = &self.view(accessor)[accessor["byteOffset"].as_u64().unwrap_or(0) as usize..];
        let rows = bytes
            .chunks(stride.map_or(size * width, |stride| stride as usize))
            .take(number(&accessor["count"]));
        rows.map(|row| {
            row.chunks(size)
                .take(width)
                .map(|bytes| read(bytes) / unit)
                .collect()
        })
        .collect()
    }
}
