// What WebGPU and WebGL devices can sample.

import { usableFormats } from "./tiles/formats.js";

/** @import {Format} from "./settings.js" */

/** The best format with alpha of each family, and the WebGPU feature that has it. @type {[Format, GPUFeatureName][]} */
const FAMILIES = [
  ["bc7", "texture-compression-bc"],
  ["astc4x4", "texture-compression-astc"],
  ["etc2a", "texture-compression-etc2"],
];

/** WebGPU's names. Those of one or two channels have no sRGB form. @type {Record<string, string>} */
const WEBGPU_NAMES = {
  bc1: "bc1-rgba-unorm",
  bc3: "bc3-rgba-unorm",
  bc4: "bc4-r-unorm",
  bc5: "bc5-rg-unorm",
  bc7: "bc7-rgba-unorm",
  etc2: "etc2-rgb8unorm",
  etc2a1: "etc2-rgb8a1unorm",
  etc2a: "etc2-rgba8unorm",
  eacr: "eac-r11unorm",
  eacrg: "eac-rg11unorm",
};

/** @param {Format} format @param {"srgb" | "linear"} colorSpace */
export function webGpuFormat(format, colorSpace) {
  const name = format.startsWith("astc") ? `astc-${format.slice(4)}-unorm` : WEBGPU_NAMES[format];
  if (!name) throw new Error(`WebGPU has no ${format} textures`);
  return /** @type {GPUTextureFormat} */ (colorSpace === "srgb" && /rgb|astc/.test(name) ? `${name}-srgb` : name);
}

/** Opens a device with every kind of compression that it has. @param {boolean} acceptsSoftware */
export async function requestDevice(acceptsSoftware) {
  const adapter = await globalThis.navigator?.gpu?.requestAdapter();
  if (!adapter || (adapter.info?.isFallbackAdapter && !acceptsSoftware)) return undefined;
  const requiredFeatures = FAMILIES.map(([, feature]) => feature).filter((feature) => adapter.features.has(feature));
  return adapter.requestDevice({ requiredFeatures });
}

/**
 * The best format that a context or else a device samples, if it has any. With neither, it asks a new WebGL
 * context, and where there is none, as in Node, it gives BC7.
 * @param {{gl?: WebGL2RenderingContext, device?: GPUDevice}} target
 * @returns {Format | undefined}
 */
export function bestFormat({ gl, device }) {
  if (gl) return /** @type {Format} */ (usableFormats(gl, ["bc7", "astc4x4", "etc2a", "bc3"]).at(0)?.name);
  if (device) return FAMILIES.find(([, feature]) => device.features.has(feature))?.[0];
  const probe = typeof OffscreenCanvas !== "undefined" && new OffscreenCanvas(1, 1).getContext("webgl2");
  if (!probe) return "bc7";
  const format = bestFormat({ gl: probe });
  probe.getExtension("WEBGL_lose_context")?.loseContext();
  return format;
}
