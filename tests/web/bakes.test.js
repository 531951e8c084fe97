// What a bake writes, before the reference reader of PMTiles and in a browser.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { PMTiles } from "pmtiles";
import { PNG } from "pngjs";
import { MARKUP, open, root, startChromium, texkiln } from "./support.js";

const folder = fs.mkdtempSync(path.join(os.tmpdir(), "texkiln-"));
after(() => fs.rmSync(folder, { recursive: true }));

const run = (line) => execFileSync(texkiln, [...line.split(" "), "--quiet"], { cwd: folder });

function write(name, contents) {
  fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
  fs.writeFileSync(path.join(folder, name), contents);
}

test("the pmtiles package reads every tile of a set with runs, repeats and leaves", async () => {
  const pictures = [0, 1, 2].map((shade) => {
    const picture = new PNG({ width: 4, height: 4 });
    picture.data.fill(90 * shade + 40);
    return PNG.sync.write(picture);
  });
  pictures.forEach((picture, shade) => write(`plain/${shade}.png`, picture));
  run("encode plain -o textures/ -q realtime");
  const textures = [0, 1, 2].map((shade) => fs.readFileSync(path.join(folder, `textures/${shade}.ktx2`)));
  // Neighbours differ, so that there are more entries than one leaf holds, but for a square of sea.
  const shadeAt = (x, y) => (Math.max(x, y) < 8 ? 2 : (x + y) % 2);
  const places = Array.from({ length: 70 * 70 }, (_, k) => [k % 70, Math.floor(k / 70)]);
  places.forEach(([x, y]) => write(`maps/set/7/${x}/${y}.png`, pictures[shadeAt(x, y)]));
  write("maps/set/metadata.json", JSON.stringify({ attribution: MARKUP, bounds: "-10.5,-20,30,40" }));
  write("maps/texkiln.toml", "[[rule]]\nmatch = 'set'\nkind = 'tiles'\npackage = 'pmtiles'");
  run("bake maps -o out -q realtime");

  const file = fs.readFileSync(path.join(folder, "out/set.pmtiles"));
  const getBytes = async (offset, length) => ({ data: new Uint8Array(file.subarray(offset, offset + length)).buffer });
  const archive = new PMTiles({ getKey: () => "set", getBytes });
  const header = await archive.getHeader();
  assert.deepEqual(
    [header.numAddressedTiles, header.numTileContents, header.tileType, header.maxZoom, header.minLon, header.maxLat],
    [4900, 3, 0, 7, -10.5, 40],
  );
  assert.ok(header.leafDirectoryLength > 0 && header.numTileEntries < 4850);
  assert.deepEqual(await archive.getMetadata(), { name: "set", format: "image/ktx2", attribution: MARKUP });
  for (const [x, y] of places) {
    assert.ok(textures[shadeAt(x, y)].equals(Buffer.from((await archive.getZxy(7, x, y)).data)), `${x}/${y}`);
  }
  assert.equal(await archive.getZxy(7, 70, 0), undefined);
});

test("the report shows its pictures, and names as text", async (context) => {
  for (const name of ["photo", "sprite"]) {
    write(`art/${name === "photo" ? MARKUP : name}.png`, fs.readFileSync(path.join(root, `fixtures/${name}.png`)));
  }
  run("bake art -o built -f astc8x8 -q fast --report report.html");
  const browser = await startChromium();
  const url = pathToFileURL(path.join(folder, "report.html")).href;
  const page = await open(context, browser, url, { width: 1000, height: 1100 });
  context.after(() => browser.close());
  assert.equal(await page.title(), "Bake report");
  assert.equal(await page.locator("td").first().textContent(), `${MARKUP}.png`);
  const widths = await page.locator("img").evaluateAll((all) => all.map((image) => image.naturalWidth));
  assert.deepEqual(widths, Array(6).fill(192));
  const shots = process.env.TEXKILN_SCREENSHOTS;
  await page.screenshot({ path: shots && path.join(shots, "report.png") });
});
