import assert from "node:assert";
import { readFileSync } from "node:fs";

const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]));
assert.strictEqual(instance.exports.run(5), 3 * 3 * (0 + 1 + 2 + 3 + 4));
assert.strictEqual(instance.exports.coordinate(5), 3 * 3 * (0 + 1 + 2 + 3 + 4));
console.log("5 phases passed on WebAssembly");
