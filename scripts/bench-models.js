// texkiln's simplifier beside meshoptimizer's, and its packer beside gltfpack. Each figure is ours over the peer's.
//
//   npm install --no-save @gltf-transform/core @gltf-transform/extensions meshoptimizer gltfpack
//   node scripts/bench-models.js MODEL.glb...
//
// The command is $TEXKILN, or else target/release/texkiln.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import { NodeIO } from "@gltf-transform/core";
import { ALL_EXTENSIONS } from "@gltf-transform/extensions";
import { MeshoptDecoder, MeshoptSimplifier } from "meshoptimizer";

/** @typedef {import("@gltf-transform/core").Document} Document */
/** @typedef {import("@gltf-transform/core").Primitive} Primitive */

const RATIOS = [0.5, 0.25, 0.1];
/** For the normal and the texture coordinates: the setting at which the peer looked best. */
const WEIGHTS = [0.5, 0.5, 0.5, 10, 10];
const CACHED_VERTICES = 16;

await Promise.all([MeshoptDecoder.ready, MeshoptSimplifier.ready]);
const io = new NodeIO().registerExtensions(ALL_EXTENSIONS).registerDependencies({ "meshopt.decoder": MeshoptDecoder });
const folder = fs.mkdtempSync(`${os.tmpdir()}/bench-models-`);
process.on("exit", () => fs.rmSync(folder, { recursive: true }));
const [ours, theirs] = [`${folder}/ours.glb`, `${folder}/theirs.glb`];

/** @param {...string} words */
const mesh = (...words) => JSON.parse(execFileSync(
  process.env.TEXKILN ?? "target/release/texkiln", ["mesh", ...words, "--json", "--quiet", "--force"], { encoding: "utf8" },
));

/** @param {Document} document */
const primitivesOf = (document) => document.getRoot().listMeshes().flatMap((one) => one.listPrimitives());

/** @param {Primitive} primitive */
const indicesOf = (primitive) =>
  [...primitive.getIndices()?.getArray() ?? Array(primitive.getAttribute("POSITION").getCount()).keys()];

/**
 * Simplifies all primitives as one welded mesh, which is how the peer shares a budget among them.
 * @param {Document} document
 * @param {number} ratio
 */
function simplifyWithPeer(document, ratio) {
  const [primitives, owners, values, indices] = [primitivesOf(document), [], [], []];
  const accessorsOf = (primitive) => ["POSITION", "NORMAL", "TEXCOORD_0"].map((name) => primitive.getAttribute(name));
  for (const primitive of primitives) {
    const [numbers, [position, normal, uv]] = [new Map(), accessorsOf(primitive)];
    for (const vertex of indicesOf(primitive)) {
      const value = [position.getElement(vertex, []), normal?.getElement(vertex, []) ?? [0, 0, 0],
        uv?.getElement(vertex, []) ?? [0, 0]].flat();
      if (!numbers.has(value.join())) {
        numbers.set(value.join(), owners.push({ primitive, vertex }) - 1);
        values.push(value);
      }
      indices.push(numbers.get(value.join()));
    }
  }
  const positions = Float32Array.from(values.flatMap((value) => value.slice(0, 3)));
  const attributes = Float32Array.from(values.flatMap((value) => value.slice(3)));
  const [joined, target] = [Uint32Array.from(indices), 3 * Math.floor(indices.length / 3 * ratio)];
  const [count] = MeshoptSimplifier.simplifyWithUpdate(
    joined, positions, 3, attributes, WEIGHTS.length, WEIGHTS, null, target, 1e9, ["Permissive"],
  );
  // A triangle may now join vertices of several primitives. It goes to that of its first, with copies of the others.
  for (const primitive of primitives) {
    const corners = [...joined.subarray(0, count)].filter((_, at) => owners[joined[at - at % 3]].primitive === primitive);
    const moved = {
      POSITION: (corner) => positions.subarray(3 * corner, 3 * corner + 3),
      NORMAL: (corner) => attributes.subarray(5 * corner, 5 * corner + 3),
      TEXCOORD_0: (corner) => attributes.subarray(5 * corner + 3, 5 * corner + 5),
    };
    for (const name of primitive.listSemantics()) {
      // Only the rest pose is compared, so skins and morph targets are left out.
      const old = primitive.getAttribute(name);
      const read = moved[name] ?? ((corner) =>
        old.getElement(owners[corner].primitive === primitive ? owners[corner].vertex : 0, []));
      const isSkin = /^(JOINTS|WEIGHTS)/.test(name);
      const array = Float32Array.from(corners.flatMap((corner) => [...read(corner)]));
      primitive.setAttribute(name, isSkin ? null : old.clone().setNormalized(false).setArray(array));
    }
    primitive.setIndices(null).listTargets().forEach((morph) => primitive.removeTarget(morph));
    if (!corners.length) primitive.dispose();
  }
}

/** @param {string} path */
async function packedFigures(path) {
  const document = await io.read(path);
  const images = document.getRoot().listTextures().reduce((sum, texture) => sum + texture.getImage().length, 0);
  let [misses, triangles] = [0, 0];
  for (const indices of primitivesOf(document).map(indicesOf)) {
    const cache = [];
    for (const index of indices) {
      if (cache.includes(index)) continue;
      if (cache.push(index) > CACHED_VERTICES) cache.shift();
      misses++;
    }
    triangles += indices.length / 3;
  }
  return { bytes: fs.statSync(path).size - images, misses: misses / triangles };
}

/** @type {Map<string, number[]>} */
const ratios = new Map();
/** @type {(name: string, ratio: number) => void} */
const record = (name, ratio) => void ratios.set(name, [...ratios.get(name) ?? [], ratio]);

for (const path of process.argv.slice(2)) {
  /** @param {...string} flags */
  const errorRatio = (...flags) => mesh("compare", path, ours, ...flags).rms / mesh("compare", path, theirs, ...flags).rms;
  for (const ratio of RATIOS) {
    const document = await io.read(path);
    simplifyWithPeer(document, ratio);
    await io.write(theirs, document);
    for (const quality of ["fast", "best"]) {
      mesh("simplify", path, "-o", ours, "--ratio", `${ratio}`, "-q", quality);
      record(`simplify ${quality} to ${ratio}: image error`, errorRatio("--no-normal-maps", "--no-vertex-colors"));
    }
  }
  mesh("pack", path, "-o", ours, "--textures", "keep");
  execFileSync("npx", ["--no", "--", "gltfpack", "-cc", "-i", path, "-o", theirs]);
  const [our, their] = [await packedFigures(ours), await packedFigures(theirs)];
  record("pack: bytes besides images", our.bytes / their.bytes);
  record("pack: image error", errorRatio());
  record("pack: cache misses a triangle", our.misses / their.misses);
}

console.log("figure\tgeometric mean\tleast\tmost");
for (const [name, all] of ratios) {
  const mean = Math.exp(all.reduce((sum, ratio) => sum + Math.log(ratio), 0) / all.length);
  console.log([name, ...[mean, Math.min(...all), Math.max(...all)].map((ratio) => ratio.toFixed(2))].join("\t"));
}
