// The entry `texkiln/three`: loads ordinary images, and those of glTF files, as compressed textures.

import * as THREE from "three";
import { createEncoder } from "./encoder.js";
import { ASTC_BLOCKS } from "./tiles/formats.js";

/** @import {GLTFParser} from "three/addons/loaders/GLTFLoader.js" */
/** @import {Encoded, Encoder} from "./encoder.js" */
/** @import {EncodeOptions} from "./settings.js" */
/** A WebGLRenderer, or a WebGPURenderer after its `init`. @typedef {{getContext(): unknown, backend?: object}} Renderer */

/** three.js's constant for each format but ASTC. @type {Record<string, THREE.CompressedPixelFormat>} */
const FORMATS = {
  bc1: THREE.RGBA_S3TC_DXT1_Format,
  bc3: THREE.RGBA_S3TC_DXT5_Format,
  bc4: THREE.RED_RGTC1_Format,
  bc5: THREE.RED_GREEN_RGTC2_Format,
  bc7: THREE.RGBA_BPTC_Format,
  etc2: THREE.RGB_ETC2_Format,
  etc2a: THREE.RGBA_ETC2_EAC_Format,
  eacr: THREE.R11_EAC_Format,
  eacrg: THREE.RG11_EAC_Format,
  pvrtc2: THREE.RGBA_PVRTC_2BPPV1_Format,
  pvrtc4: THREE.RGBA_PVRTC_4BPPV1_Format,
};

/** The textures of a glTF material that hold sRGB colours. All others hold data. */
const COLOR_SLOT = /^(baseColor|emissive|diffuse|specularGlossiness|\w+Color)Texture$/;
const [GLTF_NEAREST, GLTF_REPEAT] = [9728, 10497];

/** @param {THREE.CompressedTexture} texture @param {Encoded} encoded @param {EncodeOptions} options */
function fill(texture, { format, width, height, levels }, { colorSpace, alpha }) {
  // The ASTC constants follow each other in this order.
  const block = ASTC_BLOCKS.indexOf(format.replace("astc", ""));
  const constant = block < 0 ? FORMATS[format] : THREE.RGBA_ASTC_4x4_Format + block;
  if (!constant) throw new Error(`three.js has no ${format} textures`);
  texture.format = /** @type {THREE.CompressedPixelFormat} */ (constant);
  texture.image = { width, height };
  texture.mipmaps = levels.map((data, level) => ({
    data,
    width: Math.max(width >> level, 1),
    height: Math.max(height >> level, 1),
  }));
  if (levels.length === 1) texture.minFilter = THREE.LinearFilter;
  if (colorSpace === "linear" || /^(bc[45]|eac)/.test(format)) texture.colorSpace = THREE.NoColorSpace;
  texture.premultiplyAlpha = alpha === "premultiply";
  texture.needsUpdate = true;
}

/**
 * Takes the place of `TextureLoader`. Its textures are sRGB, have mips and are flipped as that loader's are,
 * unless the options say otherwise.
 * @extends {THREE.Loader<THREE.CompressedTexture>}
 */
export class TexkilnLoader extends THREE.Loader {
  #encoder;
  #options;
  #ownsEncoder;

  /**
   * @param {Renderer} renderer
   * @param {EncodeOptions & {encoder?: Encoder}} [options] By default the loader starts an encoder of its own.
   * @param {THREE.LoadingManager} [manager]
   */
  constructor(renderer, { encoder, ...options } = {}, manager = undefined) {
    super(manager);
    const { device } = /** @type {{device?: GPUDevice}} */ (renderer.backend ?? {});
    const target = device ? { device } : { gl: /** @type {WebGL2RenderingContext} */ (renderer.getContext()) };
    this.#encoder = encoder ? Promise.resolve(encoder) : createEncoder(target);
    this.#ownsEncoder = !encoder;
    this.#options = options;
  }

  /**
   * @param {string} url
   * @param {(texture: THREE.CompressedTexture) => void} [onLoad]
   * @param {(event: ProgressEvent) => void} [onProgress]
   * @param {(error: unknown) => void} [onError]
   * @param {EncodeOptions} [options] For this image alone.
   * @returns {THREE.CompressedTexture} It is empty until the image is there.
   */
  load(url, onLoad, onProgress, onError, options) {
    /** @type {EncodeOptions} */
    const all = { mips: true, fit: "blocks", flipY: true, ...this.#options, ...options };
    const texture = new THREE.CompressedTexture([], 0, 0);
    texture.colorSpace = THREE.SRGBColorSpace;
    const files = new THREE.FileLoader(this.manager).setResponseType("blob").setPath(this.path);
    files.setRequestHeader(this.requestHeader).setWithCredentials(this.withCredentials);
    const encode = async () => {
      const file = new File([/** @type {any} */ (await files.loadAsync(url, onProgress))], url.replace(/[?#,].*/s, ""));
      fill(texture, await (await this.#encoder).encode(file, all), all);
      return texture;
    };
    const fail = (/** @type {unknown} */ error) => {
      (onError ?? console.error)(error);
      this.manager.itemError(url);
    };
    this.manager.itemStart(url);
    encode().then(onLoad, fail).finally(() => this.manager.itemEnd(url));
    return texture;
  }

  /** Stops the loader's own encoder. Its textures stay. */
  dispose() {
    if (this.#ownsEncoder) this.#encoder.then((encoder) => encoder.close());
  }
}

/**
 * A plugin for `GLTFLoader.register`, which compresses a model's images, each for its use in the materials. It leaves
 * alone those that are KTX2, or are sampled without filtering, as palettes and pixel art are.
 * @param {TexkilnLoader} loader
 */
export function texkilnPlugin(loader) {
  return (/** @type {GLTFParser} */ parser) => {
    // Every image passes through here, those of the WebP and AVIF extensions too.
    const loadTextureImage = parser.loadTextureImage.bind(parser);
    parser.loadTextureImage = (textureIndex, sourceIndex, stock) => {
      const sampler = parser.json.samplers?.[parser.json.textures[textureIndex].sampler] ?? {};
      const isLeft = stock !== parser.textureLoader || sampler.magFilter === GLTF_NEAREST;
      if (isLeft) return loadTextureImage(textureIndex, sourceIndex, stock);
      const edges = (sampler.wrapS ?? GLTF_REPEAT) === GLTF_REPEAT ? "wrap" : "clamp";
      /** @type {EncodeOptions} */
      const options = { ...useOf(parser.json, sourceIndex), edges, flipY: false };
      /** @type {(url: string, onLoad: (texture: THREE.Texture) => void, _: undefined, onError: () => void) => void} */
      const load = (url, onLoad, _, onError) => {
        loader.load(url, onLoad, undefined, (error) => {
          console.warn(`texkiln leaves image ${sourceIndex} uncompressed: ${error}`);
          new THREE.TextureLoader(parser.options.manager).load(url, onLoad, undefined, onError);
        }, options);
      };
      return loadTextureImage(textureIndex, sourceIndex, /** @type {any} */ ({ load }));
    };
    return { name: "texkiln" };
  };
}

/** How the materials use an image. @param {any} gltf @param {number} image @returns {EncodeOptions} */
function useOf(gltf, image) {
  const shows = (/** @type {any} */ texture) =>
    [texture, ...Object.values(texture?.extensions ?? {})].some((holder) => holder?.source === image);
  /** The names under which part of a material refers to the image. @type {(part: any) => string[]} */
  const slots = (part) => Object.entries(part ?? {}).flatMap(([name, value]) => {
    if (name.endsWith("Texture")) return shows(gltf.textures[value?.index]) ? [name] : [];
    return typeof value === "object" ? slots(value) : [];
  });
  /** @type {{slot: string, alphaMode: string}[]} */
  const uses = (gltf.materials ?? []).flatMap((/** @type {any} */ material) =>
    slots(material).map((slot) => ({ slot, alphaMode: material.alphaMode ?? "OPAQUE" })));
  const isOpacity = (/** @type {typeof uses[0]} */ use) => use.slot === "baseColorTexture" && use.alphaMode !== "OPAQUE";
  return {
    colorSpace: uses.some(({ slot }) => COLOR_SLOT.test(slot)) ? "srgb" : "linear",
    alpha: uses.length && uses.every(isOpacity) ? "keep" : "data",
  };
}
