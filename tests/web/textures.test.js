// The texture files that texkiln writes, drawn by three.js.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import path from "node:path";
import { after, test } from "node:test";
import { PNG } from "pngjs";
import { difference, fixture, open, root, startChromium, startFiles, texkiln } from "./support.js";

const [files, browser] = await Promise.all([startFiles(), startChromium()]);
after(() => Promise.all([browser.close(), files.stop()]));

/**
 * A fixture as a file of this container, drawn at its own size.
 * @param {import("playwright-core").Page} page
 * @param {string} name
 * @param {string} container
 * @param {string} flags For `encode`. A PNG is the fixture itself.
 */
async function drawn(page, name, container, flags) {
  const command = container === "png" ? "decode" : `encode -q fast --container ${container} ${flags}`;
  const input = path.join(root, `fixtures/${name}.png`);
  const file = execFileSync(texkiln, [...command.split(" "), input, "-o", "-", "--quiet"]);
  await page.evaluate((given) => globalThis.show(...given), [[...file], container, name === "normal"]);
  const folder = process.env.TEXKILN_SCREENSHOTS;
  return PNG.sync.read(await page.screenshot({ path: folder && path.join(folder, `${name} ${container} ${flags}.png`) }));
}

test("three.js draws each format like its source", async (context) => {
  const { width, height } = fixture("photo");
  const page = await open(context, browser, `${files.url}/tests/web/texture.html`, { width, height });
  for (const [name, container, flags, most] of [
    ["photo", "ktx2", "--for desktop", 4],
    ["photo", "ktx2", "--for mobile", 4],
    ["photo", "ktx2", "--for web", 2],
    ["photo", "ktx2", "--for web --rdo 1 --zstd", 3],
    ["photo", "dds", "--for desktop", 4],
    ["photo", "ktx2", "-f bc7 --resize 254x254 --fit blocks --mips", 8],
    ["sprite", "ktx2", "--for desktop", 2],
    ["sprite", "ktx2", "--for mobile", 4],
    ["sprite", "ktx2", "--for web", 2],
    ["sprite", "dds", "-f bc3 --mips", 4],
    ["sprite", "ktx2", "-f bc1", 8],
    ["normal", "ktx2", "--for desktop --normal-map", 3],
    ["normal", "ktx2", "--for mobile --normal-map", 3],
    // UASTC spends on three axes the bits that the two above spend on two.
    ["normal", "ktx2", "--for web --normal-map", 4.5],
    ["normal", "ktx2", "-f astc6x6 --normal-map", 6],
  ]) {
    const source = await drawn(page, name, "png", "");
    const { mean } = difference(await drawn(page, name, container, flags), source, 0, 0);
    assert.ok(mean > 0 && mean < most, `${name}.${container} ${flags}: ${mean}`);
  }
});
