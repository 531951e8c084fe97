// Reads a PMTiles file from static hosting. It is loaded only for a layer that has one.

import { decompress as unzstd } from "fzstd";
import { Compression, FetchSource, PMTiles, SharedPromiseCache, TileType, tileIdToZxy } from "pmtiles";
import { authorization } from "../tiles/fetch.js";
import { isKtx2, readTexture } from "../tiles/ktx2.js";

/** @import {Fetched} from "../tiles/fetch.js" */
/** @import {TileId} from "../tiles/store.js" */
/** @import {TileJson} from "./source.js" */
/** Gives nothing for a missing tile. @typedef {(id: TileId, signal: AbortSignal) => Promise<Fetched | undefined>} Archive */

/** The most levels of directories that PMTiles allows. */
const DEEPEST_DIRECTORY = 4;

/** @param {ArrayBuffer} bytes @param {Compression} compression */
async function decompress(bytes, compression) {
  if (compression === Compression.Zstd) return unzstd(new Uint8Array(bytes)).slice().buffer;
  if (compression !== Compression.Gzip && compression !== Compression.Brotli) return bytes;
  const format = /** @type {CompressionFormat} */ (compression === Compression.Gzip ? "gzip" : "brotli");
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream(format))).arrayBuffer();
}

/** @param {PMTiles} file */
async function firstTile(file) {
  const header = await file.getHeader();
  let [offset, length] = [header.rootDirectoryOffset, header.rootDirectoryLength];
  for (let depth = 0; depth < DEEPEST_DIRECTORY; depth++) {
    const [entry] = await file.cache.getDirectory(file.source, offset, length, header);
    if (!entry) break;
    if (entry.runLength) return (await file.getZxy(...tileIdToZxy(entry.tileId)))?.data;
    [offset, length] = [header.leafDirectoryOffset + entry.offset, entry.length];
  }
  return undefined;
}

/** @param {string} url @param {string} [token] @returns {Promise<{tileJson: TileJson, archive: Archive}>} */
export async function openArchive(url, token) {
  const source = new FetchSource(url, new Headers(authorization(token)));
  const file = new PMTiles(source, new SharedPromiseCache(100, true, decompress), decompress);
  const header = await file.getHeader();
  if (header.tileType === TileType.Mvt) throw new Error("it holds vector tiles");
  const { attribution } = /** @type {TileJson} */ (await file.getMetadata().catch(() => ({})));
  const bounds = [header.minLon, header.minLat, header.maxLon, header.maxLat];
  /** @type {TileJson} */
  const tileJson = { minzoom: header.minZoom, maxzoom: header.maxZoom, attribution };
  // A writer that knows no bounds leaves them at zero.
  if (bounds.some(Boolean)) tileJson.bounds = bounds;

  // PMTiles has no type for textures, so a tile has to say.
  const sample = header.tileType === TileType.Unknown && (await firstTile(file));
  if (sample) {
    if (!isKtx2(sample)) throw new Error("its tiles are neither images nor KTX2 files");
    const { format, levels } = readTexture(sample, unzstd);
    Object.assign(tileJson, { baked: true, formats: [format], tileSize: levels[0].width });
  }
  return {
    tileJson,
    archive: async ({ z, x, y }, signal) => {
      const tile = await file.getZxy(z, x, y, signal);
      return tile && { file: tile.data, wire: tile.data.byteLength };
    },
  };
}
