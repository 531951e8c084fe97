#!/usr/bin/env python3
"""Draw the four 256x256 pictures in fixtures/. Needs only the standard library."""

import math
import struct
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path

SIZE = 256
Colour = Sequence[float]
Painter = Callable[[float, float], Colour]

# A 5x7 font, one column a byte, top row in the low bit.
GLYPHS = {
    "A": "7e1111117e", "B": "7f49494936", "D": "7f4141221c", "E": "7f49494941",
    "I": "00417f4100", "K": "7f08142241", "L": "7f40404040", "M": "7f020c027f",
    "N": "7f0408107f", "O": "3e4141413e", "P": "7f09090906", "R": "7f09192946",
    "T": "01017f0101", "Y": "0708700807", " ": "0000000000",
}
LABELS = [
    ("KILN BAY", 8, 118, (58, 96, 150)),
    ("OLD PORT", 112, 60, (40, 40, 44)),
    ("MILL ROAD", 168, 150, (40, 40, 44)),
    ("ELM PARK", 176, 206, (36, 104, 48)),
]


def hashed(x: int, y: int, seed: int) -> float:
    """A repeatable number in [0, 1)."""
    n = (x * 374761393 + y * 668265263 + seed * 2246822519) & 0xFFFFFFFF
    n = ((n ^ n >> 13) * 1274126177) & 0xFFFFFFFF
    return (n ^ n >> 16) / 2**32


def noise(x: float, y: float, cell: int, seed: int) -> float:
    """Fractal value noise in [0, 1) that repeats every SIZE texels."""
    total, weights, weight = 0.0, 0.0, 1.0
    while cell >= 2:
        (i, u), (j, v) = divmod(x / cell, 1), divmod(y / cell, 1)
        u, v, period = u * u * (3 - 2 * u), v * v * (3 - 2 * v), SIZE // cell
        for di, wu in ((0, 1 - u), (1, u)):
            for dj, wv in ((0, 1 - v), (1, v)):
                corner = hashed(int(i + di) % period, int(j + dj) % period, seed + cell)
                total += weight * wu * wv * corner
        weights, weight, cell = weights + weight, weight * 0.6, cell // 2
    return total / weights


def mix(under: Colour, over: Colour, cover: float) -> Colour:
    cover = min(1.0, max(0.0, cover))
    return [a + (b - a) * cover for a, b in zip(under, over)]


def photo(x: float, y: float) -> Colour:
    """Sky, rock, a meadow and glossy fruit, with sensor grain."""
    colour = mix((62, 112, 196), (232, 208, 184), y / 130)
    colour = mix(colour, (250, 248, 244), (noise(x, y * 2.5, 64, 1) - 0.5) * 5)
    rock = mix((48, 50, 70), (186, 168, 156), (noise(x + y / 2, y, 16, 2) - 0.25) * 2)
    colour = mix(colour, rock, y - 20 - 150 * noise(x, 0, 64, 3))
    grass = mix((22, 58, 18), (158, 176, 66), (noise(x * 2, y, 8, 4) - 0.2) * 1.7)
    grass = mix(grass, (240, 214, 70), (noise(x, y, 4, 5) - 0.76) * 14)
    colour = mix(colour, grass, y - 125 - 50 * noise(x, 9, 128, 6))
    for cx, cy, radius, skin in (
        (66, 200, 36, (214, 36, 30)), (126, 218, 26, (246, 150, 24)), (200, 196, 31, (112, 48, 140)),
    ):
        colour = mix(colour, (8, 18, 8), 1.3 - math.hypot(x - cx - 10, (y - cy - radius) * 3) / radius)
        u, v = (x - cx) / radius, (y - cy) / radius
        if (reach := math.hypot(u, v)) < 1.1:
            light = max(0.0, -0.45 * u - 0.55 * v + 0.7 * math.sqrt(max(0.0, 1 - reach**2)))
            shade = (0.2 + 0.85 * light) * (0.8 + 0.35 * noise(x, y, 8, 7))
            lit = mix([c * shade for c in skin], (255, 250, 240), light**50)
            colour = mix(colour, lit, (1 - reach) * radius + 0.5)
    grain = hashed(int(x), int(y), 8) * 6 - 3
    return [c + grain + hashed(int(x), int(y), 9 + i) * 2 - 1 for i, c in enumerate(colour)]


def inked(text: str, x: int, y: int) -> bool:
    letter, column = divmod(x, 6)
    if not (0 <= letter < len(text) and column < 5 and 0 <= y < 7):
        return False
    return bool(bytes.fromhex(GLYPHS[text[letter]])[column] >> y & 1)


def map_tile(x: float, y: float) -> Colour:
    """Sea on the left and land on the right, with streets, buildings and labels."""
    inland = x - 84 - 16 * math.sin(y / 31) - 6 * math.sin(y / 9)
    u, v = (x * 0.96 + y * 0.28) % 34, (y * 0.96 - x * 0.28) % 26
    street = min(u, 34 - u, v, 26 - v)
    land: Colour = (242, 239, 233)
    if hashed(int((x * 0.96 + y * 0.28) // 8.5), int((y * 0.96 - x * 0.28) // 6.5), 1) > 0.45:
        land = mix(land, (208, 196, 186), min(u % 8.5, v % 6.5, street - 3.5) - 0.5)
    land = mix(mix(land, (190, 186, 180), 3 - street), (255, 255, 255), 2 - street)
    land = mix(land, (190, 228, 170), 36 - math.hypot((x - 202) * 0.85, y - 212))
    for distance, casing, fill in (
        (abs(y - 170 + 30 * math.sin(x / 60)), (176, 140, 60), (252, 214, 140)),
        (abs(x - 150 - 22 * math.sin(y / 70 + 2)), (196, 60, 96), (236, 146, 162)),
    ):
        land = mix(mix(land, casing, 4.5 - distance), fill, 3.3 - distance)
    colour = mix((150, 196, 226), mix((244, 228, 180), land, inland - 6), inland)
    for text, left, top, ink in LABELS:
        i, j = int(x) - left, int(y) - top
        if inked(text, i, j):
            return ink
        if any(inked(text, i + di, j + dj) for di in (-1, 0, 1) for dj in (-1, 0, 1)):
            colour = mix(colour, (255, 255, 255), 0.8)
    return colour


def sprite(x: float, y: float) -> Colour:
    """A fern with thin leaves and a soft glow, on transparent black."""
    across = abs(x - 104 - 18 * math.sin(y / 80))
    reach = 88 * math.sin(math.pi * min(1.0, max(0.0, (y - 10) / 215)))
    from_rib = abs((y + across * 0.55) % 17 - 8.5)
    leaf = min(5.5 * (1 - (across / reach) ** 2) - from_rib, reach - across) if reach > 1 else -1.0
    stem = min(2.5 - across, y - 10, 246 - y)
    if (cover := max(leaf, stem) + 0.5) > 0:
        green = mix((30, 110, 36), (150, 206, 70), noise(x, y, 16, 1) + from_rib / 12 - 0.3)
        return [*mix(green, (112, 80, 40), stem + 0.5), 255 * min(1.0, cover)]
    glow = 1 - math.hypot(x - 212, y - 44) / 38
    alpha = 255 * min(1.0, 2 * glow * glow) if glow > 0 else 0.0
    return [*mix((255, 110, 20), (255, 250, 200), glow * 1.3), alpha] if alpha >= 0.5 else (0, 0, 0, 0)


def normal(x: float, y: float) -> Colour:
    """Rough bevelled bricks that tile, as a tangent-space normal map."""
    def height(x: float, y: float) -> float:
        u, v = (x + 32 * (y // 32)) % 64, y % 32
        return min(5.0, max(1.0, min(u, 64 - u, v, 32 - v))) * 0.8 + 6 * noise(x, y, 16, 1)

    vector = (height(x - 0.5, y) - height(x + 0.5, y), height(x, y + 0.5) - height(x, y - 0.5), 1.0)
    return [127.5 + 127.5 * c / math.hypot(*vector) for c in vector]


def png(paint: Painter) -> bytes:
    def chunk(kind: bytes, body: bytes) -> bytes:
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    channels, rows = len(paint(0.5, 0.5)), bytearray()
    for y in range(SIZE):
        row = [min(255, max(0, round(c))) for x in range(SIZE) for c in paint(x + 0.5, y + 0.5)]
        rows += bytes([1, *((c - left) % 256 for c, left in zip(row, [0] * channels + row))])
    header = struct.pack(">IIBBBBB", SIZE, SIZE, 8, 6 if channels == 4 else 2, 0, 0, 0)
    body = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(rows, 9)) + chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + body


def main() -> None:
    folder = Path(__file__).resolve().parent.parent / "fixtures"
    for name, paint in (("photo", photo), ("map", map_tile), ("sprite", sprite), ("normal", normal)):
        (folder / f"{name}.png").write_bytes(png(paint))


if __name__ == "__main__":
    main()
