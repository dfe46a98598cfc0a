import { errorMessage, InputError } from "../../platform/messages/input-error.ts";
import { loadLibrary, MissingDependency, type NativeLibrary } from "../../platform/native/ffi.ts";
import { wheelLibrary } from "../../platform/native/wheels.ts";

type Routine = (...args: unknown[]) => number;

let library: NativeLibrary | undefined;

function openblas(): NativeLibrary {
  if (!library) {
    // Cells run a process a core. The variable keeps OpenBLAS from starting its threads as it loads.
    process.env.OPENBLAS_NUM_THREADS = "1";
    const path = wheelLibrary("openblas");
    try {
      loadLibrary(path).func("void scipy_openblas_set_num_threads(int)")(1);
    } catch (error) {
      if (error instanceof MissingDependency) throw new InputError(`cannot load ${path}: ${error.message}`);
      throw new InputError(
        `cannot use ${path} as OpenBLAS (${errorMessage(error)}); it must be scipy-openblas32's library for this machine`,
      );
    }
    library = loadLibrary(path);
  }
  return library;
}

const C_TYPES: Record<string, string> = { i: "int", c: "char", d: "double", f: "float", p: "void *" };

/**
 * An OpenBLAS routine, bound when first asked for. `signature` has a letter an argument: int, char, double, float or
 * pointer. Nothing is checked here, so callers check every length first.
 */
export function routine(name: string, signature: string): () => Routine {
  let bound: Routine | undefined;
  const parameters = [...signature].map((letter) => C_TYPES[letter]);
  return () => {
    bound ??= openblas().func(`scipy_${name}`, name.startsWith("cblas") ? "void" : "int", parameters) as Routine;
    return bound;
  };
}

/** The version and the kernels in use, as in "OpenBLAS 0.3.34 DYNAMIC_ARCH Haswell". */
export function blasVersion(): string {
  return String(openblas().func("const char *scipy_openblas_get_config()")()).replace(/\s+/g, " ");
}
