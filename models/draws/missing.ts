import { type Matrix, row } from "../../numerics/linear-algebra/matrix.ts";
import { allFinite } from "../../numerics/linear-algebra/vector.ts";
import { GaussNewton } from "../../numerics/optimisers/least-squares.ts";
import { Random } from "../../numerics/random/random.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import type { Transforms } from "../stan/instance.ts";
import { findInfluence } from "./probe.ts";
import { ROUNDING } from "./rounding.ts";
import { listColumns, variableOf } from "./table.ts";

/** Residuals are relative, and this is about what 15 saved digits allow. */
const EXACT = 1e-13;
/** Starting points for a draw that resists, and for the search for a second solution. */
const STARTS = 12;
/** Draws at which that search is made. */
const PROBED_DRAWS = 3;

/** The draws, with a column for each parameter and transformed parameter that the file has. */
export interface Observed {
  name: string;
  draws: Matrix;
  /** For each column, its place among the model's parameters and transformed parameters. */
  places: number[];
  /** Each column's mean absolute value, against which its errors are measured. */
  sizes: Float64Array;
  place(row: number): string;
}

/** Finds the point at which a model's parameters and transformed parameters are those of a draw. */
class Solver {
  private readonly model: Transforms;
  private readonly observed: Observed;
  private readonly values: Float64Array;
  private readonly parameters: Float64Array;
  private readonly overMissing: GaussNewton;
  private readonly overAll: GaussNewton;
  private readonly free: number[];
  private draw: Float64Array = new Float64Array(0);

  constructor(model: Transforms, observed: Observed, missing: ReadonlySet<number>) {
    this.model = model;
    this.observed = observed;
    this.values = new Float64Array(model.names("transformed").length);
    this.parameters = new Float64Array(model.names("parameters").length);
    const influence = findInfluence(model);
    this.free = [...influence.keys()].filter((i) => influence[i].some((j) => missing.has(j)));
    const residuals = this.residuals.bind(this);
    this.overMissing = new GaussNewton(residuals, observed.places.length, this.free);
    this.overAll = new GaussNewton(residuals, observed.places.length, [...influence.keys()]);
  }

  /** Moves `point` to a solution for one draw, and checks it by constraining back. */
  solve(index: number, point: Float64Array): boolean {
    this.draw = row(this.observed.draws, index);
    // The draw's own parameters fix most coordinates, unless their bounds hang on a missing one.
    if (this.adoptKnown(point) && this.overMissing.minimise(point, EXACT) <= ROUNDING) return true;
    return this.overAll.minimise(point, EXACT) <= ROUNDING;
  }

  private adoptKnown(point: Float64Array): boolean {
    const { model, parameters } = this;
    if (model.constrain(point, "parameters", parameters) !== undefined) return false;
    for (const [j, place] of this.observed.places.entries()) {
      if (place < parameters.length) parameters[place] = this.draw[j];
    }
    const adopted = new Float64Array(point.length);
    if (model.unconstrain(parameters, adopted) !== undefined || !allFinite(adopted)) return false;
    point.set(adopted);
    return true;
  }

  private residuals(point: Float64Array, out: Float64Array): boolean {
    const { values, draw } = this;
    const { places, sizes } = this.observed;
    if (this.model.constrain(point, "transformed", values) !== undefined) return false;
    for (let j = 0; j < out.length; j++) out[j] = (values[places[j]] - draw[j]) / (Math.abs(draw[j]) + sizes[j] || 1);
    return allFinite(out);
  }
}

/** The solutions for one draw from each of several starts. They begin near the origin and spread out. */
function* solutions(solver: Solver, index: number, dim: number): Generator<Float64Array> {
  const rng = new Random("missing parameters", index);
  for (let start = 1; start <= STARTS; start++) {
    const point = rng.normals(new Float64Array(dim)).map((x) => (2 * x * start) / STARTS);
    if (solver.solve(index, point)) yield point;
  }
}

/** The missing parameters on which two solutions disagree: a whole line of them, or a lost sign. */
function undetermined(model: Transforms, solver: Solver, missing: number[], count: number): number[] {
  const loose = new Set<number>();
  for (let index = 0; index < Math.min(count, PROBED_DRAWS); index++) {
    const [first, ...others] = Array.from(solutions(solver, index, model.dim), (point) => {
      const parameters = new Float64Array(model.names("parameters").length);
      model.constrain(point, "parameters", parameters);
      return parameters;
    });
    for (const other of others) {
      const differs = (j: number): boolean =>
        Math.abs(other[j] - first[j]) > 0.01 * (Math.abs(other[j]) + Math.abs(first[j])) + 1e-9;
      for (const j of missing.filter(differs)) loose.add(j);
    }
  }
  return missing.filter((j) => loose.has(j));
}

/** Unconstrained draws for a file that lacks some parameters but has transformed parameters that determine them. */
export function solveForMissing(model: Transforms, observed: Observed, missing: number[]): Float64Array {
  const { dim } = model;
  const names = model.names("parameters");
  const list = (indices: number[]): string => listColumns(indices.map((j) => names[j]));
  const lacking = (indices: number[]): InputError =>
    new InputError(`${observed.name} lacks ${list(indices)}, which its other columns do not determine`);
  if (observed.places.every((place) => place < names.length)) {
    const present = new Set(observed.places.map((place) => variableOf(names[place])));
    const absent = missing.filter((j) => !present.has(variableOf(names[j])));
    if (absent.length > 0) throw lacking(absent);
  }

  const solver = new Solver(model, observed, new Set(missing));
  const loose = undetermined(model, solver, missing, observed.draws.rows);
  if (loose.length > 0) throw lacking(loose);
  const points = new Float64Array(observed.draws.rows * dim);
  for (let i = 0; i < observed.draws.rows; i++) {
    const point = points.subarray(i * dim, (i + 1) * dim);
    if (solver.solve(i, point)) continue;
    const [found] = solutions(solver, i, dim);
    if (found) point.set(found);
    else {
      throw new InputError(
        `${observed.place(i)}: no values of ${list(missing)} make the model give this draw; ` +
          "it is outside the model's support, or comes from another model or other data",
      );
    }
  }
  return points;
}
