// The three.js loader and glTF plugin beside three.js's own loading, and the demo page.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { PNG } from "pngjs";
import { capture, difference, open, startChromium, startFiles } from "./support.js";

const [files, browser] = await Promise.all([startFiles(), startChromium()]);
after(() => Promise.all([browser.close(), files.stop()]));

/** A page whose `draw` shows an object, lit from one side, and gives the picture. */
async function stage(t) {
  const page = await open(t, browser, `${files.url}/tests/web/package.html`, { width: 256, height: 256 });
  await page.evaluate(async () => {
    const three = await import("three");
    const renderer = new three.WebGLRenderer({ preserveDrawingBuffer: true });
    const camera = new three.OrthographicCamera(-0.5, 0.5, 0.5, -0.5, -1, 1);
    const light = new three.DirectionalLight("white", 3);
    renderer.setSize(256, 256);
    light.position.set(1, 1, 1);
    const draw = (object) => {
      renderer.render(new three.Scene().add(object, light), camera);
      return renderer.domElement.toDataURL().split(",")[1];
    };
    Object.assign(globalThis, { three, renderer, draw }, await import("texkiln/three"));
  });
  return page;
}

function assertAlike(pictures, most) {
  const [ours, theirs] = pictures.map((text) => PNG.sync.read(Buffer.from(text, "base64")));
  const { mean } = difference(ours, theirs, 0, 0);
  assert.ok(mean > 0 && mean < most, `the pictures differ by a mean ${mean}`);
}

test("the loader's textures look like TextureLoader's, and its errors name the file", async (t) => {
  const page = await stage(t);
  for (const [options, most] of [[{}, 2], [{ format: "astc6x6" }, 7], [{ format: "etc2" }, 4], [{ format: "bc1" }, 4]]) {
    const [pictures, levels, error] = await page.evaluate(async (options) => {
      const { three, renderer, draw, TexkilnLoader } = globalThis;
      const loader = new TexkilnLoader(renderer, options).setPath("/fixtures/");
      const stock = new three.TextureLoader().setPath("/fixtures/");
      const textures = [await loader.loadAsync("photo.png"), await stock.loadAsync("photo.png")];
      textures[1].colorSpace = three.SRGBColorSpace;
      const quad = (map) => new three.Mesh(new three.PlaneGeometry(), new three.MeshBasicMaterial({ map }));
      const error = await loader.loadAsync("arm.bin").catch(String);
      loader.dispose();
      return [textures.map(quad).map(draw), textures[0].mipmaps.length, error];
    }, options);
    assertAlike(pictures, most);
    assert.equal(levels, 9);
    assert.match(error, /arm.bin: the file is damaged/);
  }
});

test("the plugin compresses each image of a model for its use, and leaves pixel art alone", async (t) => {
  const page = await stage(t);
  const [pictures, maps] = await page.evaluate(async () => {
    const { three, renderer, draw, TexkilnLoader, texkilnPlugin } = globalThis;
    const { GLTFExporter } = await import("three/addons/exporters/GLTFExporter.js");
    const { GLTFLoader } = await import("three/addons/loaders/GLTFLoader.js");
    const load = (name) => new three.TextureLoader().loadAsync(`/fixtures/${name}.png`);
    const [map, normalMap, aoMap] = await Promise.all(["sprite", "normal", "map"].map(load));
    aoMap.magFilter = three.NearestFilter;
    const material = new three.MeshStandardMaterial({ map, normalMap, aoMap, transparent: true });
    const file = await new GLTFExporter().parseAsync(new three.Mesh(new three.PlaneGeometry(), material), { binary: true });
    const loaders = [new GLTFLoader().register(texkilnPlugin(new TexkilnLoader(renderer))), new GLTFLoader()];
    const models = await Promise.all(loaders.map(async (loader) => (await loader.parseAsync(file, "")).scene));
    const loaded = models[0].children[0].material;
    const kind = (slot) => [Boolean(loaded[slot].isCompressedTexture), loaded[slot].colorSpace];
    return [models.map(draw), ["map", "normalMap", "aoMap"].map(kind)];
  });
  assertAlike(pictures, 1.5);
  assert.deepEqual(maps, [[true, "srgb"], [true, ""], [false, ""]]);
});

test("the demo shows a map and a model with their memory and times", async (t) => {
  const page = await open(t, browser, `${files.url}/web/demo/index.html`, { width: 900, height: 520 });
  await page.waitForSelector("#model[aria-busy=false]", { timeout: 120_000 });
  await capture(page, "demo");
  for (const half of ["map", "model"]) {
    const text = await page.textContent(`#${half}-figures`);
    const [own, plain, time] = /([\d.]+) MiB, against ([\d.]+) MiB.*time([\d.]+) ms/.exec(text).slice(1).map(Number);
    assert.ok(Math.abs(own / plain - 0.25) < 0.02 && time > 0, text);
    assert.equal(await page.textContent(`#${half}-error`), "");
  }
});
