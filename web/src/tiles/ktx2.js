// Reads a tile that is a KTX2 file of one two-dimensional image.

import { levelBytes, nameOfVulkanFormat } from "./formats.js";

/** @import {BlockPicture} from "./upload.js" */

const [NO_SUPERCOMPRESSION, ZSTD] = [0, 2];
const [HEADER_BYTES, LEVEL_ENTRY_BYTES] = [80, 24];
const LONGEST_SIDE = 16384;
/** In the data format descriptor. */
const [SRGB_TRANSFER, PREMULTIPLIED_FLAG] = [2, 1];

/** @param {ArrayBuffer} file */
export const isKtx2 = (file) => file.byteLength >= 4 && new DataView(file).getUint32(0, true) === 0x58544bab;

/** @param {ArrayBuffer} file */
export const isZstd = (file) => file.byteLength >= HEADER_BYTES && new DataView(file).getUint32(44, true) === ZSTD;

/**
 * @param {ArrayBuffer} file
 * @param {(frame: Uint8Array, output: Uint8Array) => Uint8Array} [unzstd]
 * @returns {BlockPicture}
 */
export function readTexture(file, unzstd) {
  if (!isKtx2(file)) throw new Error("the tile is not a KTX2 file");
  const part = (/** @type {number} */ offset, /** @type {number} */ length) => {
    if (offset + length > file.byteLength) throw new Error("the KTX2 file is truncated");
    return new Uint8Array(file, offset, length);
  };
  const word = (/** @type {number} */ offset) => new DataView(file, part(offset, 4).byteOffset).getUint32(0, true);
  const [format, supercompression] = [nameOfVulkanFormat(word(12)), word(44)];
  if (!format) throw new Error(`WebGL cannot sample the tile's format, which Vulkan numbers ${word(12)}`);
  if (supercompression !== NO_SUPERCOMPRESSION && !(supercompression === ZSTD && unzstd)) {
    throw new Error(`the tile has supercompression scheme ${supercompression}, which is not read here`);
  }
  const [width, height, count] = [word(20), word(24), Math.max(word(40), 1)];
  const longest = Math.max(width, height);
  if (!width || !height || longest > LONGEST_SIDE || 2 ** (count - 1) > longest || word(28) || word(32) || word(36) !== 1) {
    throw new Error("the KTX2 file is not one two-dimensional image of a size that WebGL takes");
  }
  const levels = Array.from({ length: count }, (_, level) => {
    const size = { width: Math.max(width >> level, 1), height: Math.max(height >> level, 1) };
    const [entry, length] = [HEADER_BYTES + LEVEL_ENTRY_BYTES * level, levelBytes(format, size.width, size.height)];
    const stored = part(word(entry), word(entry + 8));
    if ((supercompression ? word(entry + 16) : stored.length) !== length) {
      throw new Error(`level ${level} of the KTX2 file should have ${length} bytes`);
    }
    return { ...size, blocks: supercompression && unzstd ? unzstd(stored, new Uint8Array(length)) : stored };
  });
  const [transfer, flags] = part(word(48) + 14, 2);
  const premultiplied = transfer === SRGB_TRANSFER ? "premultiplied in linear light" : "premultiplied";
  return { format, levels, alpha: flags & PREMULTIPLIED_FLAG ? premultiplied : "straight" };
}
