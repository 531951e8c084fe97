// The demo's model: a GLB with ordinary PNG images, which the plugin compresses as it loads.

import * as THREE from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { RoomEnvironment } from "three/addons/environments/RoomEnvironment.js";
import { GLTFExporter } from "three/addons/exporters/GLTFExporter.js";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { TexkilnLoader, texkilnPlugin } from "../src/three.js";
import { element, memoryText, showError, showFigures } from "./panel.js";

const frame = element("model");
const renderer = new THREE.WebGLRenderer({ antialias: true });
renderer.setPixelRatio(devicePixelRatio);
renderer.toneMapping = THREE.NeutralToneMapping;
frame.append(renderer.domElement);
const [scene, camera] = [new THREE.Scene(), new THREE.PerspectiveCamera(35, 1, 0.01, 100)];
scene.background = new THREE.Color(0x2a2d33);
scene.environment = new THREE.PMREMGenerator(renderer).fromScene(new RoomEnvironment(), 0, 0.1, 100, { size: 64 }).texture;
camera.position.set(0.6, 0.5, 1.6);
const draw = () => renderer.render(scene, camera);
new OrbitControls(camera, renderer.domElement).addEventListener("change", draw);
new ResizeObserver(() => {
  renderer.setSize(frame.clientWidth, frame.clientHeight);
  camera.aspect = frame.clientWidth / frame.clientHeight;
  camera.updateProjectionMatrix();
  draw();
}).observe(frame);

const models = new GLTFLoader().register(texkilnPlugin(new TexkilnLoader(renderer)));

/** @param {ArrayBuffer} file */
async function show(file) {
  const start = performance.now();
  const { scene: model, parser } = await models.parseAsync(file, "");
  const milliseconds = performance.now() - start;
  const box = new THREE.Box3().setFromObject(model);
  model.position.sub(box.getCenter(new THREE.Vector3()));
  const holder = new THREE.Group().add(model);
  holder.scale.setScalar(1.2 / box.getSize(new THREE.Vector3()).length());
  scene.clear().add(holder);
  draw();

  /** @type {THREE.Texture[]} */
  const textures = await parser.getDependencies("texture");
  const images = new Map(textures.filter(Boolean).map((texture) => [texture.source, texture.mipmaps]));
  const levels = /** @type {THREE.CompressedTextureMipmap[]} */ ([...images.values()].flat());
  const bytes = levels.reduce((sum, { data }) => sum + data.length, 0);
  showFigures("model", {
    Images: String(images.size),
    "GPU memory": memoryText(bytes, levels.reduce((sum, { width, height }) => sum + 4 * width * height, 0)),
    "Encode time": `${milliseconds.toFixed(0)} ms, with decoding the images and reading the model`,
  });
  showError("model", "");
  frame.ariaBusy = "false";
}

async function sampleModel() {
  const images = new THREE.TextureLoader().setPath("../../fixtures/");
  const [map, normalMap] = await Promise.all([images.loadAsync("photo.png"), images.loadAsync("normal.png")]);
  map.colorSpace = THREE.SRGBColorSpace;
  const mesh = new THREE.Mesh(new THREE.BoxGeometry(), new THREE.MeshStandardMaterial({ map, normalMap, roughness: 0.4 }));
  return /** @type {ArrayBuffer} */ (await new GLTFExporter().parseAsync(mesh, { binary: true }));
}

const chooser = /** @type {HTMLInputElement} */ (element("file"));
const fail = (/** @type {unknown} */ error) => showError("model", error);
chooser.onchange = () => chooser.files?.[0]?.arrayBuffer().then(show).catch(fail);
sampleModel().then(show).catch(fail);
