// Makes a WebGL texture of a tile.

import { needsWholeBlocks } from "./formats.js";

/** @typedef {"premultiplied" | "straight" | "premultiplied in linear light"} Alpha */
/** @typedef {{format: string, alpha: Alpha, levels: {width: number, height: number, blocks: Uint8Array}[]}} BlockPicture */
/** @typedef {{bitmap: ImageBitmap, alpha: Alpha, mips: boolean}} BitmapPicture */
/** @typedef {BlockPicture | BitmapPicture} Picture */
/**
 * `memory` is in bytes.
 * @typedef {{texture: WebGLTexture, alpha: Alpha, levels: number, texels: number, memory: number}} Uploaded
 */

/**
 * Decodes an image file, to be shown uncompressed.
 * @param {ArrayBuffer} file
 * @param {{mips: boolean, premultiply: boolean}} options
 * @returns {Promise<BitmapPicture>}
 */
export async function decodePicture(file, { mips, premultiply }) {
  const premultiplyAlpha = premultiply ? "premultiply" : "none";
  const bitmap = await createImageBitmap(new Blob([file]), { premultiplyAlpha }).catch(() => {
    throw new Error("the tile is damaged, or is no image that this browser can decode");
  });
  return { bitmap, mips, alpha: premultiply ? "premultiplied" : "straight" };
}

/**
 * Leaves the texture bound.
 * @param {WebGL2RenderingContext} gl
 * @param {Picture} picture
 * @param {Map<string, number>} glFormats The formats that the context samples.
 * @returns {Uploaded}
 */
export function upload(gl, picture, glFormats) {
  const { width, height } = "bitmap" in picture ? picture.bitmap : picture.levels[0];
  if ("format" in picture && !glFormats.has(picture.format)) throw new Error(`this browser cannot sample ${picture.format}`);
  if ("format" in picture && needsWholeBlocks(picture.format) && (width % 4 || height % 4)) {
    throw new Error(`WebGL takes ${picture.format} only in sides that are multiples of 4`);
  }
  const texture = gl.createTexture();
  gl.bindTexture(gl.TEXTURE_2D, texture);
  let [levels, texels, memory] = [1, 0, 0];
  if ("bitmap" in picture) {
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, picture.bitmap);
    picture.bitmap.close();
    if (picture.mips) {
      gl.generateMipmap(gl.TEXTURE_2D);
      levels += Math.floor(Math.log2(Math.max(width, height)));
    }
  } else {
    levels = picture.levels.length;
    for (const [level, { width, height, blocks }] of picture.levels.entries()) {
      gl.compressedTexImage2D(gl.TEXTURE_2D, level, Number(glFormats.get(picture.format)), width, height, 0, blocks);
      memory += blocks.length;
    }
  }
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAX_LEVEL, levels - 1);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, levels > 1 ? gl.LINEAR_MIPMAP_NEAREST : gl.LINEAR);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
  for (let level = 0; level < levels; level++) texels += Math.max(width >> level, 1) * Math.max(height >> level, 1);
  return { texture, alpha: picture.alpha, levels, texels, memory: "bitmap" in picture ? 4 * texels : memory };
}
