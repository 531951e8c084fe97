#!/usr/bin/env python3
"""Writes fixtures/arm.gltf and its buffer: a small model that uses most of what glTF can hold."""

import json
import math
import struct
from pathlib import Path
from typing import Any, Sequence

Json = dict[str, Any]
Rows = Sequence[Sequence[float]]

AROUND, ALONG = 24, 20
CODES = {"b": 5120, "B": 5121, "h": 5122, "H": 5123, "f": 5126}
TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}

buffer = bytearray()
views: list[Json] = []
accessors: list[Json] = []


def view(data: bytes, **more: int) -> int:
    views.append({"buffer": 0, "byteOffset": len(buffer), "byteLength": len(data), **more})
    buffer.extend(data + bytes(-len(data) % 4))
    return len(views) - 1


def packed(code: str, rows: Rows) -> bytes:
    return b"".join(struct.pack(f"<{len(row)}{code}", *row) for row in rows)


def describe(code: str, rows: Rows, **more: Any) -> int:
    accessor = {"componentType": CODES[code], "count": len(rows), "type": TYPES[len(rows[0])], **more}
    if code == "f":
        columns = list(zip(*struct.iter_unpack(f"<{len(rows[0])}f", packed(code, rows))))
        accessor |= {"min": [min(column) for column in columns], "max": [max(column) for column in columns]}
    accessors.append(accessor)
    return len(accessors) - 1


def plain(code: str, rows: Rows, **more: Any) -> int:
    return describe(code, rows, bufferView=view(packed(code, rows)), **more)


def arm() -> Json:
    """A skinned tube: interleaved, partly quantised, with a sparse morph target."""
    grid = [(i / AROUND, j / ALONG) for j in range(ALONG + 1) for i in range(AROUND + 1)]
    turns = [(math.cos(u % 1 * math.tau), math.sin(u % 1 * math.tau), v) for u, v in grid]
    radii = [0.3 + 0.08 * math.sin(v * 9) for _, v in grid]
    positions = [(r * c, 2 * v - 1, -r * s) for r, (c, s, v) in zip(radii, turns)]
    slopes = [math.atan(0.36 * math.cos(v * 9)) for _, v in grid]
    normals = [(c * math.cos(a), -math.sin(a), -s * math.cos(a)) for a, (c, s, _) in zip(slopes, turns)]
    both = view(packed("f", [p + n for p, n in zip(positions, normals)]), byteStride=24)
    bend = [round(255 * min(max(3 * v - 1, 0), 1)) for _, v in grid]
    swell = [(0.1 * c, 0, -0.1 * s) if abs(v - 0.8) < 0.06 else (0, 0, 0) for c, s, v in turns]
    moved = [k for k, offset in enumerate(swell) if any(offset)]
    sparse = {
        "count": len(moved),
        "indices": {"bufferView": view(packed("H", [moved])), "componentType": CODES["H"]},
        "values": {"bufferView": view(packed("f", [swell[k] for k in moved]))},
    }
    quantised = [(round(u * 65535), round((1 - v) * 65535)) for u, v in grid]
    cell = (0, 1, AROUND + 2, 0, AROUND + 2, AROUND + 1)
    cells = [j * (AROUND + 1) + i for j in range(ALONG) for i in range(AROUND)]
    return {
        "attributes": {
            "POSITION": describe("f", positions, bufferView=both),
            "NORMAL": describe("f", normals, bufferView=both, byteOffset=12),
            "TANGENT": plain("f", [(-s, 0, -c, 1) for c, s, _ in turns]),
            "TEXCOORD_0": plain("H", quantised, normalized=True),
            "TEXCOORD_1": plain("f", [(v, u / 2) for u, v in grid]),
            "COLOR_0": plain("B", [(255, round(255 - 90 * v), 200, 255) for _, v in grid], normalized=True),
            "JOINTS_0": plain("B", [(0, int(b > 0), 0, 0) for b in bend]),
            "WEIGHTS_0": plain("B", [(255 - b, b, 0, 0) for b in bend], normalized=True),
            "_HEAT": plain("f", [(v,) for _, v in grid]),
        },
        "targets": [{"POSITION": describe("f", swell, sparse=sparse)}],
        "indices": plain("H", [(k + d,) for k in cells for d in cell]),
        "material": 0,
    }


def cup() -> list[Json]:
    """A strip and a fan that share a rim, and a line."""
    rim = [(math.cos(k % 32 * math.tau / 32), math.sin(k % 32 * math.tau / 32)) for k in range(33)]
    wall = [(x, y, z) for x, z in rim for y in (0, 1)]
    parts: list[tuple[int, Rows]] = [(5, wall), (6, [(0, 0, 0), *wall[::2]]), (1, [(0, 0, 0), (0, 2, 0)])]
    return [{"attributes": {"POSITION": plain("f", at)}, "mode": mode, "material": 1} for mode, at in parts]


def main() -> None:
    meshes = [
        {"name": "arm", "primitives": [arm()], "weights": [0], "extras": {"targetNames": ["swell"]}},
        {"name": "cup", "primitives": cup()},
    ]
    times = plain("f", [(0,), (1,)])
    identity = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]
    transform = {"KHR_texture_transform": {"rotation": 0.3, "scale": [2, 1]}}
    painted = {"baseColorTexture": {"index": 0, "extensions": transform}, "metallicFactor": 0}
    gilded = {"baseColorFactor": [0.9, 0.6, 0.2, 1], "metallicFactor": 0}
    model = {
        "asset": {"version": "2.0", "copyright": "MIT OR Apache-2.0"},
        "extensionsUsed": ["KHR_texture_transform", "KHR_materials_sheen", "EXAMPLE_notes"],
        "extensions": {"EXAMPLE_notes": {"accessor": plain("f", [(3,), (1,), (4,)])}},
        "scenes": [{"nodes": [0, 1, 3, 4]}],
        "nodes": [
            {"name": "arm", "mesh": 0, "skin": 0},
            {"name": "shoulder", "children": [2]},
            {"name": "elbow"},
            {"mesh": 1, "translation": [0.8, -1, 0], "scale": [0.3, 0.3, 0.3]},
            {"mesh": 1, "translation": [-0.8, -1, 0], "scale": [-0.2, 0.4, 0.2]},
        ],
        "meshes": meshes,
        "skins": [{"joints": [1, 2], "inverseBindMatrices": plain("f", [identity, identity])}],
        "animations": [{
            "samplers": [
                {"input": times, "output": plain("f", [(0, 0, 0, 1), (0, 0, 0.6, 0.8)])},
                {"input": times, "output": plain("f", [(0,), (1,)])},
            ],
            "channels": [
                {"sampler": 0, "target": {"node": 2, "path": "rotation"}},
                {"sampler": 1, "target": {"node": 0, "path": "weights"}},
            ],
        }],
        "materials": [
            {
                "pbrMetallicRoughness": painted,
                "normalTexture": {"index": 1},
                "occlusionTexture": {"index": 0, "texCoord": 1},
                "extensions": {"KHR_materials_sheen": {"sheenColorFactor": [0.2, 0.1, 0]}},
            },
            {"pbrMetallicRoughness": gilded, "doubleSided": True},
        ],
        "textures": [{"source": 0}, {"source": 1}],
        "images": [{"uri": "photo.png"}, {"uri": "normal.png"}],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"uri": "arm.bin", "byteLength": len(buffer)}],
    }
    folder = Path(__file__).resolve().parents[1] / "fixtures"
    (folder / "arm.bin").write_bytes(buffer)
    (folder / "arm.gltf").write_text(json.dumps(model) + "\n")


if __name__ == "__main__":
    main()
