import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target", "web/dist"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "prefer-const": "error", "max-len": ["error", 125] } },
  { files: ["{src,examples,web,tests/web}/**/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["{scripts,tests}/**/*.{js,mjs}"], languageOptions: { globals: globals.node } },
];
