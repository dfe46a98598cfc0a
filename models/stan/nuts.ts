import { ffi } from "../../platform/native/ffi.ts";
import type { NoReference, Reference } from "../target.ts";
import type { StanData } from "./data.ts";
import { MODEL_SEED } from "./instance.ts";
import type { Program } from "./program.ts";
import { compile, dataText, messageBuffer, messageIn, stanli } from "./stanli.ts";

const CHAINS = 4;
const KEPT = 2500;
/** The second attempt takes smaller steps and keeps fewer of them. Only there are a few divergences borne. */
const ATTEMPTS = [
  { warmup: 1000, thin: 2, delta: 0.9, divergences: 0 },
  { warmup: 2000, thin: 5, delta: 0.99, divergences: 5 },
];
/** What 10,000 draws must meet to stand as a reference. */
const BOUNDS = { maxRhat: 1.01, minEss: 1000 };

// The layouts of stanli's capi.h.
const SAMPLER_COLUMNS = 7;
const SUMMARY = { width: 10, bulkEss: 7, tailEss: 8, rhat: 9 };
const REPORT = { width: 4, divergences: 2 };
const SAMPLE_OPTIONS = {
  seed: "uint32_t",
  chains: "int",
  chainId: "int",
  warmup: "int",
  samples: "int",
  thin: "int",
  delta: "double",
  maxDepth: "int",
  saveWarmup: "int",
  initRadius: "double",
  inits: "void *",
  threads: "int",
};
const METRIC_OPTIONS_BYTES = 48;
const SAMPLE = `int stanli_sample_multi_metric(void *, void *, void *, int, void *, void *, void *, void *, void *,
  void *, void *, void *, void *, void *, size_t)`;

type Checks = NonNullable<Reference["checks"]>;

/** Stan's own rank-normalised split R-hat and its bulk and tail ESS, at their worst over the coordinates. */
export function convergence(draws: Float64Array, chains: number, dim: number): Omit<Checks, "divergences"> {
  const summary = new Float64Array(dim * SUMMARY.width);
  const summarise = stanli().bind("int stanli_summary_stats(void *, int64_t, int64_t, int64_t, void *)");
  if (summarise(draws, chains, Math.floor(draws.length / dim / chains), dim, summary) !== 0) summary.fill(Number.NaN);
  const worst = { maxRhat: 0, minEss: Infinity };
  for (let at = 0; at < summary.length; at += SUMMARY.width) {
    worst.maxRhat = Math.max(worst.maxRhat, summary[at + SUMMARY.rhat]);
    worst.minEss = Math.min(worst.minEss, summary[at + SUMMARY.bulkEss], summary[at + SUMMARY.tailEss]);
  }
  return worst;
}

function shortcomings({ maxRhat, minEss, divergences }: Checks, mostDivergences: number): string[] {
  return [
    maxRhat <= BOUNDS.maxRhat ? "" : `R-hat is ${maxRhat.toFixed(3)}, above ${BOUNDS.maxRhat}`,
    minEss >= BOUNDS.minEss ? "" : `ESS is ${minEss.toFixed(0)}, below ${BOUNDS.minEss}`,
    divergences <= mostDivergences ? "" : `${divergences} transitions diverged`,
  ].filter(Boolean);
}

/** One run of the sampler: its unconstrained draws, or why there are none. */
function sample(model: bigint, attempt: (typeof ATTEMPTS)[number], deadline: number): Reference | string {
  const [library, koffi] = [stanli(), ffi()];
  const count = (name: string): number => Number(library.bind(`int64_t stanli_${name}(void *)`)(model));
  const dim = count("n_unconstrained");
  const layout = koffi.struct(SAMPLE_OPTIONS);
  const options = Buffer.alloc(layout.size);
  library.bind("void stanli_sample_opts_init(void *)")(options);
  const settings = { ...attempt, seed: 1, chains: CHAINS, samples: KEPT * attempt.thin, saveWarmup: 0, threads: 1 };
  koffi.encode(options, layout, { ...koffi.decode(options, layout), ...settings });
  const metric = Buffer.alloc(METRIC_OPTIONS_BYTES);
  library.bind("void stanli_metric_opts_init(void *)")(metric);
  const rows = CHAINS * Number(library.bind("int64_t stanli_n_stored_draws(void *)")(options));

  const draws = new Float64Array(rows * dim);
  const statistics = new Float64Array(rows * SAMPLER_COLUMNS);
  const reports = new BigInt64Array(CHAINS * REPORT.width);
  const [stopped, message] = [new Int32Array(1), messageBuffer()];
  const poll = koffi.register(() => Number(Date.now() > deadline), koffi.pointer(koffi.proto("int", ["void *"])));
  const progress = [null, null, poll, null, stopped];
  const failed = library.bind(SAMPLE)(
    ...[model, options, metric, 0, draws, statistics, null, ...progress, reports, message, message.length],
  );
  koffi.unregister(poll);
  if (stopped[0]) return "it took too long; give draws=nuts to let it finish";
  if (failed) return messageIn(message);

  const counts = Array.from({ length: CHAINS }, (_, chain) => reports[chain * REPORT.width + REPORT.divergences]);
  const divergences = Number(counts.reduce((a, b) => a + b));
  return { draws, source: "nuts", chains: CHAINS, checks: { ...convergence(draws, CHAINS, dim), divergences } };
}

/** Draws from Stan's NUTS in stanli's unconstrained space, if they pass their checks within `seconds`. */
export function runNuts(program: Program, data: StanData, seconds: number): Reference | NoReference {
  const library = stanli();
  const refuse = (why: string): NoReference => ({
    unavailable: `NUTS made no usable reference draws (${why}); supply your own with --draws FILE`,
  });
  const message = messageBuffer();
  const construct = library.bind(
    "void *stanli_model_new_with_opts(const char *, const char *, void *, void *, size_t)",
  );
  // The seed, the threads of a chain, and no fast mathematics.
  const model = construct(compile(program), dataText(data), Int32Array.of(MODEL_SEED, 1, 0), message, message.length);
  if (!model) return refuse(messageIn(message));
  const deadline = Date.now() + 1000 * seconds;
  try {
    let faults: string[] = [];
    for (const attempt of ATTEMPTS) {
      const run = sample(model, attempt, deadline);
      if (typeof run === "string") return refuse([...faults, run].join("; "));
      faults = shortcomings(run.checks as Checks, attempt.divergences);
      if (faults.length === 0) return run;
    }
    return refuse(faults.join("; "));
  } finally {
    library.bind("void stanli_model_free(void *)")(model);
  }
}
