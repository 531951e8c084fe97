// Draws a GLB, lit from one side so that a wrong normal map shows.

import * as three from "three";
import { GLTFLoader } from "../../node_modules/three/examples/jsm/loaders/GLTFLoader.js";

const renderer = new three.WebGLRenderer({ preserveDrawingBuffer: true });
renderer.setSize(innerWidth, innerHeight);
document.body.append(renderer.domElement);

/** @param {ArrayBuffer} file */
globalThis.show = async (file) => {
  const { scene } = await new GLTFLoader().parseAsync(file, "");
  const [camera, light] = [new three.PerspectiveCamera(30), new three.DirectionalLight(0xffffff, 3)];
  camera.position.set(0, 0, 4.5);
  light.position.set(1, 1, 1);
  renderer.render(new three.Scene().add(scene, light), camera);
};
