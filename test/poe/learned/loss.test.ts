import { expect, test } from "vitest";
import { logDensityOf } from "../../../numerics/distributions/density.ts";
import { logSumExp } from "../../../numerics/distributions/special.ts";
import { identity } from "../../../numerics/linear-algebra/matrix.ts";
import { sum } from "../../../numerics/linear-algebra/vector.ts";
import { expertFromFactor } from "../../../numerics/product-of-t/expert.ts";
import { Random } from "../../../numerics/random/random.ts";
import { Loss } from "../../../poe/learned/loss.ts";
import { Parameters } from "../../../poe/learned/parameters.ts";
import { initialProduct, pruned, withExperts } from "../../../poe/learned/seeding.ts";
import { differences, expectClose } from "../../support/close.ts";

const [DIM, BATCH] = [3, 16];
const WEIGHTS = { reverse: 0.5, fisher: 0.3, energy: 0.02 };
const rng = new Random(1);
const normals = (count) => rng.normals(new Float64Array(count));
const examples = {
  dim: DIM,
  points: normals(BATCH * DIM).map((x) => 2 * x),
  scores: normals(BATCH * DIM),
  weight: normals(BATCH).map(Math.exp),
  logShift: normals(BATCH),
  scoreWeight: normals(BATCH).map(Math.exp),
  logTarget: normals(BATCH).map((x) => 3 * x),
};

/** The loss as its comment states it, in double precision. */
function plainLoss(q) {
  const [logQ, score] = [new Float64Array(BATCH), new Float64Array(BATCH * DIM)];
  q.evaluate(examples.points, logQ, score);
  const masses = logQ.map((value, i) => value + examples.logShift[i]);
  const terms = examples.weight.map((weight, i) => {
    const errors = score.slice(i * DIM, (i + 1) * DIM).map((g, j) => (g - examples.scores[i * DIM + j]) ** 2);
    const huber = 0.2 * DIM * Math.sqrt(1 + (examples.scoreWeight[i] * sum(errors)) / (0.1 * DIM));
    return weight * (logSumExp(masses) - masses[i] + WEIGHTS.fisher * huber - WEIGHTS.energy * logQ[i]);
  });
  const logMass = logSumExp(masses);
  const reverse = masses.map((mass, i) => Math.exp(mass - logMass) * (logQ[i] - logMass - examples.logTarget[i]));
  return sum(terms) / sum(examples.weight) + WEIGHTS.reverse * sum(reverse);
}

test("the SIMD gradient matches differences of the plain loss, in every parameter", () => {
  const q = initialProduct(identity(DIM), 5, new Random(2));
  const parameters = new Parameters(q, 1);
  const loss = new Loss(DIM, q.starts, BATCH);
  parameters.write(loss.rows.data, loss.alpha);
  loss.differentiate(
    examples,
    Int32Array.from({ length: BATCH }, (_, i) => i),
    WEIGHTS,
  );
  parameters.pullBack(loss.byRows.data, loss.byAlpha);
  const at = (values) => {
    const moved = new Parameters(q, 1);
    moved.values.set(values);
    return plainLoss(moved.toProduct());
  };
  const hundredfold = (gradient) => gradient.map((g) => 100 * g);
  expectClose(hundredfold(parameters.gradient), hundredfold(differences(at, parameters.values)), 2e-4);
});

test("parameters hold the same product that they were made from", () => {
  const q = initialProduct(identity(DIM), 5, new Random(3));
  expectClose(logDensityOf(new Parameters(q, 1).toProduct(), examples.points), logDensityOf(q, examples.points), 1e-12);
});

test("pruning drops an expert that is constant over the draws, and no other", () => {
  const q = initialProduct(identity(DIM), 5, new Random(4));
  const flat = expertFromFactor(new Float64Array(DIM), identity(DIM, 1e-3));
  expect(pruned(withExperts(q, [flat]), examples.points).experts).toEqual(q.experts);
});
