// Shows a service's first source. The page's query may set `service`, `source`, `format` and `globe`.

import { Map as MapLibre } from "maplibre-gl";
import { fetchJson } from "../../src/tool/serve/page/tiles.js";
import { TexkilnLayer } from "./texkiln-layer.js";

const query = new URLSearchParams(location.search);
const caption = /** @type {HTMLElement} */ (document.querySelector("footer"));

try {
  /** @type {{sources: {id: string, tilejson: string, bounds: [number, number, number, number]}[]}} */
  const { sources } = await fetchJson(`${query.get("service") ?? "http://127.0.0.1:8080"}/catalog`);
  const source = sources.find(({ id }) => id === query.get("source")) ?? sources[0];
  const layer = await TexkilnLayer.load({ id: "tiles", url: source.tilejson, format: query.get("format") ?? undefined });

  const map = new MapLibre({
    container: "map",
    style: { version: 8, sources: {}, layers: [], projection: { type: query.has("globe") ? "globe" : "mercator" } },
    bounds: source.bounds,
    attributionControl: false,
  });
  await map.once("load");
  map.addLayer(layer);
  map.on("render", () => (map.getContainer().ariaBusy = String(!layer.settled)));
  caption.textContent = [source.id, layer.format, layer.tileJson.attribution].filter(Boolean).join(" · ");
} catch (error) {
  caption.textContent = `${error}. Is texkiln serve running?`;
}
