// The models that texkiln writes, before Khronos's validator and in three.js.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, test } from "node:test";
import { PNG } from "pngjs";
import validator from "gltf-validator";
import { open, root, startChromium, startFiles, texkiln } from "./support.js";

const folder = fs.mkdtempSync(path.join(os.tmpdir(), "texkiln-"));
after(() => fs.rmSync(folder, { recursive: true }));

const arm = path.join(root, "fixtures/arm.gltf");
const corpus = process.env.TEXKILN_CORPUS && path.join(process.env.TEXKILN_CORPUS, "meshes");
const realModels = corpus ? fs.readdirSync(corpus, { recursive: true }).filter((name) => /\.(glb|obj)$/.test(name)) : [];

/**
 * Runs a mesh command, and gives the path of its output.
 * @param {string} input
 * @param {string} output
 * @param {string} command
 */
function run(input, output, command) {
  execFileSync(texkiln, ["mesh", ...command.split(" "), input, "-o", output, "--force", "--quiet"], { cwd: folder });
  return path.join(folder, output);
}

/**
 * The errors and warnings that the validator has for a file, each kind once.
 * @param {string} file
 * @returns {Promise<string[]>}
 */
async function faults(file) {
  const read = (/** @type {string} */ name) => new Uint8Array(fs.readFileSync(name));
  const externalResourceFunction = async (/** @type {string} */ uri) =>
    read(path.join(path.dirname(file), decodeURIComponent(uri)));
  const report = await validator.validateBytes(read(file), { externalResourceFunction, maxIssues: 0 });
  return [...new Set(report.issues.messages.filter(({ severity }) => severity < 2).map(({ code }) => code))];
}

test("every method writes valid glTF and GLB", async () => {
  assert.deepEqual(await faults(arm), []);
  for (const flags of ["--ratio 1", "--triangles 8", "-q best --view-size 64", "--method geometric", "--max-deviation 9"]) {
    for (const output of ["a b.gltf", "a.glb"]) {
      assert.deepEqual(await faults(run(arm, output, `simplify ${flags}`)), [], flags);
    }
  }
});

test("other formats, and real models, gain no fault", async () => {
  for (const input of [run(arm, "a.obj", "simplify"), ...realModels.map((name) => path.join(corpus, name))]) {
    // Tangents are left to the viewer where the input has none, and images are copied as they are.
    const inherited = ["MESH_PRIMITIVE_GENERATED_TANGENT_SPACE", "IMAGE_FEATURES_UNSUPPORTED"];
    const known = input.endsWith(".glb") ? await faults(input) : inherited;
    const found = await faults(run(input, "real.glb", "simplify --ratio 0.2"));
    assert.deepEqual(found.filter((code) => !known.includes(code)), [], input);
  }
});

test("atlases and chains of levels are valid", async () => {
  for (const command of ["simplify --method atlas", "lods", "lods --method atlas"]) {
    assert.deepEqual(await faults(run(arm, "a.glb", command)), [], command);
  }
});

test("three.js shows an atlas model as it shows the original", async (context) => {
  const [browser, files] = await Promise.all([startChromium(), startFiles()]);
  const page = await open(context, browser, `${files.url}/tests/web/model.html`, { width: 384, height: 384 });
  context.after(() => Promise.all([browser.close(), files.stop()]));
  /**
   * @param {string} name
   * @param {string} command
   */
  const picture = async (name, command) => {
    const bytes = [...fs.readFileSync(run(arm, `${name}.glb`, command))];
    await page.evaluate((file) => globalThis.show(new Uint8Array(file).buffer), bytes);
    const shots = process.env.TEXKILN_SCREENSHOTS;
    return PNG.sync.read(await page.screenshot({ path: shots && path.join(shots, `${name}.png`) })).data;
  };
  const original = await picture("original", "simplify --ratio 1");
  const error = (/** @type {Buffer} */ other) => other.reduce((sum, value, k) => sum + Math.abs(value - original[k]), 0);
  const baked = error(await picture("atlas", "simplify --ratio 0.15 --method atlas --atlas-size 512"));
  const plain = error(await picture("quadric", "simplify --ratio 0.15"));
  assert.ok(baked > 0 && baked < plain, `${baked} for ${plain}`);
});

test("packed models are valid, and so is what their streams decode to", async () => {
  const quick = "pack --view-size 16 --texture-quality realtime --max-texture-size 64";
  const inputs = [arm, run(arm, "a.obj", "simplify"), ...realModels.map((name) => path.join(corpus, name))];
  for (const [input, flags] of [...inputs.map((input) => [input, ""]), [arm, " --ratios 1,0.3"]]) {
    // The validator knows neither KTX2's media type nor its contents.
    const known = ["MESH_PRIMITIVE_GENERATED_TANGENT_SPACE", "VALUE_NOT_IN_LIST", "IMAGE_UNRECOGNIZED_FORMAT"];
    if (input.endsWith(".glb")) known.push(...(await faults(input)));
    const packed = run(input, "packed.glb", quick + flags);
    const found = [...(await faults(packed)), ...(await faults(run(packed, "decoded.glb", "simplify --ratio 1")))];
    assert.deepEqual(found.filter((code) => !known.includes(code)), [], input + flags);
  }
  assert.deepEqual(await faults(run(arm, "packed.glb", "pack --view-size 16 --textures keep")), []);
});

test("three.js plays a packed model as it plays the original", async (context) => {
  const [browser, files] = await Promise.all([startChromium(), startFiles()]);
  const page = await open(context, browser, `${files.url}/tests/web/model.html`, { width: 384, height: 384 });
  context.after(() => Promise.all([browser.close(), files.stop()]));
  const picture = async (file, time) => {
    const bytes = [...fs.readFileSync(file)];
    await page.evaluate((shown) => globalThis.show(new Uint8Array(shown.bytes).buffer, shown.time), { bytes, time });
    const [shots, name] = [process.env.TEXKILN_SCREENSHOTS, `${path.basename(file)}-${time}.png`];
    return PNG.sync.read(await page.screenshot({ path: shots && path.join(shots, name) })).data;
  };
  const error = (a, b) => a.reduce((sum, value, k) => sum + Math.abs(value - b[k]), 0) / a.length;
  const original = run(arm, "original.glb", "simplify --ratio 1");
  const packed = run(arm, "packed.glb", "pack --view-size 16 --texture-quality fast");
  const [still, bent] = [await picture(original, 0), await picture(original, 0.7)];
  const errors = [error(still, await picture(packed, 0)), error(bent, await picture(packed, 0.7))];
  assert.ok(Math.max(...errors) < 0.5 && error(still, bent) > 2, `${errors} for ${error(still, bent)}`);
});
