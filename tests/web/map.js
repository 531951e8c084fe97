// Two maps side by side for the layer's tests: MapLibre's own raster layer on the left, and texkiln's on the right.

import { Map as MapLibre } from "maplibre-gl";
import { TexkilnLayer } from "texkiln/maplibre";

document.body.style.display = "flex";

async function newMap(view, background, projection) {
  const container = document.body.appendChild(document.createElement("div"));
  container.style.cssText = "width: 50vw; height: 100vh";
  const layers = [{ id: "ground", type: "background", paint: { "background-color": background } }];
  const style = { version: 8, sources: {}, layers, projection: { type: projection } };
  const map = new MapLibre({ container, style, attributionControl: false, ...view });
  await map.once("load");
  return map;
}

export class Pair {
  errors = [];

  static async show({ source, options = {}, view = {}, background = "#808080", projection = "mercator" }) {
    const pair = new Pair();
    pair.maps = [await newMap(view, background, projection), await newMap(view, background, projection)];
    const [theirs, ours] = pair.maps;
    theirs.on("error", () => {});
    ours.on("error", ({ error }) => pair.errors.push(error.message));
    const paint = { "raster-opacity": options.opacity ?? 1 };
    theirs.addLayer({ id: "tiles", type: "raster", source: { type: "raster", ...source }, paint });
    pair.layer = await TexkilnLayer.load({ id: "tiles", ...(options.url ? {} : { source }), ...options });
    ours.addLayer(pair.layer);
    await pair.settle();
    return pair;
  }

  /** Draws one frame of each. */
  frame() {
    return Promise.all(this.maps.map((map) => map.triggerRepaint() ?? map.once("render")));
  }

  async settle() {
    do await this.frame();
    while (!this.layer.settled || !this.maps[0].areTilesLoaded());
    await new Promise((resolve) => setTimeout(resolve, 350));
    await this.frame();
  }

  jump(view) {
    for (const map of this.maps) map.jumpTo(view);
    return this.frame();
  }
}
