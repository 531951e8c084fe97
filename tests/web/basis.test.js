// UASTC and ETC1S beside Basis Universal's own transcoder, as three.js ships it.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { test } from "node:test";
import { PNG } from "pngjs";
import { fixture, root, texkiln } from "./support.js";

const folder = path.join(root, "node_modules/three/examples/jsm/libs/basis");
const script = fs.readFileSync(path.join(folder, "basis_transcoder.js"), "utf8");
const start = new Function("require", "__dirname", `${script}; return BASIS`)(createRequire(import.meta.url), folder);
const basis = await start({ wasmBinary: fs.readFileSync(path.join(folder, "basis_transcoder.wasm")) });
basis.initializeBasis();

const RGBA = 13;
/** The transcoder's number for each target, and PVR's. */
const TARGETS = { astc: [10, 27], bc7: [6, 15], etc2a: [1, 23], etc1: [0, 6], bc1: [2, 7] };

const run = (line, input) => execFileSync(texkiln, [...line.split(" "), "-", "-o", "-", "--quiet"], { input });
const decoded = (file) => PNG.sync.read(run("decode", file)).data;
const encoded = (image, flags) => run(`encode -f uastc --linear ${flags}`, PNG.sync.write(image));

function transcoded(file, target) {
  const texture = new basis.KTX2File(new Uint8Array(file));
  assert.ok(texture.isValid() && texture.startTranscoding());
  const blocks = new Uint8Array(texture.getImageTranscodedSizeInBytes(0, 0, 0, target));
  assert.ok(texture.transcodeImage(blocks, 0, 0, 0, target, 0, -1, -1));
  return Buffer.from(blocks);
}

/** The texels that a GPU would have, after the transcoder has made this target for it. */
function seenAs(name, file, { width, height }) {
  const [target, format] = TARGETS[name];
  const header = new Uint32Array([0x03525650, 0, format, 0, 0, 0, height, width, 1, 1, 1, 1, 0]);
  return decoded(Buffer.concat([Buffer.from(header.buffer), transcoded(file, target)]));
}

function psnr(a, b) {
  const squares = a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0);
  return 10 * Math.log10((255 ** 2 * a.length) / squares);
}

/** Blocks of one to three seeded colours with grain: opaque, grey with alpha, or with alpha. */
function everyKind() {
  let seed = 1;
  const random = (bound) => (seed = (seed * 48271) % 2147483647) % bound;
  const image = new PNG({ width: 256, height: 256 });
  for (let block = 0; block < 4096; block++) {
    const [kind, count, grain, slope] = [random(3), 1 + random(3), 1 + random(4) ** 3, random(5)];
    const colours = Array.from({ length: 3 }, () => [random(200), random(200), random(200), random(200)]);
    for (let i = 0; i < 16; i++) {
      const part = ((slope * (i % 4) + (4 - slope) * (i >> 2)) * count) / 13;
      const [r, g, b, a] = colours[Math.floor(part)].map((value) => value + random(grain));
      const at = ((block >> 6) * 4 + (i >> 2)) * 256 + (block % 64) * 4 + (i % 4);
      image.data.set([[r, g, b, 255], [r, r, r, a], [r, g, b, a]][kind], 4 * at);
    }
  }
  return image;
}

test("the transcoder decodes UASTC to the texels that texkiln does", () => {
  for (const image of [everyKind(), fixture("photo"), fixture("sprite")]) {
    for (const flags of ["-q best", "-q fast --rdo 4 --zstd"]) {
      const file = encoded(image, flags);
      assert.ok(transcoded(file, RGBA).equals(decoded(file)), flags);
      assert.ok(seenAs("astc", file, image).equals(decoded(file)), flags);
    }
  }
});

test("each transcode is near what texkiln makes in that format", () => {
  for (const [name, target, format, loss] of [
    ["photo", "bc7", "bc7", 3],
    ["photo", "etc1", "etc2", 2],
    ["photo", "bc1", "bc1", 1.5],
    ["sprite", "etc2a", "etc2a", 3],
  ]) {
    const image = fixture(name);
    const found = psnr(image.data, seenAs(target, encoded(image, "-q balanced"), image));
    const direct = psnr(image.data, decoded(run(`encode -f ${format} -q realtime`, PNG.sync.write(image))));
    assert.ok(found > direct - loss, `${name} as ${target}: ${found}, and directly ${direct}`);
  }
});

test("a solid block stays near its colour as ETC1", () => {
  const image = new PNG({ width: 256, height: 4 });
  image.data = image.data.map((_, i) => (i % 4 === 3 ? 255 : (((i >> 4) % 64) * [4, 29, 77][i % 4]) % 256));
  const found = seenAs("etc1", encoded(image, "-q fast"), image);
  assert.ok(found.every((value, i) => Math.abs(value - image.data[i]) <= 4));
});

test("texkiln reads ETC1S as the transcoder does", () => {
  const file = fs.readFileSync(path.join(root, "fixtures/etc1s.ktx2"));
  assert.ok(transcoded(file, RGBA).equals(decoded(file)));
});
