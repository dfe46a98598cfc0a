import type { Model, ModelSource } from "../../models/target.ts";
import { quantile } from "../../numerics/statistics/descriptive.ts";
import { RECORD_FORMAT, type TargetPreview } from "../records/record.ts";
import { chunksOf } from "./chunks.ts";
import { thin } from "./reference-set.ts";

const MOST_COLUMNS = 5;
const TARGET_PREVIEW_DRAWS = 1000;
export const PREVIEW_DRAWS = 400;
const GRID_POINTS = 81;

export function targetPreviewOf(source: ModelSource, model: Model, draws: Float64Array | undefined): TargetPreview {
  const targetPreview: TargetPreview = {
    format: RECORD_FORMAT,
    target: source.label,
    fingerprint: source.fingerprint,
    columns: shownColumns(model).map((column) => model.parameterNames[column]),
    draws: draws ? shownRows(model, draws, TARGET_PREVIEW_DRAWS) : [],
  };
  if (draws && model.kind === "synthetic" && model.target.dim === 2) targetPreview.grid = densityGrid(model, draws);
  return targetPreview;
}

/** A few of an approximation's draws, in the columns of the target's preview. */
export function previewOf(model: Model, draws: Float64Array): number[][] {
  return shownRows(model, draws, PREVIEW_DRAWS);
}

/** The first element of each variable, then the second of each, and so on, so that a long vector hides no scalar. */
function shownColumns({ parameterNames }: Model): number[] {
  const seen = new Map<string, number>();
  const ranked = parameterNames.map((name, column) => {
    const [variable] = name.split("[");
    const rank = seen.get(variable) ?? 0;
    seen.set(variable, rank + 1);
    return { column, rank };
  });
  const chosen = ranked.sort((a, b) => a.rank - b.rank).slice(0, MOST_COLUMNS);
  return chosen.map(({ column }) => column).sort((a, b) => a - b);
}

function shownRows(model: Model, draws: Float64Array, count: number): number[][] {
  const columns = shownColumns(model);
  const { dim } = model.target;
  const width = model.parameterNames.length;
  const points = thin(draws, dim, count);
  return [...chunksOf(points.length / dim, Math.max(dim, width))].flatMap((chunk) => {
    const values = model.constrain(points.subarray(chunk.first * dim, (chunk.first + chunk.count) * dim));
    return Array.from({ length: chunk.count }, (_, i) => columns.map((column) => rounded(values[i * width + column])));
  });
}

function densityGrid({ target }: Model, draws: Float64Array): TargetPreview["grid"] {
  const [x, y] = [0, 1].map((axis) => {
    const values = draws.filter((_, i) => i % 2 === axis);
    const [low, high] = [quantile(values, 0.01), quantile(values, 0.99)];
    const margin = 0.2 * (high - low);
    const spacing = (high - low + 2 * margin) / (GRID_POINTS - 1);
    return Array.from({ length: GRID_POINTS }, (_, i) => rounded(low - margin + i * spacing));
  });
  const logDensity = new Float64Array(GRID_POINTS ** 2);
  target.evaluate(Float64Array.from(y.flatMap((up) => x.flatMap((across) => [across, up]))), logDensity);
  return { x, y, logDensity: Array.from(logDensity, rounded) };
}

const rounded = (value: number): number => Number(value.toPrecision(6));
