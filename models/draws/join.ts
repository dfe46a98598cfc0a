import { asRows, matrix, row } from "../../numerics/linear-algebra/matrix.ts";
import { Random } from "../../numerics/random/random.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import type { Transforms } from "../stan/instance.ts";
import { type Observed, solveForMissing } from "./missing.ts";
import { findInvariants, findUnitVectors, type Invariant } from "./probe.ts";
import { unconstrainRounded } from "./rounding.ts";
import { bracketed, type DrawsTable, listColumns, variableOf } from "./table.ts";

/** The variables that a file of draws may usefully hold. */
export const variablesOf = (model: Transforms): Set<string> => new Set(model.names("transformed").map(variableOf));

/** For each of the model's names, the table's column, or −1. */
function matchColumns(names: readonly string[], parameters: number, table: DrawsTable): number[] {
  const unused = new Map(table.columns.map((column, j) => [column, j]));
  const sizes = new Map<string, number>();
  for (const name of names) sizes.set(variableOf(name), (sizes.get(variableOf(name)) ?? 0) + 1);
  const matched = names.map((name) => {
    // R drops the index of an array of one.
    const key = unused.has(name) || sizes.get(variableOf(name)) !== 1 ? name : variableOf(name);
    const column = unused.get(key) ?? -1;
    unused.delete(key);
    return column;
  });
  const complete = !matched.slice(0, parameters).includes(-1);
  const needed = new Set((complete ? names.slice(0, parameters) : names).map(variableOf));
  const strangers = [...unused.keys()].filter((column) => needed.has(variableOf(column)));
  if (strangers.length === 0) return matched;
  const cause = strangers.some((column) => /\.0(\.|$)/.test(column))
    ? "Stan counts from 1, and this file from 0"
    : "the draws come from another model or other data";
  throw new InputError(`${table.name} has ${listColumns(strangers)}, which the model lacks; ${cause}`);
}

/** The table's columns for the given places among the model's names. */
function observe(table: DrawsTable, matched: number[], places: number[]): Observed {
  const source = asRows(table.values, table.columns.length);
  const draws = matrix(source.rows, places.length);
  const sizes = new Float64Array(places.length);
  for (let i = 0; i < source.rows; i++) {
    for (let j = 0; j < places.length; j++) {
      const column = matched[places[j]];
      const value = source.data[i * source.cols + column];
      if (!Number.isFinite(value)) {
        throw new InputError(`${table.place(i)}: ${bracketed(table.columns[column])} is not finite`);
      }
      draws.data[i * places.length + j] = value;
      sizes[j] += Math.abs(value) / source.rows;
    }
  }
  return { name: table.name, draws, places, sizes, place: table.place };
}

function unconstrainAll(model: Transforms, { draws, place }: Observed, invariants: Invariant[]): Float64Array {
  const centre = new Float64Array(draws.cols);
  for (let at = 0; at < draws.data.length; at++) centre[at % draws.cols] += draws.data[at] / draws.rows;
  const points = matrix(draws.rows, model.dim);
  for (let i = 0; i < draws.rows; i++) {
    const reason = unconstrainRounded(model, row(draws, i), { invariants, centre }, row(points, i));
    if (reason !== undefined) throw new InputError(`${place(i)}: the draw is outside the model's support: ${reason}`);
  }
  return points.data;
}

/** A saved unit vector has lost its length, which under Stan's density is chi-distributed and independent of all else. */
function redrawLengths(points: Float64Array, dim: number, unitVectors: number[][]): void {
  const rng = new Random("lengths of unit vectors");
  for (let at = 0; at < points.length; at += dim) {
    for (const coordinates of unitVectors) {
      const length = Math.hypot(...coordinates.map((i) => points[at + i]));
      const drawn = Math.sqrt(2 * rng.gamma(coordinates.length / 2));
      for (const i of coordinates) points[at + i] *= drawn / length;
    }
  }
}

/** A table's draws in a model's unconstrained space, row for row. Columns are joined by name, never by position. */
export function joinDraws(model: Transforms, table: DrawsTable): Float64Array {
  const parameters = [...model.names("parameters").keys()];
  const matched = matchColumns(model.names("transformed"), parameters.length, table);
  const missing = parameters.filter((j) => matched[j] < 0);
  const invariants = findInvariants(model);
  // A transformed parameter that was never assigned is NaN in every draw, and tells nothing.
  const telling = (j: number): boolean =>
    matched[j] >= 0 && (j < parameters.length || Number.isFinite(table.values[matched[j]]));
  const points =
    missing.length === 0
      ? unconstrainAll(model, observe(table, matched, parameters), invariants)
      : solveForMissing(model, observe(table, matched, [...matched.keys()].filter(telling)), missing);
  redrawLengths(points, model.dim, findUnitVectors(model, invariants));
  return points;
}
