// The layer of the npm package, where it is `texkiln/maplibre`.

export { TexkilnLayer } from "../../web/src/maplibre/index.js";
