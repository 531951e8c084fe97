// The figures and errors under each half of the page.

/** @param {string} id */
export const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {number} bytes @param {number} asRgba */
export function memoryText(bytes, asRgba) {
  const [own, plain] = [bytes, asRgba].map((size) => `${(size / 2 ** 20).toFixed(2)} MiB`);
  return `${own}, against ${plain} as RGBA`;
}

/** @param {"map" | "model"} half @param {Record<string, string>} figures */
export function showFigures(half, figures) {
  const cell = (/** @type {string} */ tag, /** @type {string} */ textContent) =>
    Object.assign(document.createElement(tag), { textContent });
  const cells = Object.entries(figures).flatMap(([name, value]) => [cell("dt", name), cell("dd", value)]);
  element(`${half}-figures`).replaceChildren(...cells);
}

/** @param {"map" | "model"} half @param {unknown} error */
export function showError(half, error) {
  element(`${half}-error`).textContent = error instanceof Error ? error.message : String(error);
}
