// The compressed formats of WebGL. The files of this folder depend on nothing else, since the service's
// viewer is built from them too.

/** @typedef {{name: string, glFormat: number}} TextureFormat */

/** In the order of their numbers in Vulkan. */
export const ASTC_BLOCKS = "4x4 5x4 5x5 6x5 6x6 8x5 8x6 8x8 10x5 10x6 10x8 10x10 12x10 12x12".split(" ");
const [S3TC, ETC, PVRTC] = ["s3tc", "etc", "pvrtc"].map((name) => `WEBGL_compressed_texture_${name}`);

/**
 * A name, its extension, its constant there, and its Vulkan numbers. The best come first: those with full alpha,
 * then the other colour formats, and last those of one or two channels.
 * @type {[string, string, string, number[]][]}
 */
const FORMATS = [
  ["bc7", "EXT_texture_compression_bptc", "RGBA_BPTC_UNORM_EXT", [145, 146]],
  ...ASTC_BLOCKS.map((block, index) => /** @type {[string, string, string, number[]]} */ ([
    `astc${block}`, "WEBGL_compressed_texture_astc", `RGBA_ASTC_${block}_KHR`, [157 + 2 * index, 158 + 2 * index],
  ])),
  ["etc2a", ETC, "RGBA8_ETC2_EAC", [151, 152]],
  ["bc3", S3TC, "RGBA_S3TC_DXT5_EXT", [137, 138]],
  ["pvrtc4", PVRTC, "RGBA_PVRTC_4BPPV1_IMG", [1000054001, 1000054005]],
  ["pvrtc2", PVRTC, "RGBA_PVRTC_2BPPV1_IMG", [1000054000, 1000054004]],
  ["bc1", S3TC, "RGBA_S3TC_DXT1_EXT", [131, 132, 133, 134]],
  ["etc2a1", ETC, "RGB8_PUNCHTHROUGH_ALPHA1_ETC2", [149, 150]],
  ["etc2", ETC, "RGB8_ETC2", [147, 148]],
  ["bc5", "EXT_texture_compression_rgtc", "RED_GREEN_RGTC2_EXT", [141]],
  ["eacrg", ETC, "RG11_EAC", [155]],
  ["bc4", "EXT_texture_compression_rgtc", "RED_RGTC1_EXT", [139]],
  ["eacr", ETC, "R11_EAC", [153]],
];

export const FORMAT_NAMES = FORMATS.map(([name]) => name);

/**
 * The formats among `offered` that this context can sample, the best first.
 *
 * None is an sRGB format: a map is blended and shown as stored, and WebGL has no sRGB PVRTC.
 * @param {WebGL2RenderingContext} gl
 * @param {string[]} offered
 * @returns {TextureFormat[]}
 */
export function usableFormats(gl, offered) {
  return FORMATS.filter(([name]) => offered.includes(name)).flatMap(([name, extensionName, constant]) => {
    const extension = gl.getExtension(extensionName) ?? gl.getExtension(`WEBKIT_${extensionName}`);
    return extension ? [{ name, glFormat: extension[`COMPRESSED_${constant}`] }] : [];
  });
}

/** @param {number} vkFormat */
export const nameOfVulkanFormat = (vkFormat) => FORMATS.find((format) => format[3].includes(vkFormat))?.[0];

/** Whether WebGL takes the format only in sides that are multiples of 4. @param {string} name */
export const needsWholeBlocks = (name) => name.startsWith("bc");

/** The bytes of one level. @param {string} name @param {number} width @param {number} height */
export function levelBytes(name, width, height) {
  const [across, down] = name.startsWith("astc") ? name.slice(4).split("x").map(Number) : [name === "pvrtc2" ? 8 : 4, 4];
  const fewest = name.startsWith("pvrtc") ? 2 : 1;
  const blockBytes = /^(pvrtc.|bc1|bc4|etc2|etc2a1|eacr)$/.test(name) ? 8 : 16;
  return blockBytes * Math.max(Math.ceil(width / across), fewest) * Math.max(Math.ceil(height / down), fewest);
}
