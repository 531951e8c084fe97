// Prints, as JSON, what ktx-parse finds in the KTX2 file on standard input.
import { readFileSync } from "node:fs";
import { read } from "ktx-parse";

const { levels, dataFormatDescriptor, ...header } = read(new Uint8Array(readFileSync(0)));
console.log(JSON.stringify({
  ...header,
  descriptor: dataFormatDescriptor[0],
  levels: levels.map((level) => Buffer.from(level.levelData).toString("hex")),
}));
