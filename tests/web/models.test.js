// The models that texkiln writes, before Khronos's validator.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, test } from "node:test";
import validator from "gltf-validator";
import { root, texkiln } from "./support.js";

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
