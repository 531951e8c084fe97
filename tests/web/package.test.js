// The packed npm package, installed in another project: in Node, TypeScript, a bundler, a script tag and a worker.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { after, test } from "node:test";
import { commandLevels, fixture, open, root, startChromium, startFiles, temporaryFolder } from "./support.js";

const project = temporaryFolder({ after });
const run = (command, ...words) => execFileSync(command, words, { cwd: project, encoding: "utf8", timeout: 120_000 });
const write = (name, text) => fs.writeFileSync(path.join(project, name), text);
const tool = (name) => path.join(root, "node_modules/.bin", name);

// scripts/test has run the build that packing would.
const [{ filename, files: packed }] = JSON.parse(run("npm", "pack", path.join(root, "web"), "--json", "--ignore-scripts"));
write("package.json", '{"type": "module"}');
run("npm", "install", filename, "--prefer-offline", "--no-audit", "--no-fund", "--ignore-scripts");
for (const peer of ["three", "maplibre-gl", "@types"]) {
  fs.symlinkSync(path.join(root, "node_modules", peer), path.join(project, "node_modules", peer));
}
fs.cpSync(path.join(root, "fixtures/photo.png"), path.join(project, "public/photo.png"));

const expected = commandLevels(fixture("photo"), "-f bc7 -q realtime --mips").join();
const encoding = (source) => `
  const encoder = await createEncoder({ backend: "cpu" });
  const { levels } = await encoder.encode(${source}, { format: "bc7", quality: "realtime", mips: true });
  const hex = levels.map((level) => Array.from(level, (byte) => byte.toString(16).padStart(2, "0")).join("")).join();`;

const [browser, site, cdn] = await Promise.all([startChromium(), startFiles(project), startFiles(project)]);
after(() => Promise.all([browser.close(), site.stop(), cdn.stop()]));

/** What a page puts in `result`, and how many workers it started. */
async function visit(t, url) {
  const page = await open(t, browser, url, { width: 64, height: 64 });
  return [await (await page.waitForFunction(() => globalThis.result)).jsonValue(), page.workers().length];
}

test("the package holds its modules, types and licences, and no path of the machine that built it", () => {
  const names = packed.map((file) => file.path);
  for (const name of ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "dist/bc7.wasm", "dist/types/index.d.ts"]) {
    assert.ok(names.includes(name), name);
  }
  for (const name of names) {
    assert.ok(!fs.readFileSync(path.join(project, "node_modules/texkiln", name)).includes(`${root}/`), name);
  }
});

test("it runs in Node, which then exits by itself", () => {
  write("pixels", fixture("photo").data);
  write("node.js", `import fs from "node:fs"; import { createEncoder } from "texkiln";
    ${encoding('{ data: fs.readFileSync("pixels"), width: 256, height: 256 }')}
    const refusal = await encoder.encode(new Blob([fs.readFileSync("public/photo.png")])).catch(({ message }) => message);
    console.log(JSON.stringify([hex, encoder.format, refusal]));`);
  const [hex, format, refusal] = JSON.parse(run(process.execPath, "node.js"));
  assert.deepEqual([hex, format], [expected, "bc7"]);
  assert.match(refusal, /no image decoder/);
});

test("its types accept right calls and refuse wrong ones", () => {
  write("typed.ts", `import { createEncoder, type Encoded } from "texkiln";
    import { TexkilnLayer } from "texkiln/maplibre";
    import { TexkilnLoader, texkilnPlugin } from "texkiln/three";
    import type { Map } from "maplibre-gl";
    import { WebGLRenderer } from "three";
    import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
    declare const map: Map;
    const encoded: Encoded = await (await createEncoder()).encode("a.png", { format: "astc6x6" });
    map.addLayer(await TexkilnLayer.load({ id: "a", tiles: [encoded.format] }));
    new GLTFLoader().register(texkilnPlugin(new TexkilnLoader(new WebGLRenderer())));
    // @ts-expect-error
    await (await createEncoder()).encode("a.png", { quality: "good" });`);
  const flags = "--noEmit --strict --skipLibCheck --module nodenext --target es2022".split(" ");
  assert.equal(run(tool("tsc"), ...flags, "typed.ts"), "");
});

test("it runs from a script tag, from another origin, and in a worker", async (t) => {
  const script = (origin) => `import { createEncoder } from "${origin}/node_modules/texkiln/src/index.js";
    ${encoding('"/public/photo.png"')}`;
  write("worker.js", `${script("")} postMessage(hex);`);
  for (const [name, text, workers] of [
    ["tag", `${script("")} globalThis.result = hex;`, 1],
    ["cdn", `${script(cdn.url)} globalThis.result = hex;`, 1],
    ["worker", 'new Worker("worker.js", { type: "module" }).onmessage = ({ data }) => (globalThis.result = data);', 2],
  ]) {
    write(`${name}.html`, `<script type="module">${text}</script>`);
    assert.deepEqual(await visit(t, `${site.url}/${name}.html`), [expected, workers], name);
  }
});

test("Vite bundles it with its worker, its modules and both integrations", async (t) => {
  write("main.js", `import { createEncoder } from "texkiln";
    import { TexkilnLayer } from "texkiln/maplibre"; import { TexkilnLoader } from "texkiln/three";
    ${encoding('"photo.png"')} globalThis.result = TexkilnLayer.load && TexkilnLoader.prototype.load && hex;`);
  write("index.html", '<script type="module" src="main.js"></script>');
  run(tool("vite"), "build", "--base", "./", "--logLevel", "error");
  assert.deepEqual(await visit(t, `${site.url}/dist/index.html`), [expected, 1]);
});
