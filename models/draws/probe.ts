import { Random } from "../../numerics/random/random.ts";
import type { Transforms } from "../stan/instance.ts";
import { variableOf } from "./table.ts";

/** Parameters whose sum, or whose sum of squares, is the same at every point: a simplex, a unit vector and the like. */
export interface Invariant {
  entries: number[];
  power: 1 | 2;
  total: number;
}

const parametersAt = (model: Transforms, point: Float64Array): Float64Array => {
  const values = new Float64Array(model.names("parameters").length);
  return model.constrain(point, "parameters", values) === undefined ? values : values.fill(Number.NaN);
};

/** A point with no special relation between its coordinates. */
export const genericPoint = (model: Transforms, label: number): Float64Array =>
  new Random("generic point", label).normals(new Float64Array(model.dim)).map((x) => x / 2);

export const powerSum = (values: Float64Array, { entries, power }: Omit<Invariant, "total">): number =>
  entries.reduce((total, j) => total + values[j] ** power, 0);

/** Each row, column or other line through each array: its entries differ in one index. */
function linesThrough(names: readonly string[]): number[][] {
  const lines = new Map<string, number[]>();
  for (const [j, name] of names.entries()) {
    const parts = name.split(".");
    for (let axis = 1; axis < parts.length; axis++) {
      const key = parts.with(axis, "*").join(".");
      if (!lines.has(key)) lines.set(key, []);
      lines.get(key)?.push(j);
    }
  }
  return [...lines.values()].filter((entries) => entries.length > 1);
}

/** The ABI does not tell a parameter's type, so invariants are found by trying the model at a few points. */
export function findInvariants(model: Transforms): Invariant[] {
  const trials = [1, 2, 3].map((label) => parametersAt(model, genericPoint(model, label)));
  const kinds = [
    { power: 1, total: 1 },
    { power: 1, total: 0 },
    { power: 2, total: 1 },
  ] as const;
  return linesThrough(model.names("parameters")).flatMap((entries) => {
    const candidates = kinds.map((kind) => ({ entries, ...kind }));
    const holds = (it: Invariant): boolean =>
      trials.every((values) => Math.abs(powerSum(values, it) - it.total) < 1e-9);
    return candidates.filter(holds).slice(0, 1);
  });
}

/** For each unconstrained coordinate, the parameters that it moves. */
export function findInfluence(model: Transforms): number[][] {
  const point = genericPoint(model, 0);
  const before = parametersAt(model, point);
  return Array.from(point, (x, i) => {
    const after = parametersAt(model, point.with(i, x + 0.25));
    return [...after.keys()].filter((j) => !Object.is(after[j], before[j]));
  });
}

/** The coordinates of each unit vector. Stan gives one a coordinate an entry, and their length changes nothing. */
export function findUnitVectors(model: Transforms, invariants: readonly Invariant[]): number[][] {
  const spheres = invariants.filter(({ power }) => power === 2);
  if (spheres.length === 0) return [];
  const names = model.names("parameters");
  const influence = findInfluence(model);
  const point = genericPoint(model, 0);
  const before = parametersAt(model, point);
  return spheres
    .map(({ entries }) => {
      const own = (moved: number[]): boolean =>
        moved.some((j) => entries.includes(j)) && variableOf(names[moved[0]]) === variableOf(names[entries[0]]);
      return [...influence.keys()].filter((i) => own(influence[i]));
    })
    .filter((coordinates) => {
      const stretched = parametersAt(
        model,
        point.map((x, i) => (coordinates.includes(i) ? 2 * x : x)),
      );
      return coordinates.length > 0 && stretched.every((value, j) => Math.abs(value - before[j]) < 1e-12);
    });
}
