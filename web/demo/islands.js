// Draws JPEG tiles of made-up islands, so that the demo needs no server of tiles.

const SIDE = 256;
/** A height, and the colour from there up. */
const PALETTE = [
  [-1, 14, 40, 84], [-0.08, 28, 92, 140], [0, 96, 176, 190], [0.004, 222, 206, 160], [0.04, 92, 140, 72],
  [0.22, 52, 96, 56], [0.38, 128, 116, 100], [0.55, 250, 250, 250], [2, 255, 255, 255],
];

/** From -0.5 to 0.5. @param {number} x @param {number} y */
function hash(x, y) {
  const mixed = Math.imul(x ^ Math.imul(y, 0x27d4eb2f), 0x85ebca6b);
  return Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) / 2 ** 32;
}

/** Value noise. @param {number} x @param {number} y */
function noise(x, y) {
  const [left, top] = [Math.floor(x), Math.floor(y)];
  const ease = (/** @type {number} */ t) => t * t * (3 - 2 * t);
  const across = ease(x - left);
  const above = hash(left, top) * (1 - across) + hash(left + 1, top) * across;
  const below = hash(left, top + 1) * (1 - across) + hash(left + 1, top + 1) * across;
  return above + (below - above) * ease(y - top);
}

/** @param {number} z @param {number} x @param {number} y */
export function islandTile(z, x, y) {
  const [image, step] = [new ImageData(SIDE, SIDE), 1 / (SIDE * 2 ** z)];
  const height = (/** @type {number} */ column, /** @type {number} */ row) => {
    let sum = 0;
    for (let octave = 0, cells = 8; octave < z + 5; octave++, cells *= 2) {
      sum += noise((x * SIDE + column) * step * cells, (y * SIDE + row) * step * cells) * 0.55 ** octave;
    }
    return sum;
  };
  for (let row = 0; row < SIDE; row++) {
    for (let column = 0, west = height(-1, row); column < SIDE; column++) {
      const here = height(column, row);
      const band = Math.max(PALETTE.findIndex(([from]) => from > here), 1);
      const [low, high] = [PALETTE[band - 1], PALETTE[band]];
      const [part, light] = [(here - low[0]) / (high[0] - low[0]), here > 0 ? 1 + (here - west) / step / 150 : 1];
      for (let channel = 0; channel < 3; channel++) {
        image.data[4 * (row * SIDE + column) + channel] = light * (low[channel + 1] * (1 - part) + high[channel + 1] * part);
      }
      image.data[4 * (row * SIDE + column) + 3] = 255;
      west = here;
    }
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: SIDE, height: SIDE });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas.toDataURL("image/jpeg", 0.9);
}
