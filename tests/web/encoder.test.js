// The npm package's encoder in Chromium. Both of its back ends must give the command's bytes.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { PNG } from "pngjs";
import { WEBGPU_FLAGS, commandLevels, crop, open, startChromium, startFiles } from "./support.js";

const [files, browser] = await Promise.all([startFiles(), startChromium(...WEBGPU_FLAGS)]);
after(() => Promise.all([browser.close(), files.stop()]));

const blank = (t, prepare) => open(t, browser, `${files.url}/tests/web/package.html`, { width: 64, height: 64 }, prepare);
const plain = ({ width, height, data }) => ({ width, height, data: [...data] });
const png = (picture) => [...PNG.sync.write(picture)];
/** The sprite's parts have opaque, translucent and clear pixels. */
const [SPRITE, ODD] = [crop("sprite", 64, 64, 40, 40), crop("sprite", 45, 22, 60, 50)];
const PHOTO = crop("photo", 32, 32, 100, 100);

function helpers() {
  globalThis.hex = ({ levels }) => levels.map((level) => level.toHex());
  globalThis.pixels = ({ width, height, data }) => ({ width, height, data: new Uint8Array(data) });
  globalThis.failure = (promise) => promise.then(() => "it succeeded", (error) => `${error.name}: ${error.message}`);
  globalThis.newDevice = async () => {
    const adapter = await navigator.gpu.requestAdapter();
    return adapter.requestDevice({ requiredFeatures: ["bc", "astc", "etc2"].map((name) => `texture-compression-${name}`) });
  };
}

function flagsOf({ format, quality = "fast", mips, colorSpace, alpha, edges, fit, flipY }) {
  const valued = Object.entries({ format, quality, alpha, edges, fit }).filter(([, value]) => value);
  const switches = [mips && "--mips", colorSpace === "linear" && "--linear", flipY && "--flip-y"].filter(Boolean);
  return [...valued.map(([name, value]) => `--${name} ${value}`), ...switches].join(" ");
}

/** The software adapter takes seconds to compile each kernel, so the GPU has fewer cases. */
const ON_BOTH = [
  [SPRITE, { format: "bc7", quality: "realtime", mips: true }],
  [ODD, { format: "bc7", quality: "fast", mips: true, fit: "blocks", edges: "clamp", alpha: "premultiply" }],
  [ODD, { format: "astc4x4", quality: "realtime", mips: true, colorSpace: "linear", alpha: "data", flipY: true }],
  [SPRITE, { format: "etc2a", quality: "realtime", mips: true, colorSpace: "linear", alpha: "premultiply" }],
  [PHOTO, { format: "bc1", quality: "realtime" }],
  [PHOTO, { format: "pvrtc4", quality: "realtime", mips: true }],
];
const ON_CPU = "bc1 bc3 bc4 bc5 bc7 etc2 etc2a1 etc2a eacr eacrg astc4x4 astc6x6 astc10x8 pvrtc4 pvrtc2".split(" ")
  .flatMap((format) => ["realtime", "fast", "balanced", "best"].map((quality) => [SPRITE, { format, quality }]));

for (const [backend, cases] of [["cpu", [...ON_BOTH, ...ON_CPU]], ["gpu", ON_BOTH]]) {
  test(`the ${backend} back end gives the command's bytes`, async (t) => {
    assert.ok(SPRITE.data.some((value, at) => at % 4 === 3 && value % 255), "the sprite has no translucent pixel");
    const page = await blank(t, helpers);
    const encoder = await page.evaluateHandle(async (given) =>
      (await import("texkiln")).createEncoder(given), { backend });
    for (const [picture, options] of cases) {
      const results = await encoder.evaluate(async (encoder, [raw, file, options]) => {
        const blob = new Blob([new Uint8Array(file)]);
        const bitmap = await createImageBitmap(blob, { premultiplyAlpha: "none" });
        const sources = [globalThis.pixels(raw), blob, bitmap, URL.createObjectURL(blob)];
        const all = await Promise.all(sources.map((source) => encoder.encode(source, options)));
        return all.map((result) => [result.format, result.backend, result.width, globalThis.hex(result)]);
      }, [plain(picture), png(picture), options]);
      const format = options.format === "etc2" ? "etc2a1" : options.format;
      const expected = [format, backend, options.fit ? 48 : picture.width, commandLevels(picture, flagsOf(options))];
      assert.deepEqual(results, Array(4).fill(expected), flagsOf(options));
    }
  });
}

test("tiles that arrive together become textures in shared dispatches, with nothing read back", async (t) => {
  const page = await blank(t, helpers);
  const pictures = [SPRITE, ODD, PHOTO, crop("map", 128, 64)];
  const found = await page.evaluate(async (raws) => {
    const counts = { mapAsync: 0, dispatchWorkgroups: 0 };
    for (const [type, name] of [[GPUBuffer, "mapAsync"], [GPUComputePassEncoder, "dispatchWorkgroups"]]) {
      const method = type.prototype[name];
      type.prototype[name] = function (...given) {
        counts[name]++;
        return method.apply(this, given);
      };
    }
    const [{ createEncoder }, device] = [await import("texkiln"), await globalThis.newDevice()];
    const options = { quality: "realtime", mips: true, usage: GPUTextureUsage.COPY_SRC };
    const make = async (encoder, sources) => {
      Object.assign(counts, { mapAsync: 0, dispatchWorkgroups: 0 });
      const textures = await Promise.all(sources.map((raw) => encoder.encodeTexture(globalThis.pixels(raw), options)));
      return { textures, ...counts };
    };
    const read = async (texture, mipLevel) => {
      const [across, down] = [texture.width, texture.height].map((side) => Math.ceil(Math.max(side >> mipLevel, 1) / 4));
      const buffer = device.createBuffer({ size: 512 * down, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
      const commands = device.createCommandEncoder();
      commands.copyTextureToBuffer({ texture, mipLevel }, { buffer, bytesPerRow: 512 }, [4 * across, 4 * down]);
      device.queue.submit([commands.finish()]);
      await buffer.mapAsync(GPUMapMode.READ);
      const bytes = buffer.getMappedRange();
      return Array.from({ length: down }, (_, row) => new Uint8Array(bytes, 512 * row, 16 * across).toHex()).join("");
    };
    const levels = (texture) =>
      Promise.all(Array.from({ length: texture.mipLevelCount }, (_, level) => read(texture, level)));
    const gpu = await createEncoder({ device });
    const [one, all] = [await make(gpu, raws.slice(3)), await make(gpu, raws)];
    const onCpu = await make(await createEncoder({ device, backend: "cpu" }), raws);
    return {
      format: all.textures[0].format,
      counts: [all.mapAsync, all.dispatchWorkgroups, onCpu.dispatchWorkgroups],
      forOne: one.dispatchWorkgroups,
      blocks: await Promise.all([all, onCpu].map(({ textures }) => Promise.all(textures.map(levels)))),
    };
  }, pictures.map(plain));
  assert.equal(found.format, "bc7-rgba-unorm-srgb");
  assert.ok(found.forOne > 0);
  assert.deepEqual(found.counts, [0, found.forOne, 0]);
  const expected = pictures.map((picture) => commandLevels(picture, "-f bc7 -q realtime --mips --fit blocks"));
  assert.deepEqual(found.blocks, [expected, expected]);
});

test("the format is the best that the device has, and opaqueFormat is for opaque images alone", async (t) => {
  const page = await blank(t, helpers);
  const found = await page.evaluate(async ([photo, sprite]) => {
    const { createEncoder } = await import("texkiln");
    const formats = [];
    for (const requiredFeatures of [["texture-compression-astc"], ["texture-compression-etc2"], []]) {
      const device = await (await navigator.gpu.requestAdapter()).requestDevice({ requiredFeatures });
      const encoding = (await createEncoder({ device, backend: "cpu" })).encode(globalThis.pixels(photo));
      formats.push(await encoding.then(({ format }) => format, ({ message }) => message));
    }
    const encoder = await createEncoder();
    for (const options of [{}, { format: "etc2a", opaqueFormat: "etc2" }]) {
      for (const raw of [photo, sprite]) formats.push((await encoder.encode(globalThis.pixels(raw), options)).format);
    }
    return formats;
  }, [PHOTO, SPRITE].map(plain));
  assert.match(found.splice(2, 1)[0], /samples no compressed format/);
  assert.deepEqual(found, ["astc4x4", "etc2a", "bc7", "bc7", "etc2", "etc2a"]);
});

test("bad input and cancelling are told apart, and leave the encoder working", async (t) => {
  const page = await blank(t, helpers);
  for (const backend of ["cpu", "gpu"]) {
    const [last, ...failures] = await page.evaluate(async ([backend, raw]) => {
      const encoder = await (await import("texkiln")).createEncoder({ backend });
      const [photo, cancel] = [globalThis.pixels(raw), new AbortController()];
      const encode = (source, options) => encoder.encode(source, { format: "bc1", quality: "realtime", ...options });
      const failures = [
        encode("/fixtures/none.png?key=secret"),
        encode(new File(["not an image"], "leaf.png")),
        encode({ ...photo, width: 33 }),
        encode({ data: new Uint8Array(), width: 0, height: 0 }),
        encode(7),
        encode(photo, { format: "bc9" }),
        encode(photo, { format: "uastc" }),
        encode(photo, { quality: "fast\nsrgb" }),
        encode(photo, { signal: cancel.signal }),
      ].map(globalThis.failure);
      cancel.abort();
      const results = [globalThis.hex(await encode(photo)), ...(await Promise.all(failures))];
      encoder.close();
      return [...results, await globalThis.failure(encode(photo))];
    }, [backend, plain(PHOTO)]);
    const causes = [
      /^Error: \/fixtures\/none.png: HTTP 404$/, /leaf.png: the file is damaged/, /33x32 RGBA pixels take 4224 bytes/, /0x0/,
      /^TypeError: a source is/, /bc9/, /cannot encode uastc/, /quality/, /^AbortError/, /closed/,
    ];
    for (const [index, cause] of causes.entries()) assert.match(failures[index], cause);
    assert.deepEqual(last, commandLevels(PHOTO, "-f bc1 -q realtime"));
  }
});

test("after the device is lost, auto goes on with the CPU and gpu says why it cannot", async (t) => {
  const page = await blank(t, helpers);
  const found = await page.evaluate(async (raw) => {
    const [{ createEncoder }, device] = [await import("texkiln"), await globalThis.newDevice()];
    const [auto, gpu] = [await createEncoder({ device }), await createEncoder({ device, backend: "gpu" })];
    const encode = (encoder) => encoder.encode(globalThis.pixels(raw), { format: "bc1", quality: "realtime" });
    const [before, during] = [await encode(auto), encode(auto)];
    device.destroy();
    const results = [before, await during, await encode(auto)];
    const failures = [encode(gpu), auto.encodeTexture(globalThis.pixels(raw))].map(globalThis.failure);
    return [results.map(({ backend }) => backend), results.map(globalThis.hex), await Promise.all(failures)];
  }, plain(PHOTO));
  assert.deepEqual(found[0], ["gpu", "cpu", "cpu"]);
  assert.deepEqual(found[1], Array(3).fill(commandLevels(PHOTO, "-f bc1 -q realtime")));
  for (const failure of found[2]) assert.match(failure, /the GPU device was lost/);
});
