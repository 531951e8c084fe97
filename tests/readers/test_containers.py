"""Texture files mean the same to texkiln as to Pillow and ktx-parse."""

import json
import random
import struct
import subprocess
import unittest
from pathlib import Path
from typing import Any

from support import decoded, errors, fixture, opened, saved, texkiln


def with_ktx_parse(file: bytes) -> dict[str, Any]:
    script = Path(__file__).with_name("describe-ktx2.mjs")
    return json.loads(subprocess.check_output(["node", script], input=file))


def dds(fourcc: bytes, width: int, height: int, blocks: bytes) -> bytes:
    layout = "<4s7I44x2I4s20xI16x"
    return struct.pack(layout, b"DDS ", 124, 0x1007, height, width, 0, 0, 1, 32, 4, fourcc, 0x1000) + blocks


class Containers(unittest.TestCase):
    def test_bc1_to_bc5_decode_as_in_pillow(self) -> None:
        blocks = random.Random(1).randbytes(8 * 6 * 16)
        for fourcc in (b"DXT1", b"DXT3", b"DXT5", b"ATI1", b"ATI2"):
            with self.subTest(fourcc):
                file = dds(fourcc, 30, 21, blocks)
                ours = decoded(file)
                if fourcc == b"ATI1":  # Pillow shows one channel as grey; a sampler gives it as red.
                    ours = ours.getchannel("R").convert("RGBA")
                # Direct3D leaves the rounding of interpolated values open.
                self.assertLessEqual(errors(ours, opened(file))[0], 1)

    def test_pillow_reads_our_bc7_in_dds_exactly(self) -> None:
        source = fixture("sprite").crop((0, 0, 162, 101))
        file = texkiln("encode -f bc7 -q fast --mips --container dds", saved(source, "PNG"))
        self.assertEqual(errors(decoded(file), opened(file))[0], 0)
        self.assertLess(errors(source, opened(file))[1], 1.5)

    def test_pillow_reads_our_bc6h_as_we_do(self) -> None:
        source = fixture("photo").convert("RGBA")
        file = texkiln("encode -f bc6h -q fast --linear --container dds", saved(source, "PNG"))
        ours = decoded(file, "--clamp --linear")
        self.assertLessEqual(errors(ours, opened(file))[0], 1)
        self.assertLess(errors(source, opened(file))[1], 2)

    def test_ktx_parse_reads_everything_that_is_recorded(self) -> None:
        source = saved(fixture("sprite"), "PNG")
        encode = "encode -f pvrtc4 -q fast --mips --flip-y --alpha premultiply"
        found = with_ktx_parse(texkiln(encode, source))
        header = "vkFormat pixelWidth pixelHeight layerCount faceCount supercompressionScheme".split()
        self.assertEqual([found[key] for key in header], [1000054005, 256, 128, 0, 1, 0])
        descriptor = "colorModel transferFunction flags texelBlockDimension".split()
        self.assertEqual([found["descriptor"][key] for key in descriptor], [164, 2, 1, [3, 3, 0, 0]])
        self.assertEqual(found["keyValue"]["KTXorientation"], "ru")

        levels = [bytes.fromhex(level) for level in found["levels"]]
        self.assertEqual([len(level) for level in levels], [16384, 4096, 1024, 256, 64, 32, 32, 32, 32])
        self.assertTrue(texkiln(f"{encode} --container pvr", source).endswith(b"".join(levels)))
        self.assertEqual(with_ktx_parse(texkiln(f"{encode} --zstd", source))["supercompressionScheme"], 2)
