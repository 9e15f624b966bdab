import assert from "node:assert";
import { openSync, readFileSync } from "node:fs";
import { WASI } from "node:wasi";

const [program, log] = process.argv.slice(2);
const wasi = new WASI({ version: "preview1", stderr: openSync(log, "w") });
const imports = { wasi_snapshot_preview1: wasi.wasiImport };
const { instance } = await WebAssembly.instantiate(readFileSync(program), imports);

// A panic is a trap here.
assert.throws(() => wasi.start(instance), WebAssembly.RuntimeError);
const stderr = readFileSync(log, "utf8");
assert.match(stderr, /^about to park\n.*`wait_timeout` needs a timer thread.*Use `wait_or_cancel`/s);
console.log("on WASI without threads, `wait_timeout` points to `wait_or_cancel`");
