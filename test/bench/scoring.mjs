// What scoring costs from a summary in high dimensions: node test/bench/scoring.mjs [DIMENSION]
// The method spends its budget on a standard normal and holds the exact answer, which needs the most draws to score.
import { runCell } from "../../dist/harness/cell/run-cell.js";
import { toJson } from "../../dist/harness/records/record.js";

const dim = Number(process.argv[2] ?? 20_000);
const BUDGET = 20_000;
const filled = (value) => new Float64Array(dim).fill(value);

function standardNormal(points, logDensity, gradient) {
  for (let i = 0; i < logDensity.length; i++) {
    let squares = 0;
    for (let j = i * dim; j < (i + 1) * dim; j++) squares += points[j] * points[j];
    logDensity[i] = -0.5 * (squares + dim * Math.log(2 * Math.PI));
  }
  if (gradient) for (let j = 0; j < points.length; j++) gradient[j] = -points[j];
  return { logDensity, gradient };
}

let [evaluations, draws] = [0, 0];
const model = {
  kind: "posterior",
  target: {
    dim,
    evaluate(points, logDensity, gradient) {
      evaluations += logDensity.length;
      standardNormal(points, logDensity, gradient);
    },
  },
  parameterNames: Array.from({ length: dim }, (_, j) => `x[${j + 1}]`),
  constrain: (points) => points.slice(),
  reference: () => ({ unavailable: "it has a summary" }),
  summary: () => ({
    moments: { mean: filled(0), variance: filled(1), varianceOfSquare: filled(2), ess: 1e12 },
    logNormaliser: { value: 0, se: 0 },
  }),
};
const exact = {
  dim,
  sample(count, rng) {
    draws += count;
    return rng.normals(new Float64Array(count * dim));
  },
  evaluate: (points) => standardNormal(points, new Float64Array(points.length / dim), new Float64Array(points.length)),
  normaliser: () => ({ status: "sound", value: 0, se: 0, estimates: [] }),
  toJSON: () => ({ family: "exact" }),
};
function* fit(meter) {
  const points = new Float64Array(20 * dim);
  while (meter.remaining > 0) {
    meter.logDensity(points);
    yield { approximation: () => exact };
  }
}

const record = runCell({
  cell: { target: "normal", method: "exact", options: {}, budget: BUDGET, repeat: 1, seed: 1, accounting: "strict" },
  key: "",
  source: { label: "normal", fingerprint: "", load: () => model },
  method: { name: "exact", fit },
  provenance: {},
  builtIn: true,
});
if (record.status !== "ok") throw new Error(record.error);
console.table({
  "evaluations for scoring": evaluations - BUDGET,
  "draws from the fit": draws,
  b2: record.metrics.b2.value,
  "its floor": record.metrics.b2Floor,
  "CPU seconds": process.cpuUsage().user / 1e6,
  "peak memory, MB": record.cost.peakMemoryMb,
  "record, kB": toJson(record).length / 1000,
});
