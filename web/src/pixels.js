// Turns a caller's source into RGBA pixels, with the browser's own image decoders.

/** @import {Settings} from "./settings.js" */
/** Rows of RGBA from the top, not premultiplied. @typedef {{data: Uint8Array, width: number, height: number}} Pixels */
/**
 * An ImageBitmap should be made with `premultiplyAlpha: "none"`, or its translucent colours have already lost bits.
 * @typedef {string | URL | Blob | ImageBitmap | {data: Uint8Array | Uint8ClampedArray, width: number, height: number}}
 *   Source
 */
/** A source that is the encoder's own, so that a worker may take it. @typedef {Blob | ImageBitmap | Pixels} Input */

/** @type {ImageBitmapOptions} */
const AS_STORED = { premultiplyAlpha: "none", colorSpaceConversion: "none" };

/** @param {unknown} value @returns {value is ImageBitmap} */
export const isBitmap = (value) => typeof ImageBitmap !== "undefined" && value instanceof ImageBitmap;

/**
 * Fetches or copies a source. The copy is begun at once, so the caller may go on to change or close its own.
 * @param {Source} source
 * @param {AbortSignal} [signal]
 * @returns {Promise<Input>}
 */
export async function acquire(source, signal) {
  if (typeof source === "string" || source instanceof URL) {
    const response = await fetch(source, { signal });
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    return response.blob();
  }
  if (source instanceof Blob) return source;
  if (isBitmap(source)) return createImageBitmap(source, AS_STORED);
  const { data, width, height } = source ?? {};
  if (!ArrayBuffer.isView(data) || data.BYTES_PER_ELEMENT !== 1) {
    throw new TypeError("a source is a URL, a Blob, an ImageBitmap, or {data, width, height} with 8-bit RGBA data");
  }
  if (data.length !== 4 * width * height) {
    throw new RangeError(`${width}x${height} RGBA pixels take ${4 * width * height} bytes, and data has ${data.length}`);
  }
  return { data: new Uint8Array(data), width, height };
}

/** Frees an input that will not be read. @param {Input} input */
export function release(input) {
  if (isBitmap(input)) input.close();
}

/** @param {Input} input @param {Settings} settings @returns {Promise<ImageBitmap | Pixels>} */
export async function decode(input, { colorSpace }) {
  if (!(input instanceof Blob)) return input;
  if (typeof createImageBitmap === "undefined") {
    throw new Error("this runtime has no image decoder, so decode the file and pass {data, width, height}");
  }
  // As in the command, a colour profile applies to colours and not to data.
  const colorSpaceConversion = colorSpace === "srgb" ? "default" : "none";
  return createImageBitmap(input, { ...AS_STORED, colorSpaceConversion }).catch((cause) => {
    throw new Error("the file is damaged, or is no image that this browser can decode", { cause });
  });
}

/**
 * Gives the pixels to encode, and the settings that are left once `flipY` and `opaqueFormat` are applied.
 * @param {Input} input
 * @param {Settings} settings
 * @returns {Promise<[Pixels, Settings]>}
 */
export async function readPixels(input, settings) {
  const image = await decode(input, settings);
  try {
    const pixels = isBitmap(image) ? readBitmap(image) : image;
    const left = { ...settings, format: formatFor(pixels, settings), opaqueFormat: undefined, flipY: false };
    return [settings.flipY ? flipped(pixels) : pixels, left];
  } finally {
    release(image);
  }
}

/** Whether `formatFor` has a choice to make. @param {Settings} settings */
export const dependsOnAlpha = ({ format, opaqueFormat }) => Boolean(opaqueFormat) || format === "etc2";

/**
 * As in the command, ETC2 gets its one bit of alpha for an image with holes.
 * @param {Pixels} pixels
 * @param {Settings} settings
 */
function formatFor({ data }, { format, opaqueFormat }) {
  if (opaqueFormat && !hasAlphaBelow(data, 255)) return opaqueFormat;
  return format === "etc2" && hasAlphaBelow(data, 128) ? "etc2a1" : format;
}

/** @param {Uint8Array} data @param {number} limit */
function hasAlphaBelow(data, limit) {
  for (let alpha = 3; alpha < data.length; alpha += 4) {
    if (data[alpha] < limit) return true;
  }
  return false;
}

/** @param {Pixels} pixels */
function flipped({ data, width, height }) {
  const [rows, stride] = [new Uint8Array(data.length), 4 * width];
  for (let y = 0; y < height; y++) rows.set(data.subarray(y * stride, (y + 1) * stride), (height - 1 - y) * stride);
  return { data: rows, width, height };
}

/** @param {ImageBitmap} bitmap @returns {Pixels} */
function readBitmap(bitmap) {
  const { width, height } = bitmap;
  const canvas = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  if (!canvas) throw new Error(`the browser cannot hold a canvas of ${width}x${height}`);
  canvas.drawImage(bitmap, 0, 0);
  const data = new Uint8Array(canvas.getImageData(0, 0, width, height).data.buffer);
  // A 2D canvas is the quicker, but it premultiplies, which loses the colours of translucent pixels.
  if (hasAlphaBelow(data, 255)) readWithWebGl(bitmap, data);
  return { data, width, height };
}

/** @type {WebGL2RenderingContext | null | undefined} */
let reader;

/** @param {ImageBitmap} bitmap @param {Uint8Array} data */
function readWithWebGl(bitmap, data) {
  if (!reader || reader.isContextLost()) reader = new OffscreenCanvas(1, 1).getContext("webgl2", { antialias: false });
  const gl = reader;
  if (!gl) throw new Error("an image with transparency is read through WebGL 2, which is not available");
  const [texture, framebuffer] = [gl.createTexture(), gl.createFramebuffer()];
  gl.bindTexture(gl.TEXTURE_2D, texture);
  gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA8, gl.RGBA, gl.UNSIGNED_BYTE, bitmap);
  gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
  gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, texture, 0);
  gl.readPixels(0, 0, bitmap.width, bitmap.height, gl.RGBA, gl.UNSIGNED_BYTE, data);
  const error = gl.getError();
  gl.deleteFramebuffer(framebuffer);
  gl.deleteTexture(texture);
  if (error) throw new Error(`WebGL cannot read an image of ${bitmap.width}x${bitmap.height} (error ${error})`);
}
