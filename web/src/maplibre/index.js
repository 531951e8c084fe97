// The entry `texkiln/maplibre`.

export { TexkilnLayer } from "./layer.js";

/** @typedef {import("./layer.js").LayerOptions} LayerOptions */
