import { setImmediate } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { routine } from "../../../numerics/linear-algebra/openblas.ts";
import { loadLibrary } from "../../../platform/native/ffi.ts";
import { wheelLibrary } from "../../../platform/native/wheels.ts";

test("a library outlives a garbage collection, so koffi never unloads it", async () => {
  const library = new WeakRef(loadLibrary(wheelLibrary("stanli")));
  await setImmediate();
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
  expect(library.deref()).toBeDefined();
});

test("OpenBLAS runs on one thread", () => {
  expect(routine("openblas_get_num_threads", "")()()).toBe(1);
});
