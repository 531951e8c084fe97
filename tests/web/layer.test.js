// The MapLibre layer, pixel-tested beside MapLibre's own raster layer.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { after, beforeEach, test } from "node:test";
import { PNG } from "pngjs";
import { serviceTemplate, tileUrl } from "../../web/src/maplibre/source.js";
import { readTexture } from "../../web/src/tiles/ktx2.js";
import {
  difference, fixture, open, root, startChromium, startFiles, startService, temporaryFolder, texkiln,
} from "./support.js";

const SIDE = 320;
const picture = (side, pixel) => {
  const data = Buffer.alloc(4 * side * side);
  for (let at = 0; at < side * side; at++) data.set(pixel(at % side, Math.floor(at / side)), 4 * at);
  return PNG.sync.write({ width: side, height: side, data });
};
const photo = fixture("photo");
/** A photograph in a tint that tells which tile it is. */
const tinted = (side) => (z, x, y) => picture(side, (column, row) => {
  const at = 4 * (256 * Math.floor((row * 256) / side) + Math.floor((column * 256) / side));
  return [z * 60, x * 50, y * 50].map((tint, channel) => (photo.data[at + channel] >> 1) + (tint % 128)).concat(255);
});
const SETS = {
  photo: tinted(256),
  large: tinted(512),
  odd: tinted(250),
  /** White discs on transparent black. */
  overlay: () => picture(256, (x, y) => Array(4).fill(Math.hypot((x % 32) - 16, (y % 32) - 16) < 11 ? 255 : 0)),
};

// Zooms 0 to 2 of each set are files, which the service and a bake read too.
const folder = temporaryFolder({ after });
for (const [name, draw] of Object.entries(SETS)) {
  for (let z = 0; z < 3; z++) {
    for (let at = 0; at < 4 ** z; at++) {
      const [x, y] = [at % 2 ** z, at >> z];
      fs.mkdirSync(path.join(folder, `${name}/${z}/${x}`), { recursive: true });
      fs.writeFileSync(path.join(folder, `${name}/${z}/${x}/${y}.png`), draw(z, x, y));
    }
  }
  fs.writeFileSync(path.join(folder, name, "metadata.json"), JSON.stringify({ attribution: "© the test" }));
}

/** The requests for tiles so far, and a test's own answer to one. */
let [requests, answer] = [[], undefined];
beforeEach(() => ([requests, answer] = [[], undefined]));
const [browser, files, host, service] = await Promise.all([
  startChromium(),
  startFiles(),
  startFiles(folder, (request, response) => requests.push(request.url) && answer?.(request.url, response)),
  startService(...Object.keys(SETS).map((name) => path.join(folder, name))),
]);
after(() => Promise.all([browser.close(), files.stop(), host.stop(), service.stop()]));

const raster = (name, keys) => ({ tiles: [`${host.url}/${name}/{z}/{x}/{y}.png`], tileSize: 256, maxzoom: 2, ...keys });

async function show(t, settings) {
  const page = await open(t, browser, `${files.url}/tests/web/package.html`, { width: 2 * SIDE, height: SIDE });
  const pair = await page.evaluateHandle(async (given) => (await import("./map.js")).Pair.show(given), settings);
  /** MapLibre's half and ours. */
  const halves = async () => {
    const saved = process.env.TEXKILN_SCREENSHOTS && `${process.env.TEXKILN_SCREENSHOTS}/layer ${t.name.slice(0, 60)}.png`;
    const screen = PNG.sync.read(await page.screenshot({ path: saved }));
    return [0, SIDE].map((left) => {
      const half = new PNG({ width: SIDE, height: SIDE });
      PNG.bitblt(screen, half, left, 0, SIDE, SIDE, 0, 0);
      return half;
    });
  };
  const assertAlike = async (most = 1) => {
    const [theirs, ours] = await halves();
    const { mean, largest } = difference(ours, theirs, 0, 0);
    t.diagnostic(`mean ${mean.toFixed(2)}, largest ${largest}`);
    assert.ok(mean < most, `the maps differ by a mean ${mean}`);
    assert.ok(new Set(theirs.data).size > 8, "MapLibre's own layer shows nothing");
  };
  return { page, pair, halves, assertAlike, errors: () => pair.evaluate(({ errors }) => errors) };
}

const view = { zoom: 1.2, center: [20, 10] };
for (const [name, settings, most] of [
  ["an ordinary source", { source: raster("photo"), view }],
  ["beyond the deepest zoom", { source: raster("photo"), view: { zoom: 3.4, center: [1, 1] } }],
  ["copies of the world", { source: raster("photo"), view: { zoom: 0, center: [170, 0] } }],
  ["pitched and turned", { source: raster("photo"), view: { ...view, pitch: 55, bearing: 30 } }],
  ["the globe and its pole", { source: raster("photo"), view: { zoom: -1, center: [0, 70] }, projection: "globe" }],
  ["opacity", { source: raster("photo"), options: { opacity: 0.4 }, view }],
  ["bounds", { source: raster("photo", { bounds: [10, 5, 60, 50] }), view }],
  ["rows from the south", { source: raster("photo", { scheme: "tms" }), view }],
  ["512-pixel tiles by default", { source: raster("large", { tileSize: undefined }), view }],
  ["250-pixel tiles", { source: raster("odd"), view }, 2],
  ["4 bpp", { source: raster("photo"), options: { format: ["pvrtc8", "etc2"] }, view }, 2],
  ["a transparent overlay at 4 bpp", { source: raster("overlay"), options: { format: "bc1" }, view }],
]) {
  test(`it matches MapLibre: ${name}`, async (t) => {
    const { pair, assertAlike, errors } = await show(t, JSON.parse(JSON.stringify(settings)));
    await assertAlike(most);
    assert.deepEqual(await errors(), []);
    const bytes = await pair.evaluate(({ layer }) => Math.max(...layer.costs.map(({ memory, texels }) => memory / texels)));
    assert.equal(bytes.toFixed(1), name === "4 bpp" ? "0.5" : "1.0");
    assert.equal(new Set(requests).size, new Set(await requestsOfMapLibre(pair)).size);
  });
}

/** The tiles that MapLibre's own layer holds. Ours must have asked for no others. */
function requestsOfMapLibre(pair) {
  return pair.evaluate(({ maps }) => maps[0].style.tileManagers.tiles.getIds().map((id) =>
    String(maps[0].style.tileManagers.tiles.getTileByID(id).tileID.canonical)));
}

test("it takes the service's textures, with their tile size, from any form of its address", async (t) => {
  for (const tail of ["large", "large.json", "large.json?quality=realtime&format=astc4x4"]) {
    const source = { url: `${service.url}/tiles/large` };
    const { pair, assertAlike, errors } = await show(t, { source, options: { url: `${service.url}/tiles/${tail}` }, view });
    await assertAlike();
    const found = await pair.evaluate(({ layer }) => [layer.format, layer.tileJson.tileSize, layer.costs.length]);
    assert.deepEqual([...found, await errors()], [tail.includes("astc") ? "astc4x4" : "bc7", 512, 4, []]);
  }
});

test("it takes a baked PMTiles set with zstd from static hosting", async (t) => {
  const rule = "zstd = true\n[[rule]]\nmatch = 'photo'\nkind = 'tiles'\npackage = 'pmtiles'";
  const cwd = temporaryFolder(t);
  fs.cpSync(path.join(folder, "photo"), path.join(cwd, "photo"), { recursive: true });
  fs.writeFileSync(path.join(cwd, "texkiln.toml"), rule);
  execFileSync(texkiln, [..."bake . -q fast -f bc7 --mips --quiet --backend cpu -o".split(" "), `${folder}/baked`], { cwd });
  const options = { url: `pmtiles://${host.url}/baked/photo.pmtiles` };
  const { pair, assertAlike, errors } = await show(t, { source: raster("photo"), options, view });
  await assertAlike();
  const found = await pair.evaluate(({ layer }) => [layer.tileJson.attribution, layer.costs.some((cost) => cost.encode)]);
  assert.deepEqual([...found, await errors()], ["© the test", false, []]);
});

test("white on white stays white, whoever encodes it", async (t) => {
  const stored = { url: `${service.url}/tiles/overlay`, query: { alpha: "keep", mips: "0" } };
  for (const options of [{}, { url: stored.url }, stored, { ...stored, query: { alpha: "premultiply" } }]) {
    const { pair, halves } = await show(t, { source: raster("overlay"), options, view, background: "white" });
    const darkest = (await halves())[1].data.reduce((least, value) => Math.min(least, value));
    assert.ok(darkest >= 250, `${JSON.stringify(options)} darkens to ${darkest}`);
    assert.ok(await pair.evaluate(({ layer }) => layer.costs.length > 0));
  }
});

test("zooming shows the tiles that it has until new ones come, and cancels what it leaves", async (t) => {
  const { pair, assertAlike } = await show(t, { source: raster("photo"), view });
  const [held, cancelled] = [[], new Set()];
  answer = (url, response) => new Promise((resolve) => {
    held.push(resolve);
    response.on("close", () => response.writableEnded || cancelled.add(url.split("/")[2]));
  });
  await pair.evaluate((both) => both.jump({ zoom: 0.2 }));
  await assertAlike(1.5);
  assert.equal(await pair.evaluate(({ layer }) => layer.settled), false);
  await pair.evaluate((both, near) => both.jump(near).then(() => both.settle()), view);
  await assertAlike();
  assert.deepEqual([...cancelled], ["1"]);
  for (const release of held) release(false);
});

test("a new tile fades in", async (t) => {
  const { pair } = await show(t, { source: raster("photo"), options: { fadeDuration: 600 }, view: { zoom: 0 } });
  const reds = await pair.evaluate(async ({ maps: [, map], layer }) => {
    const [gl, pixel, seen] = [map.getCanvas().getContext("webgl2"), new Uint8Array(4), []];
    map.jumpTo({ zoom: 1 });
    await new Promise((resolve) => map.on("render", () => {
      gl.readPixels(100, 100, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel);
      seen.push(pixel[0]);
      if (layer.settled) resolve();
    }));
    return seen;
  });
  const [first, last] = [reds[0], reds.at(-1)];
  assert.ok(Math.abs(first - last) > 30, `the zooms look alike: ${reds}`);
  assert.ok(reds.some((red) => Math.abs(red - first) > 3 && Math.abs(red - last) > 3), `no frame is between: ${reds}`);
});

test("a missing or damaged tile shows its parent, and an empty one shows nothing", async (t) => {
  const statuses = { "2/1/1": 404, "2/2/1": 200, "2/1/2": 204, "2/2/2": 500 };
  answer = (url, response) => {
    const status = statuses[url.slice("/photo/".length, -".png".length)];
    return status && response.writeHead(status).end(status === 200 ? "not an image" : undefined);
  };
  const { assertAlike, errors } = await show(t, { source: raster("photo"), view });
  await assertAlike();
  assert.deepEqual((await errors()).sort(), [
    "layer tiles: tile 2/2/1: the tile is damaged, or is no image that this browser can decode",
    "layer tiles: tile 2/2/2: HTTP 500",
  ]);
});

test("the attribution reaches the control, and leaves with the layer", async (t) => {
  const { page, pair } = await show(t, { source: raster("photo", { attribution: "© the test" }), view });
  await pair.evaluate(async ({ maps }) => maps[1].addControl(new (await import("maplibre-gl")).AttributionControl({})) && 0);
  await page.locator(".maplibregl-ctrl-attrib:not(.maplibregl-attrib-empty)", { hasText: "© the test" }).waitFor();
  const left = await pair.evaluate(({ maps: [, map] }) => map.removeLayer("tiles").getLayersOrder());
  assert.deepEqual(left, ["ground"]);
  await page.locator(".maplibregl-attrib-empty").waitFor({ state: "attached" });
});

test("the layer comes back in its place after the context is lost", async (t) => {
  const { pair, assertAlike, errors } = await show(t, { source: raster("photo", { attribution: "© the test" }), view });
  const orders = await pair.evaluate(async (both) => {
    const map = both.maps[1].addLayer({ id: "above", type: "background", paint: { "background-opacity": 0 } });
    const before = map.getLayersOrder();
    const context = map.getCanvas().getContext("webgl2").getExtension("WEBGL_lose_context");
    context.loseContext();
    await map.once("webglcontextlost");
    setTimeout(() => context.restoreContext());
    await map.once("style.load");
    await both.settle();
    return [before, map.getLayersOrder()];
  });
  await assertAlike();
  assert.deepEqual([orders[1], await errors()], [orders[0], []]);
});

test("without its WebAssembly, the layer shows tiles uncompressed and says so", async (t) => {
  const { page, pair, assertAlike } = await show(t, { source: raster("photo"), options: { format: "bc1" } });
  await page.route("**/*.wasm", (route) => route.abort());
  const warning = page.waitForEvent("console", (line) => line.text().includes("uncompressed"));
  await pair.evaluate(async (both, near) => {
    both.maps[1].removeLayer("tiles").addLayer(both.layer);
    await both.jump(near).then(() => both.settle());
  }, view);
  assert.match((await warning).text(), /cannot load .*direct.wasm/);
  await assertAlike(0.1);
});

test("a source that cannot be used is refused by name", async (t) => {
  const page = await open(t, browser, `${files.url}/tests/web/package.html`, { width: 64, height: 64 });
  const refusal = (url) => page.evaluate(async (url) =>
    (await import("texkiln/maplibre")).TexkilnLayer.load({ id: "tiles", url }).catch(({ message }) => message), url);
  assert.equal(await refusal(`${host.url}/none.json?key=secret`), `${host.url}/none.json: HTTP 404`);
  assert.match(await refusal(`${host.url}/photo/metadata.json`), /metadata.json: it is no TileJSON/);
  assert.match(await refusal(`pmtiles://${host.url}/photo/0/0/0.png`), /0.png: Wrong magic number/);
  assert.match(await refusal(undefined), /needs a url or tiles/);
});

test("templates take MapLibre's placeholders, and a service's address keeps its query", () => {
  const filled = (template) => tileUrl([`http://127.0.0.1/${template}`], { z: 3, x: 3, y: 5 }, { pixelRatio: 2 }).slice(17);
  assert.equal(filled("{quadkey}{ratio}/{prefix}?{other}"), "213@2x/35?{other}");
  assert.deepEqual(filled("{bbox-epsg-3857}").split(",").map(Math.round), [-5009377, -10018754, 0, -5009377]);
  const tileJson = { id: "a.json", tiles: ["http://inner/tiles/a.json/{z}/{x}/{y}.png"] };
  const template = (url) => serviceTemplate(tileJson, url, { format: "bc7" }, { mips: "1" });
  const proxied = "http://outer/maps/tiles/a.json";
  assert.equal(template(`${proxied}?mips=0`), `${proxied}/{z}/{x}/{y}.ktx2?mips=0&format=bc7`);
  assert.equal(template("http://cdn/copy.json?v=2"), "http://inner/tiles/a.json/{z}/{x}/{y}.ktx2?mips=1&format=bc7");
});

test("a damaged KTX2 tile is refused in words, wherever the damage is", () => {
  const input = path.join(root, "fixtures/map.png");
  const file = execFileSync(texkiln, ["encode", input, ..."-o - --container ktx2 -q realtime --mips --quiet".split(" ")]);
  assert.equal(readTexture(new Uint8Array(file).buffer).levels.length, 9);
  let refused = 0;
  for (let at = 0; at < 320; at++) {
    for (const damaged of [file.subarray(0, at * 200), Buffer.from(file).fill(0xff, at, at + 1)]) {
      try {
        readTexture(new Uint8Array(damaged).buffer);
      } catch (error) {
        assert.equal(error.constructor, Error, `at ${at}: ${error}`);
        refused++;
      }
    }
  }
  assert.ok(refused > 320);
});
