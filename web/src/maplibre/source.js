// Finds out what a layer's source is, and where each of its tiles lies.

import { fetchJson } from "../tiles/fetch.js";

/** @import {TileId} from "../tiles/store.js" */
/** @import {Archive} from "./archive.js" */
/**
 * The keys of a MapLibre raster source. They take the place of the TileJSON's own.
 * @typedef {object} RasterSource
 * @property {string} [url] A TileJSON document, a source of a texkiln service, or a PMTiles file.
 * @property {string[]} [tiles] URL templates, in place of `url`.
 * @property {number} [tileSize] A tile's side in CSS pixels.
 * @property {number} [minzoom]
 * @property {number} [maxzoom]
 * @property {number[]} [bounds]
 * @property {"xyz" | "tms"} [scheme]
 * @property {string} [attribution]
 */
/**
 * A texkiln service adds `id`, `crs` and the `formats` that it offers.
 * @typedef {Omit<RasterSource, "url"> & {id?: string, crs?: string, formats?: string[], baked?: boolean}} TileJson
 */

const SOURCE_KEYS = /** @type {const} */ (["tiles", "tileSize", "minzoom", "maxzoom", "bounds", "scheme", "attribution"]);
/** Half the width of the Web Mercator square, in metres. */
const HALF_WORLD = Math.PI * 6378137;

/** @param {string} url @param {string} [base] */
const absolute = (url, base) => new URL(url, base ?? globalThis.location?.href);

/**
 * @param {RasterSource} source
 * @param {string} [token]
 * @returns {Promise<{tileJson: TileJson, archive?: Archive}>}
 */
export async function describe({ url, tiles }, token) {
  if (!url) {
    if (!tiles?.length) throw new TypeError("a layer needs a url or tiles");
    return { tileJson: {} };
  }
  const address = absolute(url.replace(/^pmtiles:\/\//, ""));
  try {
    if (url.startsWith("pmtiles://") || address.pathname.endsWith(".pmtiles")) {
      return await (await import("./archive.js")).openArchive(address.href, token);
    }
    const tileJson = await fetchJson(address.href, token);
    if (!Array.isArray(tileJson?.tiles) || !tileJson.tiles.length) throw new Error("it is no TileJSON with tiles");
    return { tileJson };
  } catch (cause) {
    throw new Error(`${address.origin}${address.pathname}: ${/** @type {Error} */ (cause).message}`, { cause });
  }
}

/** The TileJSON with the caller's keys and the defaults. @param {TileJson} tileJson @param {RasterSource} source */
export function merged(tileJson, source) {
  /** @type {RasterSource} */
  const given = Object.fromEntries(SOURCE_KEYS.flatMap((key) => (source[key] === undefined ? [] : [[key, source[key]]])));
  // MapLibre's default is 512. A service knows its size unless it has yet to see an upstream's tile.
  return { minzoom: 0, maxzoom: 22, tileSize: tileJson.formats ? 256 : 512, ...tileJson, ...given };
}

/**
 * Whether a tile meets the bounds, which may cross the antimeridian.
 * @param {number[] | undefined} bounds
 * @param {TileId} id
 */
export function isWithin(bounds, { z, x, y }) {
  if (bounds?.length !== 4) return true;
  const [west, east] = [bounds[0], bounds[2]].map((lon) => (lon / 360 + 0.5) * 2 ** z);
  const [south, north] = [bounds[1], bounds[3]].map((lat) => {
    const radians = (Math.min(Math.max(lat, -89.9), 89.9) * Math.PI) / 180;
    return (0.5 - Math.asinh(Math.tan(radians)) / (2 * Math.PI)) * 2 ** z;
  });
  const [isPastWest, isBeforeEast] = [x + 1 > west, x < east];
  return y + 1 > north && y < south && (west <= east ? isPastWest && isBeforeEast : isPastWest || isBeforeEast);
}

/**
 * Fills in a template, with the placeholders that MapLibre has.
 * @param {string[]} templates
 * @param {TileId} id
 * @param {{scheme?: string, pixelRatio: number, base?: string}} options `base` is what a relative template starts from.
 */
export function tileUrl(templates, { z, x, y }, { scheme, pixelRatio, base }) {
  const [count, side] = [2 ** z, (2 * HALF_WORLD) / 2 ** z];
  const digit = (/** @type {number} */ bit) => ((x >> bit) & 1) + 2 * ((y >> bit) & 1);
  /** @type {Record<string, () => string | number>} */
  const placeholders = {
    z: () => z,
    x: () => x,
    y: () => (scheme === "tms" ? count - 1 - y : y),
    prefix: () => (x % 16).toString(16) + (y % 16).toString(16),
    ratio: () => (pixelRatio > 1 ? "@2x" : ""),
    quadkey: () => Array.from({ length: z }, (_, level) => digit(z - 1 - level)).join(""),
    "bbox-epsg-3857": () => [x, count - 1 - y, x + 1, count - y].map((edge) => edge * side - HALF_WORLD).join(","),
  };
  const template = templates[(x + y) % templates.length];
  const url = template.replace(/\{([\w-]+)\}/g, (whole, name) =>
    Object.hasOwn(placeholders, name) ? String(placeholders[name]()) : whole);
  return absolute(url, base && absolute(base).href).href;
}

/**
 * The template for a service's textures in a format, or with none for its originals.
 * @param {TileJson} tileJson
 * @param {string} url Where the TileJSON came from. Its query is passed on.
 * @param {Record<string, string> | undefined} parameters
 * @param {Record<string, string>} defaults Parameters that give way to the URL's.
 */
export function serviceTemplate({ id, tiles }, url, parameters, defaults) {
  const address = absolute(url);
  const name = address.pathname.split("/").at(-1) ?? "";
  const own = [name, name.replace(/\.json$/, "")].find((text) => id === undefined || decodeURIComponent(text) === id);
  const isAtService = own !== undefined && address.pathname.endsWith(`/tiles/${name}`);
  // The address that reached the service is surer than the one that it gives, which a proxy may hide.
  const [listed, listedQuery] = tiles?.[0].split("?") ?? [];
  const folder = isAtService || !listed
    ? address.origin + address.pathname.slice(0, -name.length) + (own ?? name)
    : listed.replace(/\/\{z\}.*/, "");
  const given = Object.fromEntries(new URLSearchParams(isAtService || !listed ? address.search : listedQuery));
  const query = String(new URLSearchParams({ ...(parameters && defaults), ...given, ...parameters }));
  return `${folder}/{z}/{x}/{y}.${parameters ? "ktx2" : "png"}${query && "?"}${query}`;
}
