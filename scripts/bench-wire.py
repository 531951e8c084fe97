#!/usr/bin/env python3
"""The size on the wire, with zstd, and the PSNR of a tile set's tiles at some settings of the service.

Usage: bench-wire.py SET... The command is $TEXKILN, or else target/release/texkiln.
"""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import urllib.error
import urllib.request
from pathlib import Path

TEXKILN = os.environ.get("TEXKILN", "target/release/texkiln")
MOST_TILES = 12
QUERIES = [
    "format=bc7", "format=bc7&rdo=4", "format=uastc&rdo=4", "format=bc1&rdo=4", "format=pvrtc4",
    "format=bc7&target_bpp=source", "format=bc1&target_bpp=source", "format=astc&target_bpp=source",
]


def get(url: str, coding: str = "identity") -> bytes:
    request = urllib.request.Request(url, headers={"accept-encoding": coding})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return bytes(response.read())


def originals(base: str) -> dict[str, bytes]:
    """Tiles from the middle of the deepest zoom, by their URL without an extension."""
    about = json.loads(get(f"{base}.json"))
    west, south, east, north = about["bounds"]
    zoom = about["maxzoom"]
    x = int(((west + east) / 720 + 0.5) * 2**zoom)
    y = int((0.5 - math.asinh(math.tan(math.radians((south + north) / 2))) / math.tau) * 2**zoom)
    places = sorted(((dx, dy) for dx in range(-2, 3) for dy in range(-2, 3)), key=lambda d: math.hypot(*d))
    tiles: dict[str, bytes] = {}
    for dx, dy in places[:MOST_TILES]:
        url = f"{base}/{zoom}/{x + dx}/{y + dy}"
        try:
            tiles[url] = get(f"{url}.{about['original']}")
        except urllib.error.HTTPError as error:
            if error.code != 404:
                raise
    return {url: tile for url, tile in tiles.items() if tile}


def psnr(original: bytes, texture: bytes) -> float:
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "original"), Path(folder, "texture")
        paths[0].write_bytes(original)
        paths[1].write_bytes(texture)
        found = json.loads(subprocess.check_output([TEXKILN, "compare", "--json", "--quiet", *paths]))["psnr"]
    return float(found or math.inf)


def measure(path: str) -> None:
    command = [TEXKILN, "serve", f"set={path}", *"--listen 127.0.0.1:0 --backend cpu --json --quiet".split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as service:
        try:
            assert service.stdout
            tiles = originals(json.loads(service.stdout.readline())["url"] + "/tiles/set")
            if not tiles:
                sys.exit(f"{path}: no Web Mercator tiles in the middle of its bounds")
            size = sum(map(len, tiles.values()))
            print(f"{Path(path).name}: {len(tiles)} tiles of {size // len(tiles)} bytes")
            for query in QUERIES:
                sent = sum(len(get(f"{url}.ktx2?{query}", "zstd")) for url in tiles)
                psnrs = (psnr(tile, get(f"{url}.ktx2?{query}")) for url, tile in tiles.items())
                quality = statistics.median(psnrs)
                print(f"  {query:32} {sent / size:.2f}x at {quality:.1f} dB")
        finally:
            service.terminate()


if __name__ == "__main__":
    for argument in sys.argv[1:] or sys.exit(__doc__):
        measure(argument)
