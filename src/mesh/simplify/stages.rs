//! Runs the simplifier's two kernels, on all cores or on a GPU.
//!
//! Each pass of collapses waits for their results, and the transfers take longer than the
//! arithmetic. So they run on a GPU only if the caller demanded one. It gets the work in chunks,
//! each with only the vertices that it reads, so that a mesh of any size fits its buffers.

use bytemuck::{Pod, cast_slice};
use rayon::prelude::*;

use super::edges::{self, Edge};
use super::fans::{FAN, SLIVER, Tables, fan};
use super::quadric::{Field, Planes, Quadric, RIDGE, Vertex};
use crate::basics::Result;
use crate::device::gpu::{Gpu, Job, Params, kernels, params};
use crate::device::layout::layouts;
use crate::mesh::buffers::{floats, floats_of, output, upload};
use crate::mesh::index::{Groups, NONE, Numbering};

params! {
    Uniforms {
        /// How many attribute values each wedge has.
        channels,
    }
}

fn prelude() -> String {
    let layouts = layouts!(
        Edge { ends, pairs },
        Field { plane, weight },
        Quadric {
            diagonal,
            mixed,
            b,
            c
        },
        Vertex {
            position,
            quadric,
            locked
        },
    );
    floats!(RIDGE, SLIVER) + &layouts + Uniforms::WGSL
}

kernels! {
    "mesh", prelude;
    FANS = quadric fans;
    EDGES = quadric edges;
}

const QUADRIC_WORDS: usize = size_of::<Quadric>() / 4;
const FIELD_WORDS: usize = size_of::<Field>() / 4;

/// The most corners or edges in a chunk. With every possible channel, each buffer stays in 128 MiB.
const CHUNK: usize = 1 << 15;

/// Uploads the rows of a table that a chunk has numbered.
fn upload_rows<T: Pod>(
    job: &mut Job,
    table: &[T],
    width: usize,
    rows: &Numbering<u32>,
) -> Result<wgpu::Buffer> {
    let rows: Vec<T> = rows
        .keys
        .iter()
        .flat_map(|&row| &table[row as usize * width..][..width])
        .copied()
        .collect();
    upload(job, &rows)
}

/// The quadric and the fields of each wedge, given its corners.
pub(in crate::mesh) fn wedges(
    gpu: Option<&Gpu>,
    tables: Tables,
    corners: &Groups,
) -> Result<(Vec<Quadric>, Vec<Field>)> {
    let (count, channels) = (corners.starts.len() - 1, tables.channels);
    let mut quadrics = vec![Quadric::default(); count];
    let mut fields = vec![Field::default(); count * channels.max(1)];
    let Some(gpu) = gpu.filter(|gpu| gpu.is_demanded()) else {
        (quadrics
            .par_iter_mut()
            .zip(fields.par_chunks_mut(channels.max(1)))
            .enumerate()
            .with_min_len(1024))
        .for_each(|(wedge, (quadric, fields))| {
            *quadric = fan(tables, corners.of(wedge), &mut fields[..channels])
        });
        return Ok((quadrics, fields));
    };
    let mut fans = (0..count)
        .flat_map(|wedge| corners.of(wedge).chunks(FAN).map(move |fan| (wedge, fan)))
        .peekable();
    let width = QUADRIC_WORDS + FIELD_WORDS * channels;
    while fans.peek().is_some() {
        let (mut points, mut faces) = (Numbering::new(), Numbering::new());
        let (mut owners, mut starts, mut list) = (Vec::new(), vec![0], Vec::new());
        while let Some((wedge, fan)) = fans.next_if(|_| list.len() < CHUNK) {
            list.extend(fan.iter().map(|corner| {
                let [a, b, c] = [0, 1, 2].map(|k| {
                    points.number(tables.faces[*corner as usize / 3][(*corner as usize + k) % 3])
                });
                [a, b, c, faces.number(corner / 3)]
            }));
            owners.push(wedge);
            starts.push(list.len() as u32);
        }
        let outputs = gpu.run(|job| {
            let inputs = [
                upload(job, &starts)?,
                upload(job, &list)?,
                upload_rows(job, tables.points, 3 + channels, &points)?,
                upload_rows(job, tables.weights, 1 + channels, &faces)?,
            ];
            let results = job.storage(owners.len() * width)?;
            let uniforms = Uniforms {
                channels: channels as i32,
            };
            job.dispatch(
                &FANS,
                uniforms,
                &[&inputs[0], &inputs[1], &inputs[2], &inputs[3], &results],
                (owners.len(), 64),
            )?;
            output(job, &results, owners.len() * width);
            Ok(())
        })?;
        for (&wedge, found) in owners
            .iter()
            .zip(floats_of(&outputs[0]).chunks_exact(width))
        {
            let origin = glam::Vec3::from_slice(&tables.points[wedge * (3 + channels)..]);
            let mut planes = Planes::default();
            for (field, found) in fields[wedge * channels..]
                .iter_mut()
                .zip(cast_slice(&found[QUADRIC_WORDS..]))
            {
                *field = field.merge(*found, origin, &mut planes);
            }
            quadrics[wedge] = quadrics[wedge]
                .plus(cast_slice(&found[..QUADRIC_WORDS])[0])
                .plus(planes.quadric());
        }
    }
    Ok((quadrics, fields))
}

/// Gives each edge its position and cost.
pub(in crate::mesh) fn place(
    gpu: Option<&Gpu>,
    vertices: &[Vertex],
    fields: &[Field],
    channels: usize,
    edges: &mut [Edge],
) -> Result<()> {
    let Some(gpu) = gpu.filter(|gpu| gpu.is_demanded()) else {
        edges.par_chunks_mut(2048).for_each(|edges| {
            edges
                .chunks_mut(4)
                .for_each(|four| edges::place(four, vertices, fields, channels))
        });
        return Ok(());
    };
    for chunk in edges.chunks_mut(CHUNK) {
        let (mut ends, mut wedges) = (Numbering::new(), Numbering::new());
        let local: Vec<_> = (chunk.iter())
            .map(|edge| Edge {
                ends: edge.ends.map(|end| ends.number(end)),
                pairs: edge.pairs.map(|pair| {
                    pair.map(|wedge| {
                        if wedge == NONE {
                            NONE
                        } else {
                            wedges.number(wedge)
                        }
                    })
                }),
                ..*edge
            })
            .collect();
        let outputs = gpu.run(|job| {
            let inputs = [
                upload(job, &local)?,
                upload_rows(job, vertices, 1, &ends)?,
                upload_rows(job, fields, channels, &wedges)?,
            ];
            let results = job.storage(4 * chunk.len())?;
            let uniforms = Uniforms {
                channels: channels as i32,
            };
            job.dispatch(
                &EDGES,
                uniforms,
                &[&inputs[0], &inputs[1], &inputs[2], &results],
                (chunk.len(), 16),
            )?;
            output(job, &results, 4 * chunk.len());
            Ok(())
        })?;
        for (edge, &[x, y, z, cost]) in chunk.iter_mut().zip(floats_of(&outputs[0]).as_chunks().0) {
            (edge.position, edge.cost) = (glam::Vec3::new(x, y, z), cost.abs());
        }
    }
    Ok(())
}
