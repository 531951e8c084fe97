"""TIFF files in the layouts that libtiff writes, and Photoshop documents as Pillow reads them."""

import itertools
import struct
import subprocess
import tempfile
import unittest
from pathlib import Path

from PIL import Image

from support import TEXKILN, decoded, errors, fixture, opened, saved, texkiln


def copied(file: bytes, flags: str) -> bytes:
    """The same picture, as libtiff's tiffcp writes it with these flags."""
    with tempfile.TemporaryDirectory() as folder:
        source, copy = Path(folder, "a.tif"), Path(folder, "b.tif")
        source.write_bytes(file)
        subprocess.run(["tiffcp", *flags.split(), source, copy], check=True, capture_output=True)
        return copy.read_bytes()


def said(file: bytes) -> str:
    command = [TEXKILN, "encode", "-q", "realtime", "--fit", "none", "-", "-o", "-"]
    return subprocess.run(command, input=file, capture_output=True).stderr.decode()


class Tiff(unittest.TestCase):
    def test_every_layout_of_every_lossless_method_loads_exactly(self) -> None:
        sprite = fixture("sprite")
        original = saved(sprite, "TIFF")
        methods = ("none", "lzw", "lzw:2", "zip:2", "packbits", "zstd")
        layouts = ("-r 7", "-t -w 32 -l 48 -8 -B", "-p separate -t -w 16 -l 16", "-f lsb2msb")
        for method, layout in itertools.product(methods, layouts):
            with self.subTest(method=method, layout=layout):
                file = copied(original, f"-c {method} {layout}")
                self.assertEqual(errors(decoded(file), sprite)[0], 0)

    def test_other_depths_load_exactly(self) -> None:
        grey = fixture("photo").convert("L")
        bits, wide = grey.convert("1"), grey.convert("I").point(lambda value: value * 257)
        floats = grey.convert("F").point(lambda value: value / 255)
        for picture, expected, flags in (
            (bits, bits, "-c g4"),
            (bits, bits, "-c g4 -f lsb2msb"),
            (bits, bits, "-c none -f lsb2msb"),
            (wide.convert("I;16"), grey, "-c lzw:2 -B"),
            (wide.convert("I;16"), grey, "-c zip:2 -t"),
            (floats, grey, "-c zip:3"),
        ):
            with self.subTest(mode=picture.mode, flags=flags):
                file = copied(saved(picture, "TIFF"), flags)
                self.assertEqual(errors(decoded(file, "--clamp --linear"), expected)[0], 0)

    def test_jpeg_inside_loads_as_libtiff_reads_it(self) -> None:
        for flags in ("-c jpeg -r 16", "-c jpeg -t -w 64 -l 32", "-c jpeg:r -r 32"):
            with self.subTest(flags):
                file = copied(saved(fixture("photo").convert("RGB"), "TIFF"), flags)
                self.assertLess(errors(decoded(file), opened(file))[1], 0.5)

    def test_a_fourth_channel_that_is_not_alpha_is_noted_or_kept(self) -> None:
        extra_samples = bytes.fromhex("5201 0300 01000000")
        file = saved(Image.new("RGBA", (4, 4), (10, 20, 30, 77)), "TIFF")
        file = file.replace(extra_samples + b"\2", extra_samples + b"\0")
        self.assertIn("--alpha data keeps it", said(file))
        for flags, alpha in (("", 255), ("--alpha data", 77)):
            texture = texkiln(f"encode -f astc4x4 {flags}", file)
            self.assertEqual(decoded(texture).getpixel((0, 0)), (10, 20, 30, alpha))

    def test_what_is_not_read_is_named(self) -> None:
        photo = fixture("photo")
        for file, name in (
            (copied(saved(photo.convert("1"), "TIFF"), "-c g3"), "Group 3"),
            (saved(photo.convert("I"), "TIFF"), "signed integer"),
            (saved(Image.new("LAB", (2, 2)), "TIFF"), "Lab"),
        ):
            self.assertIn(name, said(file))
            self.assertNotIn("damaged", said(file))


def psd(picture: Image.Image, packed: bool = False, layers: bytes = b"") -> bytes:
    mode = {"L": 1, "RGB": 3, "RGBA": 3, "CMYK": 4}[picture.mode]
    bands, (width, height) = picture.split(), picture.size
    header = struct.pack(">4sH6xHIIHH", b"8BPS", 1, len(bands), height, width, 8, mode)
    planes = b"".join(band.tobytes() for band in bands)
    rows = [planes[start:start + width] for start in range(0, len(planes), width)]
    if packed:
        runs = ([(value, len(list(run))) for value, run in itertools.groupby(row)] for row in rows)
        rows = [b"".join(bytes(((1 - n) % 256, value)) for value, n in row) for row in runs]
        rows.insert(0, b"".join(struct.pack(">H", len(row)) for row in rows))
    sections = struct.pack(">III", 0, 0, len(layers)) + layers
    return header + sections + struct.pack(">H", packed) + b"".join(rows)


class Psd(unittest.TestCase):
    def test_the_flattened_image_loads_as_pillow_reads_it(self) -> None:
        sprite = fixture("sprite").crop((0, 0, 101, 77))
        for mode, packed in itertools.product(("L", "RGB", "RGBA", "CMYK"), (False, True)):
            with self.subTest(mode=mode, packed=packed):
                file = psd(sprite.convert(mode), packed)
                self.assertLessEqual(errors(decoded(file), opened(file))[0], mode == "CMYK")
                self.assertIn("truncated", said(file[:-1]))

    def test_transparency_loses_its_white_matte(self) -> None:
        red_over_white = Image.new("RGBA", (2, 2), (255, 127, 127, 128))
        file = psd(red_over_white, layers=struct.pack(">Ih", 2, -1))
        self.assertEqual(decoded(file).getpixel((0, 0)), (255, 0, 0, 128))
