// What a caller may ask of one encode, with the defaults filled in.

/**
 * @typedef {"bc1" | "bc3" | "bc4" | "bc5" | "bc7" | "etc2" | "etc2a1" | "etc2a" | "eacr" | "eacrg" |
 *   "pvrtc4" | "pvrtc2" | `astc${number}x${number}`} Format
 */
/**
 * Each means what the command's flag of that name does.
 * @typedef {object} EncodeOptions
 * @property {Format} [format] The encoder's own by default.
 * @property {Format} [opaqueFormat] Used instead for an image with no transparency.
 * @property {"realtime" | "fast" | "balanced" | "best"} [quality] `fast` by default.
 * @property {boolean} [mips]
 * @property {"srgb" | "linear"} [colorSpace] `srgb` by default.
 * @property {"keep" | "premultiply" | "data"} [alpha] `keep` by default.
 * @property {"wrap" | "clamp"} [edges] `wrap` by default.
 * @property {"none" | "blocks"} [fit] `blocks` scales the image up to whole blocks.
 * @property {boolean} [flipY]
 * @property {AbortSignal} [signal]
 */
/** @typedef {Required<Omit<EncodeOptions, "signal" | "opaqueFormat">> & {opaqueFormat?: Format}} Settings */

/**
 * @param {EncodeOptions} options
 * @param {Format} format
 * @param {"none" | "blocks"} fit
 * @returns {Settings}
 */
export function withDefaults(options, format, fit) {
  return {
    format: options.format ?? format,
    opaqueFormat: options.opaqueFormat,
    quality: options.quality ?? "fast",
    mips: Boolean(options.mips),
    colorSpace: options.colorSpace ?? "srgb",
    alpha: options.alpha ?? "keep",
    edges: options.edges ?? "wrap",
    fit: options.fit ?? fit,
    flipY: Boolean(options.flipY),
  };
}
