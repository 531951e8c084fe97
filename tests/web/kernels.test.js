// Every kernel before Chromium's WebGPU compiler, which shares no code with naga.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { open, root, startChromium, startFiles } from "./support.js";

const folder = process.env.TEXKILN_KERNELS ?? path.join(root, "target/kernels");

test("Chromium compiles every kernel, and refuses a wrong one", async (context) => {
  assert.ok(fs.existsSync(folder), `first run: TEXKILN_KERNELS=${folder} cargo test --lib every_kernel`);
  const kernels = fs.readdirSync(folder).map((name) => [name, fs.readFileSync(path.join(folder, name), "utf8")]);
  assert.ok(kernels.length > 40);
  const flags = ["--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader"];
  const [browser, files] = await Promise.all([startChromium(...flags), startFiles()]);
  const page = await open(context, browser, `${files.url}/tests/web/model.html`, { width: 64, height: 64 });
  context.after(() => Promise.all([browser.close(), files.stop()]));
  const faults = await page.evaluate(async (sources) => {
    const device = await (await navigator.gpu.requestAdapter()).requestDevice();
    const found = [];
    for (const [name, code] of sources) {
      const { messages } = await device.createShaderModule({ code }).getCompilationInfo();
      found.push(...messages.map(({ lineNum, message }) => `${name}:${lineNum}: ${message}`));
    }
    return found;
  }, [...kernels, ["wrong", "fn f() -> i32 { return 1u; }"]]);
  assert.match(faults.pop(), /^wrong:1/);
  assert.deepEqual(faults, []);
});
