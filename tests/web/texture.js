// Draws a texture file over the whole page, as three.js's own loaders give it.

import * as three from "three";
import { DDSLoader } from "../../node_modules/three/examples/jsm/loaders/DDSLoader.js";
import { KTX2Loader } from "../../node_modules/three/examples/jsm/loaders/KTX2Loader.js";

const renderer = new three.WebGLRenderer({ preserveDrawingBuffer: true });
renderer.setSize(innerWidth, innerHeight);
document.body.append(renderer.domElement);
const ktx2 = new KTX2Loader().setTranscoderPath("/node_modules/three/examples/jsm/libs/basis/").detectSupport(renderer);
const loaders = { ktx2, dds: new DDSLoader(), png: new three.TextureLoader() };

/**
 * @param {number[]} bytes
 * @param {keyof loaders} container
 * @param {boolean} isNormalMap If so, it bends the light on a glossy surface.
 */
globalThis.show = async (bytes, container, isNormalMap) => {
  const texture = await loaders[container].loadAsync(URL.createObjectURL(new Blob([new Uint8Array(bytes)])));
  texture.flipY = false;
  texture.colorSpace = isNormalMap ? three.NoColorSpace : three.SRGBColorSpace;
  const material = isNormalMap
    ? new three.MeshStandardMaterial({ normalMap: texture, color: 0x888888, roughness: 0.35 })
    : new three.MeshBasicMaterial({ map: texture, transparent: true });
  // The first row of a texture file is the top of the picture.
  const square = new three.Mesh(new three.PlaneGeometry(2, 2), material);
  square.scale.y = -1;
  const light = new three.DirectionalLight(0xffffff, 3);
  light.position.set(0.4, 0.4, 1);
  renderer.render(new three.Scene().add(square, light), new three.OrthographicCamera(-1, 1, 1, -1, -1, 1));
};
