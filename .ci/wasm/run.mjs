import assert from "node:assert";
import { readFileSync } from "node:fs";

const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]));

// Enough for the default wait policy to go through each of its periods several times.
const phases = 1000;
const total = (3 * 3 * phases * (phases - 1)) / 2;
assert.strictEqual(instance.exports.run(phases), total);
assert.strictEqual(instance.exports.coordinate(phases), total);
assert.strictEqual(instance.exports.wait_alone(phases), Math.floor(phases / 128));
console.log(`${phases} phases passed on WebAssembly`);
