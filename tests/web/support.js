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

/** Serves the repository's files, on another origin than the service's. */
export async function startFiles() {
  const types = { ".html": "text/html", ".css": "text/css" };
  const server = http.createServer((request, response) => {
    const file = path.join(root, new URL(request.url, "http://localhost").pathname);
    fs.readFile(file, (error, bytes) => {
      response.writeHead(error ? 404 : 200, { "content-type": types[path.extname(file)] ?? "text/javascript" }).end(bytes);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}`, stop: () => server.close() };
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
