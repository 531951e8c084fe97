// The package's main entry. The integrations are `texkiln/three` and `texkiln/maplibre`.

export { createEncoder } from "./encoder.js";

/** @typedef {import("./encoder.js").Encoder} Encoder */
/** @typedef {import("./encoder.js").EncoderOptions} EncoderOptions */
/** @typedef {import("./encoder.js").Encoded} Encoded */
/** @typedef {import("./settings.js").EncodeOptions} EncodeOptions */
/** @typedef {import("./settings.js").Format} Format */
/** @typedef {import("./pixels.js").Source} Source */
