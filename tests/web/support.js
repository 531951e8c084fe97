// A tile folder, the service over it, a static server for the example, and Chromium.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import os from "node:os";
import path from "node:path";
import readline from "node:readline";
import { chromium } from "playwright-core";
import { PNG } from "pngjs";

export const root = path.resolve(import.meta.dirname, "../..");
export const texkiln = process.env.TEXKILN ?? path.join(root, "target/debug/texkiln");

export const MARKUP = `<img src=x onerror="document.title='run'"> & co`;
export const SOURCE = `<b>a & "b"?#%`;
/** Zoom 1 of the source. Its south-east tile is missing. */
export const TILES = { "1/0/0": "map", "1/1/0": "photo", "1/0/1": "normal" };

export const fixture = (name) => PNG.sync.read(fs.readFileSync(path.join(root, `fixtures/${name}.png`)));

/** Starts the service over a new folder. */
export async function startService(...flags) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "texkiln-"));
  for (const [tile, name] of Object.entries({ ...TILES, "0/0/0": "photo" })) {
    fs.cpSync(path.join(root, `fixtures/${name}.png`), path.join(folder, `${tile}.png`));
  }
  fs.writeFileSync(path.join(folder, "metadata.json"), JSON.stringify({ name: MARKUP, attribution: MARKUP }));
  const options = ["--listen", "127.0.0.1:0", "--json", "--backend", "cpu", ...flags];
  const child = spawn(texkiln, ["serve", `${SOURCE}=${folder}`, ...options], { stdio: ["ignore", "pipe", "inherit"] });
  const lines = readline.createInterface(child.stdout)[Symbol.asyncIterator]();
  const { url } = JSON.parse((await lines.next()).value);
  return {
    url,
    tiles: `${url}/tiles/${encodeURIComponent(SOURCE)}`,
    /** A served texture as texkiln's own decoder sees it. */
    async decoded(tile, format) {
      const response = await fetch(`${this.tiles}/${tile}.ktx2?format=${format}`);
      const input = Buffer.from(await response.arrayBuffer());
      return PNG.sync.read(execFileSync(texkiln, ["decode", "-", "-o", "-"], { input }));
    },
    stop() {
      child.kill();
      fs.rmSync(folder, { recursive: true });
    },
  };
}

/**
 * Serves a folder as static hosting does, on another origin than the service's.
 * @param [route] Answers a request itself if it returns true.
 */
export async function startFiles(folder = root, route = () => false) {
  const types = { ".html": "text/html", ".css": "text/css" };
  const server = http.createServer(async (request, response) => {
    response.setHeader("access-control-allow-origin", "*");
    if (await route(request, response)) return;
    const file = path.join(folder, new URL(request.url, "http://localhost").pathname);
    fs.readFile(file, (error, bytes) => {
      const [, first, last] = /^bytes=(\d+)-(\d+)$/.exec(request.headers.range ?? "") ?? [];
      const body = first && !error ? bytes.subarray(Number(first), Number(last) + 1) : bytes;
      const headers = { "content-type": types[path.extname(file)] ?? "text/javascript" };
      response.writeHead(error ? 404 : first ? 206 : 200, headers).end(body);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}`, stop: () => server.close().closeAllConnections() };
}

export function startChromium(...flags) {
  const onPath = process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(fs.existsSync);
  assert.ok(executablePath, "install chromium, or name it in CHROMIUM");
  const args = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic", ...flags];
  // The adapters that the Rust tests are told to use would hide Chromium's own.
  return chromium.launch({ executablePath, args, env: { ...process.env, VK_ICD_FILENAMES: undefined } });
}

/** Opens a page that fails the test if it throws, upsets WebGL or asks anything of another machine. */
export async function open(test, browser, url, viewport, prepare) {
  const page = await browser.newPage({ viewport });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (line) => /INVALID_|Content Security/.test(line.text()) && faults.push(line.text()));
  page.on("request", (request) => /^https?:\/\/(?!127\.0\.0\.1:)/.test(request.url()) && faults.push(request.url()));
  test.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  if (prepare) await page.addInitScript(prepare);
  await page.goto(url);
  return page;
}

/** The page's pixels once its map has loaded. They are also saved if TEXKILN_SCREENSHOTS names a folder. */
export async function capture(page, name) {
  await page.waitForSelector("#map[aria-busy=false]");
  const folder = process.env.TEXKILN_SCREENSHOTS;
  return PNG.sync.read(await page.screenshot({ path: folder && path.join(folder, `${name}.png`) }));
}

/** The largest and the mean difference between a picture and the part of a screenshot at `left`, `top`. */
export function difference(screen, picture, left, top) {
  let [largest, sum] = [0, 0];
  for (let y = 0; y < picture.height; y++) {
    for (let x = 0; x < picture.width; x++) {
      for (let channel = 0; channel < 3; channel++) {
        const shown = screen.data[4 * ((top + y) * screen.width + left + x) + channel];
        const error = Math.abs(shown - picture.data[4 * (y * picture.width + x) + channel]);
        [largest, sum] = [Math.max(largest, error), sum + error];
      }
    }
  }
  return { largest, mean: sum / (3 * picture.width * picture.height) };
}

export const WEBGPU_FLAGS = ["--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader"];

/** A folder that is removed after the test, or after the file's tests. */
export function temporaryFolder(test) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "texkiln-"));
  test.after(() => fs.rmSync(folder, { recursive: true }));
  return folder;
}

/** The blocks of each level that the command makes of a picture, as hexadecimal. */
export function commandLevels(picture, flags) {
  const words = `encode - -o - --container ktx2 --quiet --backend cpu ${flags}`.split(" ");
  const file = execFileSync(texkiln, words, { input: PNG.sync.write(picture) });
  return Array.from({ length: file.readUInt32LE(40) }, (_, level) => {
    const start = file.readUInt32LE(80 + 24 * level);
    return file.toString("hex", start, start + file.readUInt32LE(88 + 24 * level));
  });
}

/** Part of a fixture. */
export function crop(name, width, height, left = 0, top = 0) {
  const part = new PNG({ width, height });
  PNG.bitblt(fixture(name), part, left, top, width, height, 0, 0);
  return { width, height, data: part.data };
}
