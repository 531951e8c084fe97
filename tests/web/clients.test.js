// Both web clients in Chromium, whose own decoders must show what texkiln's decoder does.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, test } from "node:test";
import { Validator } from "@seriousme/openapi-schema-validator";
import { readKtx2, usableFormats } from "../../src/tool/serve/page/tiles.js";
import {
  MARKUP, SOURCE, TILES, capture, difference, fixture, open, root, startChromium, startFiles, startService, texkiln,
} from "./support.js";

const browser = await startChromium();
const [service, files] = await Promise.all([startService(), startFiles()]);
after(() => Promise.all([service.stop(), files.stop(), browser.close()]));

const { formats } = await (await fetch(`${service.url}/catalog`)).json();
/** SwiftShader samples all but PVRTC. No GPU samples UASTC, which has to be transcoded. */
const sampled = formats.filter((name) => !name.startsWith("pvrtc") && name !== "uastc");
/** Each leaves 512x512 for the map: zoom 1, a texel to a pixel. */
const [VIEWER, EXAMPLE] = [{ width: 832, height: 512 }, { width: 512, height: 544 }];
const example = (query) => `${files.url}/examples/maplibre/index.html?service=${service.url}&${query}`;

const original = (tile) => fixture(TILES[tile]);
const decoded = (format) => (tile) => service.decoded(tile, format);

/** ASTC is sampled here as linear and decoded there as sRGB, which round apart by 1. */
async function assertShows(screen, expected, tolerance, label) {
  for (const tile of Object.keys(TILES)) {
    const [, x, y] = tile.split("/");
    const { largest } = difference(screen, await expected(tile), 256 * x, 256 * y);
    assert.ok(largest <= tolerance, `${label}: ${tile} is off by ${largest}`);
  }
}

/** The missing tile shows its quarter of the parent, twice as large. */
function assertShowsParent(screen) {
  const parent = fixture("photo");
  const data = Buffer.alloc(4 * 256 * 256).map((_, i) => {
    const [x, y] = [(i >> 2) % 256, i >> 10];
    return parent.data[4 * (256 * (128 + (y >> 1)) + 128 + (x >> 1)) + (i % 4)];
  });
  const { mean } = difference(screen, { width: 256, height: 256, data }, 256, 256);
  assert.ok(mean < 6, `the parent is off by ${mean}`);
}

function withoutCompression() {
  const { getExtension } = WebGL2RenderingContext.prototype;
  WebGL2RenderingContext.prototype.getExtension = function (name) {
    return name.includes("compress") ? null : getExtension.call(this, name);
  };
}

test("the viewer shows every format that the browser has, and the original", async (t) => {
  const page = await open(t, browser, service.url, VIEWER);
  await capture(page, "viewer");
  assert.ok(sampled.length > 0, "the service lists no format that Chromium can sample");
  assert.deepEqual(await page.locator("#format option").allTextContents(), sampled);
  await page.fill("#split", "0");
  for (const format of sampled) {
    await page.selectOption("#format", format);
    const screen = await capture(page, `viewer-${format}`);
    await assertShows(screen, decoded(format), 1, format);
    assert.ok(difference(screen, fixture("photo"), 256, 0).largest > 1, `${format} looks uncompressed`);
  }
  await page.fill("#split", "100");
  const screen = await capture(page, "viewer-original");
  await assertShows(screen, original, 0, "original");
  assertShowsParent(screen);
  assert.equal(await page.textContent("#original-memory"), "1,024 KiB");
  assert.match(await page.textContent("#texture-fetch"), /^\d+\.\d ms$/);
});

test("the viewer pans and zooms, and keeps a source's text as text", async (t) => {
  const page = await open(t, browser, service.url, VIEWER, withoutCompression);
  await page.fill("#split", "0");
  await assertShows(await capture(page, "viewer-fallback"), original, 0, "fallback");
  await page.mouse.move(100, 100);
  await page.mouse.down();
  await page.mouse.move(140, 170);
  await page.mouse.up();
  assert.equal(difference(await capture(page, "viewer-panned"), fixture("map"), 40, 70).largest, 0);
  await page.click("#zoom-out");
  assert.equal(difference(await capture(page, "viewer-zoomed"), fixture("photo"), 148, 163).largest, 0);
  assert.equal(await page.textContent("#attribution"), MARKUP);
  assert.equal(await page.textContent("#source"), SOURCE);
  assert.equal(await page.locator("img, b").count(), 0);
});

test("the viewer asks for a token where one is needed", async (t) => {
  const guarded = await startService("--token", "sesame");
  t.after(() => guarded.stop());
  const page = await open(t, browser, guarded.url, VIEWER);
  await page.fill("#token", "sesame");
  await page.press("#token", "Enter");
  await page.fill("#split", "100");
  await assertShows(await capture(page, "viewer-token"), original, 0, "with a token");
});

/** A folder of tiles, each of which is a fixture. */
function tileFolder(t, tiles) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "texkiln-"));
  t.after(() => fs.rmSync(folder, { recursive: true }));
  for (const [tile, name] of Object.entries(tiles)) {
    fs.cpSync(path.join(root, `fixtures/${name}.png`), path.join(folder, "set", `${tile}.png`));
  }
  return folder;
}

/** The viewer's pixels for one source of a new service, with the slider at one end. */
async function view(t, folder, name, split) {
  const own = await startService(`${name}=${folder}`);
  t.after(() => own.stop());
  const page = await open(t, browser, own.url, VIEWER);
  await capture(page, "viewer");
  await page.selectOption("#source", name);
  await page.fill("#split", split);
  const screen = await capture(page, `viewer-${name}`);
  assert.equal(await page.textContent("#error"), "");
  return screen;
}

test("the viewer shows both halves of the geodetic grid, and finds a set that has no bounds", async (t) => {
  const world = await view(t, `${tileFolder(t, { "0/0/0": "map", "0/1/0": "photo" })}/set`, "geodetic", "100");
  assert.equal(difference(world, fixture("map"), 0, 128).largest, 0);
  assert.equal(difference(world, fixture("photo"), 256, 128).largest, 0);
  const town = await view(t, `${tileFolder(t, { "13/4014/3078": "map" })}/set`, "unbounded", "100");
  assert.equal(difference(town, fixture("map"), 128, 128).largest, 0);
});

test("the viewer shows a set that was baked with zstd", async (t) => {
  const cwd = tileFolder(t, TILES);
  fs.writeFileSync(path.join(cwd, "texkiln.toml"), "zstd = true\n[[rule]]\nmatch = 'set'\nkind = 'tiles'");
  execFileSync(texkiln, "bake . -o out -q fast -f bc7 --quiet --backend cpu".split(" "), { cwd });
  for (const split of ["0", "100"]) {
    await assertShows(await view(t, `${cwd}/out/set`, "baked", split), decoded("bc7"), 1, "baked");
  }
});

test("the MapLibre layer shows every format that the browser has", async (t) => {
  const page = await open(t, browser, "about:blank", EXAMPLE);
  for (const format of sampled) {
    await page.goto(example(`format=${format}`));
    const screen = await capture(page, `maplibre-${format}`);
    assert.equal(await page.textContent("footer"), `${SOURCE} · ${format} · ${MARKUP}`);
    await assertShows(screen, decoded(format), 2, format);
  }
});

test("the MapLibre layer falls back to originals and parents, and bends round a globe", async (t) => {
  const page = await open(t, browser, example(""), EXAMPLE, withoutCompression);
  const flat = await capture(page, "maplibre-original");
  await assertShows(flat, original, 1, "original");
  assertShowsParent(flat);
  await page.goto(example("globe"));
  const globe = await capture(page, "maplibre-globe");
  const pixel = (x, y) => [...globe.data.subarray(4 * (512 * y + x)).subarray(0, 3)];
  assert.deepEqual(pixel(2, 2), [128, 128, 128]);
  assert.ok(pixel(246, 266)[2] > 160, "the normal map lies south-west of the centre");
});

test("PVRTC is chosen where it is all there is, in the sizes that WebGL demands", async () => {
  const pvrtc = { COMPRESSED_RGBA_PVRTC_4BPPV1_IMG: 0x8c02, COMPRESSED_RGBA_PVRTC_2BPPV1_IMG: 0x8c03 };
  const gl = { getExtension: (name) => (name === "WEBKIT_WEBGL_compressed_texture_pvrtc" ? pvrtc : null) };
  assert.deepEqual(usableFormats(gl, formats), [{ name: "pvrtc4", glFormat: 0x8c02 }, { name: "pvrtc2", glFormat: 0x8c03 }]);
  for (const [format, bits, narrowest] of [["pvrtc4", 4, 8], ["pvrtc2", 2, 16]]) {
    const levels = readKtx2(await (await fetch(`${service.tiles}/0/0/0.ktx2?format=${format}&mips=1`)).arrayBuffer());
    assert.deepEqual(levels.map(({ width }) => width), [256, 128, 64, 32, 16, 8, 4, 2, 1]);
    for (const { width, height, blocks } of levels) {
      assert.equal(blocks.length, (Math.max(width, narrowest) * Math.max(height, 8) * bits) / 8);
    }
  }
});

test("the OpenAPI document is valid, and lists the formats", async () => {
  const document = await (await fetch(`${service.url}/openapi.json`)).json();
  assert.deepEqual(document.components.schemas.Format.enum, formats);
  assert.deepEqual(await new Validator().validate(document), { valid: true });
});
