"""Image files that Pillow writes, and the corpus, load as Pillow and pypng read them."""

import io
import subprocess
import unittest
from pathlib import Path

import png
from PIL import Image, ImageCms, ImageOps

from support import CORPUS, decoded, errors, fixture, opened, saved

CMYK_PROFILE = Path("/usr/share/color/icc/ghostscript/default_cmyk.icc")
ORIENTATION = 0x0112


def with_pypng(file: bytes) -> Image.Image:
    """Pillow truncates 16-bit values and misreads some transparent colours; pypng gives them raw."""
    width, height, rows, info = png.Reader(bytes=file).read()
    planes, most, rgba = info["planes"], 2 ** info["bitdepth"] - 1, bytearray()
    for row in rows:
        for texel in zip(*[iter(row)] * planes):
            if planes == 1 and not info["greyscale"]:
                rgba += bytes((*info["palette"][texel[0]], 255)[:4])
                continue
            colour = texel[:1] * 3 if info["greyscale"] else texel[:3]
            alpha = texel[-1] if info["alpha"] else most * (texel != info.get("transparent"))
            rgba += bytes(round(value * 255 / most) for value in (*colour, alpha))
    return Image.frombytes("RGBA", (width, height), bytes(rgba))


def in_srgb(picture: Image.Image) -> Image.Image:
    if "icc_profile" not in picture.info:
        return picture
    profile = io.BytesIO(picture.info["icc_profile"])
    # With the perceptual intent, Little CMS would also compensate the black point.
    relative_colorimetric = 1
    srgb = ImageCms.createProfile("sRGB")
    return ImageCms.profileToProfile(picture, profile, srgb, relative_colorimetric, "RGB")


class Images(unittest.TestCase):
    def assert_same_jpeg(self, ours: Image.Image, theirs: Image.Image) -> None:
        """JPEG leaves the rounding of the inverse DCT and of chroma upsampling to the decoder."""
        largest, mean = errors(ours, theirs)
        self.assertLessEqual(largest, 6)
        self.assertLess(mean, 0.3)

    def test_lossless_files_load_exactly(self) -> None:
        sprite, photo = fixture("sprite"), fixture("photo")
        pictures = {mode: photo.convert(mode) for mode in ("1", "L", "P", "RGB")}
        pictures |= {"RGBA": sprite, "LA": sprite.convert("LA"), "PA": sprite.quantize(16)}
        for kind, modes, options in (
            ("PNG", "1 L LA P PA RGB RGBA", {}),
            ("TGA", "L LA P RGB RGBA", {}),
            ("TGA", "L P RGB RGBA", {"compression": "tga_rle", "orientation": 1}),
            ("BMP", "1 L P RGB", {}),
            ("TIFF", "1 L LA P RGB RGBA", {}),
            ("TIFF", "L LA P RGB RGBA", {"compression": "tiff_lzw"}),
            ("WEBP", "RGB RGBA", {"lossless": True}),
            ("GIF", "P", {"save_all": True, "append_images": [sprite]}),
            ("DDS", "RGB RGBA", {}),
        ):
            for mode in modes.split():
                with self.subTest(kind=kind, mode=mode):
                    file = saved(pictures[mode], kind, **options)
                    self.assertEqual(errors(decoded(file), opened(file))[0], 0)

    def test_jpeg_may_be_progressive_grey_or_cmyk(self) -> None:
        for mode in ("RGB", "L", "CMYK"):
            for progressive in (False, True):
                with self.subTest(mode=mode, progressive=progressive):
                    file = saved(fixture("photo").convert(mode), "JPEG", progressive=progressive)
                    self.assert_same_jpeg(decoded(file), opened(file))

    def test_lossy_webp(self) -> None:
        file = saved(fixture("sprite"), "WEBP")
        self.assertLessEqual(errors(decoded(file), opened(file))[0], 1)

    def test_every_exif_orientation_is_turned_upright(self) -> None:
        for orientation in range(1, 9):
            with self.subTest(orientation=orientation):
                exif = Image.Exif()
                exif[ORIENTATION] = orientation
                file = saved(fixture("photo"), "JPEG", exif=exif)
                self.assert_same_jpeg(decoded(file), ImageOps.exif_transpose(opened(file)))

    @unittest.skipUnless(CMYK_PROFILE.exists(), "Ghostscript's profiles are not installed")
    def test_cmyk_inks_go_through_their_profile(self) -> None:
        inks = fixture("photo").convert("CMYK")
        inks.paste((10, 40, 90, 140), (0, 0, 64, 64))
        for kind in ("JPEG", "TIFF"):
            with self.subTest(kind):
                file = saved(inks, kind, icc_profile=CMYK_PROFILE.read_bytes())
                self.assertLessEqual(errors(decoded(file), in_srgb(opened(file)))[0], 3)
                self.assertGreater(errors(decoded(file), opened(file))[1], 8)

    def test_premultiplied_tiff_is_made_straight(self) -> None:
        straight = saved(Image.new("RGBA", (3, 2), (64, 32, 0, 128)), "TIFF")
        extra_samples = bytes.fromhex("5201 0300 01000000")
        file = straight.replace(extra_samples + b"\2", extra_samples + b"\1")
        self.assertNotEqual(file, straight)
        self.assertLessEqual(errors(decoded(file), opened(file))[0], 1)

    @unittest.skipUnless(CORPUS, "TEXKILN_CORPUS is not set")
    def test_pngsuite(self) -> None:
        paths = sorted(Path(f"{CORPUS}/pngsuite").glob("*.png"))
        self.assertTrue(paths)
        for path in paths:
            with self.subTest(path.name):
                file = path.read_bytes()
                if path.name.startswith("x"):
                    with self.assertRaises(subprocess.CalledProcessError) as refusal:
                        decoded(file)
                    self.assertEqual(refusal.exception.returncode, 1)
                    self.assertIn(b"damaged", refusal.exception.stderr)
                else:
                    self.assertEqual(errors(decoded(file), with_pypng(file))[0], 0)

    @unittest.skipUnless(CORPUS, "TEXKILN_CORPUS is not set")
    def test_exif_corpus(self) -> None:
        paths = sorted(Path(f"{CORPUS}/exif").glob("*.jpg"))
        self.assertTrue(paths)
        for path in paths:
            with self.subTest(path.name):
                file = path.read_bytes()
                self.assert_same_jpeg(decoded(file), in_srgb(ImageOps.exif_transpose(opened(file))))
