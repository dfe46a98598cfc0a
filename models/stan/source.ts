import { resolve } from "node:path";
import { asRows, matrix, row } from "../../numerics/linear-algebra/matrix.ts";
import { hashOf } from "../../platform/cache/cache.ts";
import { type InputFile, readInput } from "../../platform/files/bytes.ts";
import { checkLimit, MOST_DIMENSIONS } from "../../platform/limits.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { wheelVersion } from "../../platform/native/wheels.ts";
import { bracketed } from "../draws/table.ts";
import type { Model, ModelSource } from "../target.ts";
import { readData, refusalOf, type StanData } from "./data.ts";
import { type DrawsPlan, planParts } from "./draws-plan.ts";
import { type Extent, StanInstance } from "./instance.ts";
import { StanLibrary } from "./library.ts";
import type { Program } from "./program.ts";
import { findReference, REFERENCE_FORMAT } from "./reference.ts";
import { interpret } from "./stanli.ts";

/** The files that make a Stan target. */
export interface StanFiles {
  label: string;
  /** A program for stanli, or the path of a BridgeStan build. */
  code: Program | string;
  data?: InputFile;
  draws: DrawsPlan;
}

/** A model that can write whole draws, as CmdStan does. */
export interface StanModel extends Model {
  /** Parameters, transformed parameters and generated quantities, spelt `a.1.2`. */
  outputNames(): readonly string[];
  /** Row-major values of `outputNames`. What Stan refuses to compute is NaN, and `refusals` has a reason a row. */
  outputs(points: Float64Array, seed: number): { values: Float64Array; refusals: string[] };
}

export const isStanModel = (model: Model): model is StanModel => "outputs" in model;

/** The hash that each library had when it was loaded. A process cannot load a second file from the same path. */
const loadedHashes = new Map<string, string>();

function instantiate(path: string, hash: string, data: StanData): StanInstance {
  if ((loadedHashes.get(resolve(path)) ?? hashOf(readInput(path).bytes)) !== hash) {
    throw new InputError(`${path} was rebuilt while poebench was running; start again`);
  }
  const library = StanLibrary.open(path);
  loadedHashes.set(resolve(path), hash);
  return new StanInstance(library, data.text, refusalOf(path, data));
}

function writeRows(instance: StanInstance, points: Float64Array, extents: Extent[]): ReturnType<StanModel["outputs"]> {
  const rows = asRows(points, instance.dim);
  const table = matrix(rows.rows, instance.names(extents[0]).length);
  const refusals: string[] = [];
  for (let i = 0; i < rows.rows; i++) {
    // A draw whose generated quantities fail still has its parameters.
    for (const extent of extents) {
      const out = row(table, i);
      const refusal = instance.constrain(row(rows, i), extent, out.subarray(0, instance.names(extent).length));
      if (refusal === undefined) break;
      if (extent === extents[0]) refusals.push(refusal);
      out.fill(Number.NaN);
    }
  }
  return { values: table.data, refusals };
}

function compiledVersion(instance: StanInstance): string {
  return /Stan version: *(\S+)/.exec(instance.info().replace(/BridgeStan version/g, ""))?.[1] ?? "unknown";
}

function load({ label, code, data: file, draws }: StanFiles, codeHash: string, fingerprint: string): StanModel {
  const data = readData(file);
  const compiled = typeof code === "string";
  const instance = compiled ? instantiate(code, codeHash, data) : interpret(code, data);
  if (instance.dim === 0) throw new InputError(`${label} has no parameters, so there is nothing to fit`);
  checkLimit(label, instance.dim, MOST_DIMENSIONS, "unconstrained parameters");
  let reference: ReturnType<Model["reference"]> | undefined;
  return {
    kind: "posterior",
    target: {
      dim: instance.dim,
      evaluate: instance.evaluate.bind(instance),
      lastRejection: instance.lastRejection.bind(instance),
    },
    parameterNames: instance.names("parameters").map(bracketed),
    stan: compiled
      ? { backend: "bridgestan", version: compiledVersion(instance) }
      : { backend: "stanli", version: wheelVersion("stanli") },
    constrain: (points) => writeRows(instance, points, ["parameters"]).values,
    reference() {
      reference ??= findReference({ label, fingerprint, instance, data, compiled }, draws);
      return reference;
    },
    outputNames: () => instance.names("generated"),
    outputs: (points, seed) =>
      instance.withGenerator(seed, () => writeRows(instance, points, ["generated", "transformed", "parameters"])),
  };
}

/** A Stan target. Its fingerprint is of contents alone, so it survives a move and notices an edit. */
export function stanSource(files: StanFiles): ModelSource {
  const { label, code, data, draws } = files;
  const codeHash = typeof code === "string" ? hashOf(readInput(code).bytes) : hashOf(code.text, wheelVersion("stanli"));
  const fingerprint = hashOf(REFERENCE_FORMAT, codeHash, data?.bytes ?? "", draws.from, ...planParts(draws));
  return { label, fingerprint, load: () => load(files, codeHash, fingerprint) };
}
