// Requests for tiles and their descriptions, with errors that say what the server did.

/**
 * A tile's file, which is empty for a tile that holds nothing. `encode` is the milliseconds that a service spent on it.
 * @typedef {{file: ArrayBuffer, wire: number, encode?: number}} Fetched
 */

/** @param {string} [token] @returns {Record<string, string>} */
export function authorization(token) {
  return token ? { authorization: `Bearer ${token}` } : {};
}

/** The service's own message as an error, whose cause is any `Retry-After`. @param {Response} response */
async function failure(response) {
  const body = await response.json().catch(() => ({}));
  return new Error(body?.message ?? `HTTP ${response.status}`, { cause: response.headers.get("retry-after") });
}

/**
 * Fetches the catalogue or a TileJSON document.
 * @param {string} url
 * @param {string} [token]
 */
export async function fetchJson(url, token) {
  const response = await fetch(url, { headers: authorization(token) });
  if (!response.ok) throw await failure(response);
  return response.json();
}

/** @param {string} url @param {RequestInit} init @returns {Promise<Fetched | undefined>} Nothing for a missing tile. */
export async function fetchTile(url, init) {
  const response = await fetch(url, init);
  if (response.status === 404) return undefined;
  if (!response.ok) throw await failure(response);
  const file = await response.arrayBuffer();
  const encode = /encode;dur=([\d.]+)/.exec(response.headers.get("server-timing") ?? "");
  const wire = Number(response.headers.get("content-length")) || file.byteLength;
  return { file, wire, encode: encode ? Number(encode[1]) : undefined };
}
