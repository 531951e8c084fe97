//! Buffer views in `EXT_meshopt_compression` and `KHR_meshopt_compression`, through the `meshopt` crate.

use ::meshopt::{encoding, ffi};
use bytemuck::{cast_slice, cast_slice_mut, pod_collect_to_vec};
use serde_json::Value;

use super::document::index;

/// Whether the codec for vertices takes elements of this size.
fn is_vertex_size(stride: usize) -> bool {
    (4..=256).contains(&stride) && stride.is_multiple_of(4)
}

/// The bytes of a view, from its extension object and its stream; none if they disagree.
pub(super) fn decode(extension: &Value, stream: &[u8]) -> Option<Vec<u8>> {
    let (count, stride) = (
        index(&extension["count"])?,
        index(&extension["byteStride"])?,
    );
    let mode = extension["mode"].as_str()?;
    if mode != "ATTRIBUTES" {
        let indices: Vec<u32> = match (mode, stride) {
            ("TRIANGLES", 2 | 4) if count.is_multiple_of(3) => {
                encoding::decode_index_buffer(stream, count).ok()?
            }
            ("INDICES", 2 | 4) => encoding::decode_index_sequence(stream, count).ok()?,
            _ => return None,
        };
        return Some(
            indices
                .iter()
                .flat_map(|index| index.to_le_bytes().into_iter().take(stride))
                .collect(),
        );
    }
    if !is_vertex_size(stride) {
        return None;
    }
    let mut words = vec![0u32; count.checked_mul(stride / 4)?];
    // SAFETY: the crate's safe form needs the stride at compile time. `words` holds `count` elements of
    // a size that the decoder accepts, and the decoder checks every read against the stream's length.
    let status = unsafe {
        ffi::meshopt_decodeVertexBuffer(
            words.as_mut_ptr().cast(),
            count,
            stride,
            stream.as_ptr(),
            stream.len(),
        )
    };
    match (
        status,
        extension["filter"].as_str().unwrap_or("NONE"),
        stride,
    ) {
        (0, "NONE", _) => {}
        (0, "OCTAHEDRAL", 4) => encoding::decode_filter_oct::<i8>(cast_slice_mut(&mut words)),
        (0, "OCTAHEDRAL", 8) => encoding::decode_filter_oct::<i16>(cast_slice_mut(&mut words)),
        (0, "QUATERNION", 8) => encoding::decode_filter_quat(cast_slice_mut(&mut words)),
        (0, "EXPONENTIAL", _) => encoding::decode_filter_exp::<1>(cast_slice_mut(&mut words)),
        (0, "COLOR", 4) => encoding::decode_filter_color::<u8>(cast_slice_mut(&mut words)),
        (0, "COLOR", 8) => encoding::decode_filter_color::<u16>(cast_slice_mut(&mut words)),
        _ => return None,
    }
    Some(cast_slice(&words).to_vec())
}

/// Encodes elements in version 0 of the format, which is the one that the `EXT` extension allows.
pub(super) fn encode_attributes(bytes: &[u8], stride: usize) -> Vec<u8> {
    assert!(is_vertex_size(stride) && bytes.len().is_multiple_of(stride));
    let count = bytes.len() / stride;
    // SAFETY: as in `decode`. `bytes` holds `count` elements, and the stream has the size that the
    // encoder asks for.
    unsafe {
        let mut stream = vec![0; ffi::meshopt_encodeVertexBufferBound(count, stride)];
        let length = ffi::meshopt_encodeVertexBufferLevel(
            stream.as_mut_ptr(),
            stream.len(),
            bytes.as_ptr().cast(),
            count,
            stride,
            2,
            0,
        );
        stream.truncate(length);
        stream
    }
}

/// Encodes indices of two or four bytes, which make a list of triangles or else any sequence.
pub(super) fn encode_indices(bytes: &[u8], stride: usize, are_triangles: bool) -> Vec<u8> {
    let indices: Vec<u32> = match stride {
        2 => pod_collect_to_vec::<_, u16>(bytes)
            .into_iter()
            .map(u32::from)
            .collect(),
        _ => pod_collect_to_vec(bytes),
    };
    let vertices = indices.iter().max().map_or(0, |&most| most as usize + 1);
    let encode = if are_triangles {
        encoding::encode_index_buffer
    } else {
        encoding::encode_index_sequence
    };
    encode(&indices, vertices).expect("it has no failing path")
}
