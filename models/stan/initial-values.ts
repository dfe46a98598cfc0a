import { allFinite } from "../../numerics/linear-algebra/vector.ts";
import { GaussNewton } from "../../numerics/optimisers/least-squares.ts";
import type { InputFile } from "../../platform/files/bytes.ts";
import { quoteBareWords } from "../../platform/files/json.ts";
import { lineAt } from "../../platform/files/text.ts";
import { didYouMean, InputError } from "../../platform/messages/input-error.ts";
import { notice } from "../../platform/messages/notice.ts";
import { findInvariants, genericPoint } from "../draws/probe.ts";
import { unconstrainRounded } from "../draws/rounding.ts";
import { bracketed, listColumns, placesByVariable } from "../draws/table.ts";
import { readStanJson } from "./data.ts";
import type { StanInstance } from "./instance.ts";
import { scalarsIn, valueAtColumn } from "./parameter-json.ts";

/** The search for a point that keeps dependent bounds has a dense Jacobian. */
const MOST_SEARCHED = 500;
const SOLVED = 1e-9;

/** A value for each of the parameters' columns. One that the file leaves out is NaN. */
function readValues(file: InputFile, columns: readonly string[], derived: readonly string[]): Float64Array {
  const { text, outline } = readStanJson(file);
  const json: Record<string, unknown> = JSON.parse(quoteBareWords(text, outline));
  const variables = placesByVariable(columns);
  const values = new Float64Array(columns.length).fill(Number.NaN);
  const strangers: string[] = [];
  for (const [key, { position, shape }] of outline.entries) {
    const places = variables.get(key);
    const scalars = scalarsIn(json[key]);
    if (!places) {
      if (scalars.length > 0 && !derived.includes(key)) strangers.push(key);
      continue;
    }
    const where = `${file.name}, line ${lineAt(text, position)}`;
    // R writes an array of one as a scalar, or a scalar as an array of one.
    const given = places.length === 1 ? scalars : places.map((j) => valueAtColumn(json, columns[j]));
    if (scalars.length !== places.length || given.includes(undefined)) {
      const found = shape?.length === 0 ? "is a scalar" : `is nested as ${shape?.join("×") ?? "no array is"}`;
      const last = bracketed(columns[places[places.length - 1]]);
      throw new InputError(
        `${where}: "${key}" ${found}, and the parameter ${last === key ? "is a scalar" : `runs up to ${last}`}`,
      );
    }
    for (const [k, value] of given.entries()) {
      if (!Number.isFinite(value)) {
        throw new InputError(
          `${where}: ${bracketed(columns[places[k]])} is ${JSON.stringify(value)}, not a finite number`,
        );
      }
      values[places[k]] = value as number;
    }
  }
  const hint = strangers.length > 0 ? didYouMean(strangers[0], variables.keys()) : "";
  if (strangers.length > 0 && values.every(Number.isNaN)) {
    throw new InputError(
      `${file.name} gives none of the model's parameters (${listColumns([...variables.keys()])})${hint}`,
    );
  }
  if (strangers.length > 0) notice(`${file.name}: ignoring ${listColumns(strangers)}, not among the parameters${hint}`);
  return values;
}

/** A point whose parameters have the `given` values, or Stan's reason why there is none. */
function pointWith(model: StanInstance, values: Float64Array, given: number[]): Float64Array | string {
  const point = genericPoint(model, 0);
  const parameters = new Float64Array(values.length);
  const unreachable = model.constrain(point, "parameters", parameters);
  if (unreachable !== undefined && given.length < values.length) return unreachable;
  for (const j of given) parameters[j] = values[j];
  const found = new Float64Array(model.dim);
  // With the values as their own centre, a simplex is rescaled but nothing is moved off a bound.
  const reason = unconstrainRounded(
    model,
    parameters,
    { invariants: findInvariants(model), centre: parameters },
    found,
  );
  if (reason === undefined) return found;
  if (given.length === values.length || given.length > MOST_SEARCHED || /bound$/.test(reason)) return reason;

  // One parameter's bounds may depend on another, so that a stand-in for the one left out does not fit.
  function residuals(at: Float64Array, out: Float64Array): boolean {
    if (model.constrain(at, "parameters", parameters) !== undefined) return false;
    for (const [k, j] of given.entries()) out[k] = (parameters[j] - values[j]) / (Math.abs(values[j]) || 1);
    return allFinite(out);
  }
  const search = new GaussNewton(residuals, given.length, [...point.keys()]);
  return search.minimise(point, SOLVED ** 2) <= SOLVED ? point : reason;
}

/**
 * The unconstrained point of a file of initial values, with NaN for the coordinates that it leaves free. `model` need
 * only have the parameters. `derived` are variables that the file may hold to no purpose, as a saved draw does.
 */
export function readInitialValues(file: InputFile, model: StanInstance, derived: readonly string[]): Float64Array {
  const values = readValues(file, model.names("parameters"), derived);
  const given = [...values.keys()].filter((j) => !Number.isNaN(values[j]));
  const point = pointWith(model, values, given);
  if (typeof point === "string") throw new InputError(`${file.name} is outside the parameters' constraints: ${point}`);
  if (given.length === values.length) return point;

  const [before, after] = [values.slice(), values.slice()];
  model.constrain(point, "parameters", before);
  const initial = point.slice();
  for (const coordinates of placesByVariable(model.coordinateNames()).values()) {
    // A variable that was left out stays fixed all the same when a given one's bounds depend on it.
    const moved = point.slice();
    for (const [k, i] of coordinates.entries()) moved[i] += 0.25 + 0.1 * Math.sin(k);
    const free =
      model.constrain(moved, "parameters", after) === undefined && given.every((j) => after[j] === before[j]);
    if (free) for (const i of coordinates) initial[i] = Number.NaN;
  }
  return initial;
}
