// Draws a GLB, lit from one side so that a wrong normal map shows.

import * as three from "three";
import { MeshoptDecoder } from "../../node_modules/three/examples/jsm/libs/meshopt_decoder.module.js";
import { GLTFLoader } from "../../node_modules/three/examples/jsm/loaders/GLTFLoader.js";
import { KTX2Loader } from "../../node_modules/three/examples/jsm/loaders/KTX2Loader.js";

const renderer = new three.WebGLRenderer({ preserveDrawingBuffer: true });
renderer.setSize(innerWidth, innerHeight);
document.body.append(renderer.domElement);
const ktx2 = new KTX2Loader().setTranscoderPath("/node_modules/three/examples/jsm/libs/basis/").detectSupport(renderer);
const loader = new GLTFLoader().setKTX2Loader(ktx2).setMeshoptDecoder(MeshoptDecoder);

/**
 * @param {ArrayBuffer} file
 * @param {number} [time] If given, its first animation is played up to this second.
 */
globalThis.show = async (file, time) => {
  const { scene, animations } = await loader.parseAsync(file, "");
  if (time !== undefined) {
    const mixer = new three.AnimationMixer(scene);
    mixer.clipAction(animations[0]).play();
    mixer.update(time);
  }
  const [camera, light] = [new three.PerspectiveCamera(30), new three.DirectionalLight(0xffffff, 3)];
  camera.position.set(0, 0, 4.5);
  light.position.set(1, 1, 1);
  renderer.render(new three.Scene().add(scene, light), camera);
};
