import type { Meter, Step } from "../../fitting/method.ts";
import type { MeanField } from "../../fitting/start/mean-field.ts";
import { pickRows, row } from "../../numerics/linear-algebra/matrix.ts";
import type { Random } from "../../numerics/random/random.ts";
import { variance } from "../../numerics/statistics/descriptive.ts";
import { TriangularMap } from "../../triangular/map/map.ts";
import type { Structure } from "../../triangular/structure/ordering.ts";
import { refitLayer } from "../../triangular/training/elimination.ts";
import { fitMap } from "../../triangular/training/fit-map.ts";
import type { ChainDraws } from "../draws.ts";
import { AUTO } from "./settings.ts";

export interface FittedMap {
  map: TriangularMap;
  structure: Structure;
  elbo: number;
  kl: number;
}

/** A map that is close enough for chains, or the closest that was reached before the fit stalled. */
export function* fitLoosely(meter: Meter, rng: Random, start?: MeanField): Generator<Step, FittedMap> {
  const { share, mostEvaluations, eachDimension, tolerance, stalled, rough } = AUTO.map;
  const allowance = Math.min(Math.max(mostEvaluations, eachDimension * meter.dim), share * meter.remaining);
  let best: FittedMap | undefined;
  let stalls = 0;
  let leftAtStart: number | undefined;
  for (const { map, structure, batch } of fitMap(meter, rng, { allowance, tolerance, mostLayers: 1, start })) {
    const { elbo, elboSe, kl } = batch;
    const higher = !best || elbo > best.elbo + Math.max(0.5, 3 * elboSe);
    stalls = higher || kl < stalled.share * (best?.kl ?? 0) ? 0 : stalls + 1;
    // One draw far down a neck can spoil the estimate of the KL, but not that of the ELBO.
    if (!best || kl < best.kl || elbo > best.elbo) best = { map, structure, elbo, kl };
    const shown = best.map;
    yield { approximation: () => shown };
    leftAtStart ??= meter.remaining;
    if (stalls >= stalled.steps || (best.kl < rough.kl && leftAtStart - meter.remaining > rough.evaluations)) break;
  }
  return best as FittedMap;
}

/** The map refitted to the target's scores at chains' draws, if that brings it much closer at the last chain's. */
export function refitToDraws(
  meter: Meter,
  fitted: FittedMap,
  { draws, statistics, length }: ChainDraws,
): FittedMap | undefined {
  const { region, neglected, worthTrying } = AUTO.refit;
  const used = draws.rows - length;
  const count = Math.min(AUTO.refit.draws, used);
  if (meter.remaining < count || count === 0) return undefined;
  const rows = Array.from({ length: count }, (_, i) => Math.floor((i * used) / count));
  const points = pickRows(draws, rows).data;
  const { map, structure } = fitted;
  const batch = {
    data: { count, points: map.toColumns(points), scores: map.toColumns(meter.evaluate(points).gradient) },
    emphasis: new Float64Array(count).fill(1),
  };
  let [layer] = map.layers;
  for (const growth of ["experts", "polynomials"] as const) {
    ({ layer } = refitLayer(layer, batch, structure, { region, enough: neglected / map.dim, growth }));
  }
  const refitted = new TriangularMap(map.order, [layer]);
  const [before, after] = [map, refitted].map((candidate) => {
    const { logDensity } = candidate.evaluate(draws.data.subarray(used * draws.cols));
    return variance(logDensity.map((logQ, i) => row(statistics, used + i)[0] - logQ));
  });
  return after < worthTrying * (before || Infinity)
    ? { ...fitted, map: refitted, kl: Math.min(fitted.kl, after / 2) }
    : undefined;
}
