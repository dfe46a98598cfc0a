import { createRequire } from "node:module";
import type * as Koffi from "koffi";
import { missingDependency } from "./missing-dependency.ts";

export type NativeLibrary = ReturnType<typeof Koffi.load>;

// koffi unloads a library when it is collected, and unloading Stan can deadlock.
const held = new Map<string, NativeLibrary>();
let configured: typeof Koffi | undefined;

/** koffi, loaded on first use. Native code runs on koffi's own stack, which is too small for Stan by default. */
export function ffi(): typeof Koffi {
  if (!configured) {
    configured = createRequire(import.meta.url)("koffi") as typeof Koffi;
    configured.config({ ...configured.config(), sync_stack_size: 16 * 2 ** 20 });
  }
  return configured;
}

/** A sound library that cannot be loaded without another. Its message says which, and what to do. */
export class MissingDependency extends Error {}

/** Loads a shared library and holds it until the process exits. */
export function loadLibrary(path: string): NativeLibrary {
  let library = held.get(path);
  if (!library) {
    try {
      library = ffi().load(path);
    } catch (error) {
      const why = missingDependency(path, error);
      throw why ? new MissingDependency(why) : error;
    }
    held.set(path, library);
  }
  return library;
}
