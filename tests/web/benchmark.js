// Measures the npm package in Chromium, beside the command and MapLibre's own raster layer. docs/web.md has the figures.
//
//   scripts/build-web && cargo build --release && TEXKILN=target/release/texkiln node tests/web/benchmark.js

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { gzipSync } from "node:zlib";
import { fixture, root, startChromium, startFiles, texkiln } from "./support.js";

const [IMAGES, ROUNDS, RUNS] = [["photo", "map", "sprite"], 5, 20];
const FAMILIES = { bc7: "bc7", astc4x4: "astc", etc2: "direct" };

const tile = fs.readFileSync(`${root}/fixtures/photo.png`);
const serveTile = (request, response) => request.url.startsWith("/tile/") && response.end(tile);
const [browser, files] = await Promise.all([startChromium(), startFiles(root, serveTile)]);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

async function newPage(prepare = () => {}) {
  const page = await browser.newPage({ viewport: { width: 768, height: 512 } });
  await page.addInitScript(prepare);
  await page.goto(`${files.url}/tests/web/package.html`);
  return page;
}

/** Each side's best run counts. A run in the page includes copying the pixels in and the blocks out. */
async function speeds() {
  const page = await newPage();
  // Stacked, the images take long enough for a page's coarse clock. ETC2 gets the opaque ones.
  const data = Buffer.concat(IMAGES.map((name) => fixture(name).data));
  const [width, height] = [256, data.length / 1024];
  for (const format of Object.keys(FAMILIES)) {
    const images = format === "etc2" ? IMAGES.slice(0, 2) : IMAGES;
    const rows = format === "etc2" ? 512 : height;
    const best = { wasm: 0, native: 0 };
    for (let round = 0; round < ROUNDS; round++) {
      const command = `bench -f ${format} -q realtime --json --backend cpu --threads 1 --simd sse4.2 --runs ${RUNS}`;
      const paths = images.map((name) => `${root}/fixtures/${name}.png`);
      const line = JSON.parse(execFileSync(texkiln, [...command.split(" "), ...paths]));
      const milliseconds = await page.evaluate(async ([text, width, height, format, runs]) => {
        globalThis.encoder ??= await (await import("texkiln")).createEncoder({ backend: "cpu", workers: 1 });
        const [source, times] = [{ data: Uint8Array.fromBase64(text), width, height }, []];
        while (times.length < runs) {
          times.push((await globalThis.encoder.encode(source, { format, quality: "realtime" })).milliseconds);
        }
        return Math.min(...times);
      }, [data.toString("base64", 0, 4 * width * rows), width, rows, format, RUNS]);
      best.native = Math.max(best.native, line.megapixels_per_second);
      best.wasm = Math.max(best.wasm, (width * rows) / milliseconds / 1000);
    }
    const ratio = (best.wasm / best.native).toFixed(2);
    console.log(`${format} realtime: ${best.wasm.toFixed(0)} MP/s, and ${best.native.toFixed(0)} with SSE4.2: ${ratio}x`);
  }
  await page.close();
}

function downloads() {
  const gzipped = (file) => gzipSync(fs.readFileSync(`${root}/web/${file}`), { level: 9 }).length / 1000;
  const scripts = fs.readdirSync(`${root}/web/src`).filter((name) => name.endsWith(".js") && name !== "three.js");
  const script = [...scripts, "tiles/formats.js"].reduce((sum, name) => sum + gzipped(`src/${name}`), 0);
  for (const [format, family] of Object.entries(FAMILIES)) {
    const total = gzipped(`dist/${family}.wasm`) + script;
    console.log(`${format} download: ${total.toFixed(0)} kB, of which ${script.toFixed(0)} are scripts`);
  }
}

/** Counts the bytes of every texture that is given a tile's size. */
function countTextures() {
  globalThis.textureBytes = 0;
  const gl = WebGL2RenderingContext.prototype;
  const count = (name, bytes) => {
    const method = gl[name];
    gl[name] = function (...given) {
      globalThis.textureBytes += bytes(...given);
      return method.apply(this, given);
    };
  };
  // A chain of mips adds a third.
  count("texStorage2D", (_, levels, __, width) => (width === 256 ? 4 * 256 * 256 * (levels > 1 ? 4 / 3 : 1) : 0));
  count("texImage2D", (...given) => (given.at(-1)?.width === 256 ? (4 * 256 * 256 * 4) / 3 : 0));
  count("compressedTexImage2D", (...given) => given.at(-1).length);
}

/** The main thread's CPU time and the texture memory, for each tile of views that share none. */
async function fill(format) {
  const page = await newPage(countTextures);
  const session = await page.context().newCDPSession(page);
  await session.send("Performance.enable", { timeDomain: "threadTicks" });
  const seconds = async () =>
    (await session.send("Performance.getMetrics")).metrics.find((m) => m.name === "ThreadTime").value;
  let tiles = 0;
  await page.evaluate(async (format) => {
    const [{ Map }, { TexkilnLayer }] = await Promise.all([import("maplibre-gl"), import("texkiln/maplibre")]);
    const container = document.body.appendChild(document.createElement("div"));
    container.style.height = "100vh";
    const map = new Map({ container, style: { version: 8, sources: {}, layers: [] }, zoom: 9, fadeDuration: 0 });
    await map.once("load");
    const source = { type: "raster", tiles: [`${location.origin}/tile/{z}/{x}/{y}`], tileSize: 256 };
    // A fade would make the cost a count of frames, so neither has one.
    const layer = format
      ? await TexkilnLayer.load({ id: "tiles", source, format, fadeDuration: 0 })
      : { id: "tiles", type: "raster", source, paint: { "raster-fade-duration": 0 } };
    globalThis.visit = async (view) => {
      map.jumpTo({ center: [3 * view + 0.1, 0.1] });
      if (view === 1) map.addLayer(layer);
      do await map.once("render");
      while (!(format ? layer.settled : map.areTilesLoaded()));
      return map.coveringTiles({ tileSize: 256, roundZoom: true }).length;
    };
  }, format);
  const visit = (view) => page.evaluate((view) => globalThis.visit(view), view);
  // MapLibre reuses its textures, so only the first view shows their size.
  const memory = (1 / (await visit(1))) * (await page.evaluate("textureBytes"));
  for (let view = 2; view < 4; view++) await visit(view);
  const start = await seconds();
  for (let view = 4; view < 14; view++) tiles += await visit(view);
  const time = 1000 * ((await seconds()) - start);
  await page.close();
  return { time: time / tiles, memory };
}

async function maps() {
  const runs = { own: [], bc7: [], bc1: [] };
  for (let round = 0; round < 3; round++) {
    for (const [name, list] of Object.entries(runs)) list.push(await fill(name === "own" ? undefined : name));
  }
  const figure = (name, key) => median(runs[name].map((run) => run[key]));
  for (const name of ["bc7", "bc1"]) {
    const [time, memory] = ["time", "memory"].map((key) => (figure(name, key) / figure("own", key)).toFixed(2));
    const times = `${figure(name, "time").toFixed(2)} ms against ${figure("own", "time").toFixed(2)}`;
    console.log(`${name} layer: main thread ${times} a tile: ${time}x; texture memory ${memory}x`);
  }
}

const parts = { speeds, downloads, maps };
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts)) await parts[name]();
await Promise.all([browser.close(), files.stop()]);
