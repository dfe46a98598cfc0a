import { resolve } from "node:path";
import { errorMessage, InputError } from "../../platform/messages/input-error.ts";
import { notice } from "../../platform/messages/notice.ts";
import { ffi, loadLibrary, type NativeLibrary } from "../../platform/native/ffi.ts";

/**
 * The BridgeStan C ABI. The two calls on the hot path take addresses as plain numbers, which koffi passes faster than
 * it does typed arrays.
 */
const PROTOTYPES = {
  construct: "void *bs_model_construct(const char *, unsigned int, void *)",
  destruct: "void bs_model_destruct(void *)",
  freeError: "void bs_free_error_msg(void *)",
  info: "const char *bs_model_info(void *)",
  dim: "int bs_param_unc_num(void *)",
  count: "int bs_param_num(void *, bool, bool)",
  names: "const char *bs_param_names(void *, bool, bool)",
  coordinateNames: "const char *bs_param_unc_names(void *)",
  logDensity: "int bs_log_density(uintptr_t, bool, bool, uintptr_t, uintptr_t, uintptr_t)",
  gradient: "int bs_log_density_gradient(uintptr_t, bool, bool, uintptr_t, uintptr_t, uintptr_t, uintptr_t)",
  constrain: "int bs_param_constrain(void *, bool, bool, void *, void *, void *, void *)",
  unconstrain: "int bs_param_unconstrain(void *, void *, void *, void *)",
  constructRng: "void *bs_rng_construct(unsigned int, void *)",
  destructRng: "void bs_rng_destruct(void *)",
  setPrinter: "int bs_set_print_callback(void *, void *)",
};

type NativeFunction = ReturnType<NativeLibrary["func"]>;

/** A model may print at each of a million evaluations. */
const MOST_PRINTED_LINES = 20;
/** A model's `reject` may quote a whole array. */
const LONGEST_MESSAGE = 2000;

/** BridgeStan before 2.7 quotes the whole of the data ahead of its reason for refusing them. */
function shortened(message: string): string {
  const reason = message.replace(/^construct\([\s\S]*, \d+\) failed with (?:exception: )?/, "").trim();
  if (reason.length <= LONGEST_MESSAGE) return reason;
  return `${reason.slice(0, LONGEST_MESSAGE / 2)} … ${reason.slice(-LONGEST_MESSAGE / 2)}`;
}

/** A shared library that speaks the BridgeStan ABI: a compiled model, or stanli. */
export class StanLibrary {
  private static readonly opened = new Map<string, StanLibrary>();
  readonly path: string;
  readonly native: NativeLibrary;
  /** Where a failed call leaves its `char *`. */
  readonly errorSlot = new BigUint64Array(1);
  private readonly bound = new Map<string, NativeFunction>();
  private printed = 0;
  private unprinted = "";
  private overheard: string | undefined;

  static open(path: string): StanLibrary {
    const library = StanLibrary.opened.get(resolve(path)) ?? new StanLibrary(path);
    StanLibrary.opened.set(resolve(path), library);
    return library;
  }

  private constructor(path: string) {
    this.path = path;
    // Cells run a process a core, and the print callback must not be called from another thread.
    process.env.STAN_NUM_THREADS = "1";
    try {
      // A bare name would be looked for on the system's library path.
      this.native = loadLibrary(resolve(path));
    } catch (error) {
      throw new InputError(
        `cannot load ${path}: ${errorMessage(error).replace(/^Failed to load shared library: /, "")}`,
      );
    }
    this.checkVersion();
    this.capturePrinting();
  }

  /** A function of the ABI, bound when first needed, since older libraries lack the later ones. */
  func(name: keyof typeof PROTOTYPES): NativeFunction {
    return this.bind(PROTOTYPES[name]);
  }

  bind(prototype: string): NativeFunction {
    let bound = this.bound.get(prototype);
    if (!bound) {
      const symbol = /(\w+)\(/.exec(prototype)?.[1] ?? prototype;
      if (!this.has(symbol)) throw new InputError(`${this.path} lacks the function ${symbol}`);
      bound = this.native.func(prototype);
      this.bound.set(prototype, bound);
    }
    return bound;
  }

  /** The message of the call that has just failed. This is the one place that frees it. */
  takeError(): string {
    const pointer = this.errorSlot[0];
    if (pointer === 0n) return "Stan gave no reason";
    this.errorSlot[0] = 0n;
    const message = ffi().decode.string(pointer);
    this.func("freeError")(pointer);
    return shortened(message);
  }

  /** Runs `work`, and gives what Stan printed meanwhile instead of showing it. */
  overhearing<T>(work: () => T): { result: T; printed: string } {
    this.overheard = "";
    try {
      return { result: work(), printed: this.overheard };
    } finally {
      this.overheard = undefined;
    }
  }

  /** BridgeStan's version, which it exports as three variables. */
  version(): string {
    const parts = ["major", "minor", "patch"].map((part) => `bs_${part}_version`).filter((name) => this.has(name));
    return parts.map((name) => ffi().decode.int(this.native.symbol(name))).join(".");
  }

  private has(symbol: string): boolean {
    try {
      return Boolean(this.native.symbol(symbol));
    } catch {
      return false;
    }
  }

  private checkVersion(): void {
    if (this.has("bs_major_version")) {
      if (this.version().split(".")[0] === "2") return;
      throw new InputError(`${this.path} was built with BridgeStan ${this.version()}; build it with BridgeStan 2`);
    }
    if (this.has("bs_construct") || this.has("construct")) {
      throw new InputError(`${this.path} was built with BridgeStan 1.x; build it again with BridgeStan 2`);
    }
    throw new InputError(`${this.path} is not a BridgeStan 2 model: it lacks bs_major_version`);
  }

  /** Left alone, Stan's `print` writes to the process's own stdout, in among the data. */
  private capturePrinting(): void {
    if (!this.has("bs_set_print_callback")) return;
    const koffi = ffi();
    const print = (text: bigint, length: number): void => {
      if (length === 0) return;
      if (this.overheard !== undefined) this.overheard += koffi.decode.string(text, length);
      else if (this.printed <= MOST_PRINTED_LINES) this.show(koffi.decode.string(text, length));
    };
    const callback = koffi.register(print, koffi.pointer(koffi.proto("void", ["void *", "size_t"])));
    if (this.func("setPrinter")(callback, this.errorSlot) !== 0) this.takeError();
  }

  private show(text: string): void {
    const lines = (this.unprinted + text).split("\n");
    this.unprinted = lines.pop() ?? "";
    for (const line of lines) {
      if (this.printed < MOST_PRINTED_LINES) notice(`Stan prints: ${line}`);
      else if (this.printed === MOST_PRINTED_LINES) notice("Stan prints more, which is not shown");
      this.printed++;
    }
  }
}
