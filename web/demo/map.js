// The demo's map. The page's query may set `tiles` and `bits`.

import { Map as MapLibre } from "maplibre-gl";
import { TexkilnLayer } from "../src/maplibre/index.js";
import { islandTile } from "./islands.js";
import { element, memoryText, showError, showFigures } from "./panel.js";

const query = new URLSearchParams(location.search);
const [address, bits] = [query.get("tiles") ?? "", query.get("bits") ?? "8"];
const { elements } = document.forms[0];
/** @type {HTMLInputElement} */ (elements.namedItem("tiles")).value = address;
/** @type {HTMLSelectElement} */ (elements.namedItem("bits")).value = bits;

const islands = { tiles: ["islands:{z}/{x}/{y}"], tileSize: 256, maxzoom: 12, attribution: "Made-up islands" };
const source = !address ? islands : /\{\w+\}/.test(address) ? { tiles: [address], tileSize: 256 } : { url: address };

try {
  const layer = await TexkilnLayer.load({ id: "tiles", source, format: bits === "4" ? ["bc1", "etc2"] : [] });
  const { bounds } = layer.tileJson;
  const map = new MapLibre({
    container: "map",
    style: { version: 8, sources: {}, layers: [] },
    ...(bounds ? { bounds: /** @type {[number, number, number, number]} */ (bounds) } : { zoom: 2 }),
    transformRequest: (url) => {
      const [, z, x, y] = /^islands:(\d+)\/(\d+)\/(\d+)$/.exec(url) ?? [];
      return { url: z ? islandTile(Number(z), Number(x), Number(y)) : url };
    },
  });
  map.on("error", ({ error }) => showError("map", error));
  await map.once("load");
  map.setZoom(Math.max(map.getZoom(), layer.tileJson.minzoom));
  map.addLayer(layer);
  map.on("render", () => {
    const { costs } = layer;
    const sum = (/** @type {"wire" | "memory" | "encode"} */ key) => costs.reduce((all, cost) => all + (cost[key] ?? 0), 0);
    const pixels = costs.reduce((all, cost) => all + cost.texels, 0);
    showFigures("map", {
      Tiles: `${costs.length} as ${layer.format}, ${Math.round(sum("wire") / 1024)} KiB on the wire`,
      "GPU memory": memoryText(sum("memory"), 4 * pixels),
      "Encode time": `${(sum("encode") / (costs.length || 1)).toFixed(1)} ms a tile, in a worker`,
    });
    element("map").ariaBusy = String(!layer.settled);
  });
} catch (error) {
  showError("map", error);
}
