import { asRows, matrix, row } from "../../numerics/linear-algebra/matrix.ts";
import { hashOf } from "../../platform/cache/cache.ts";
import type { InputFile } from "../../platform/files/bytes.ts";
import { checkLimit, MOST_DIMENSIONS } from "../../platform/limits.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { notice } from "../../platform/messages/notice.ts";
import { wheelVersion } from "../../platform/native/wheels.ts";
import { bracketed, variableOf } from "../draws/table.ts";
import { parseSpec, specLabel } from "../spec.ts";
import { evaluateAll, type Model, type ModelSource } from "../target.ts";
import { withoutBlocks } from "./blocks.ts";
import { buildAt, compiledVersion, currentBuild, instantiate, type ModelBuild } from "./build.ts";
import { readData, type StanData } from "./data.ts";
import { type DrawsPlan, planParts } from "./draws-plan.ts";
import { StanliGap } from "./gaps.ts";
import { compiledOutputs, interpretedOutputs, type ModelOutputs } from "./generated/outputs.ts";
import { readInitialValues } from "./initial-values.ts";
import type { StanInstance } from "./instance.ts";
import type { Program } from "./program.ts";
import { findReference, findSummary, REFERENCE_FORMAT } from "./reference.ts";
import { construct, interpret, stanli } from "./stanli.ts";

/** The files that make a Stan target. */
export interface StanFiles {
  /** Without `init`, which is added to it. */
  label: string;
  /** A program for stanli, or the path of a BridgeStan build. */
  code: Program | string;
  data?: InputFile;
  draws: DrawsPlan;
  /** Initial values, in Stan's JSON. */
  init?: InputFile;
}

/** A model that can write whole draws, as CmdStan does. */
export interface StanModel extends Model {
  outputs(): ModelOutputs;
}

export const isStanModel = (model: Model): model is StanModel => "outputs" in model;

/** What can run a model: stanli if there is a program, and the build where stanli cannot. */
type ModelCode = { program: Program; build?: ModelBuild } | { program?: undefined; build: ModelBuild };

/** A model bound to its data. `program` is there when stanli runs it. */
interface RunningModel {
  instance: StanInstance;
  program?: Program;
}

function start({ program, build }: ModelCode, data: StanData): RunningModel {
  if (!program) return { instance: instantiate(build, data) };
  try {
    return { instance: interpret(program, data), program };
  } catch (error) {
    if (!(error instanceof StanliGap && build)) throw error;
    notice(`stanli lacks ${error.feature}, so ${program.name} runs through ${build.path}`);
    return { instance: instantiate(build, data) };
  }
}

function constrainAll(instance: StanInstance, points: Float64Array): Float64Array {
  const rows = asRows(points, instance.dim);
  const table = matrix(rows.rows, instance.names("parameters").length);
  for (let i = 0; i < rows.rows; i++) {
    if (instance.constrain(row(rows, i), "parameters", row(table, i)) !== undefined) row(table, i).fill(Number.NaN);
  }
  return table.data;
}

function initialPoint(
  file: InputFile,
  { instance, program }: RunningModel,
  data: StanData,
  outputs: ModelOutputs,
): Float64Array {
  // stanli constrains no point at which the transformed parameters fail, and such models are what `init` is for.
  const bare = program && withoutBlocks(program, "transformed parameters", "model", "generated quantities");
  const transforms = bare ? stanli().overhearing(() => construct(bare, data)).result : instance;
  const initial = readInitialValues(file, transforms, [
    ...new Set(outputs.columns.map(variableOf)),
    ...outputs.generated,
  ]);
  if (!initial.some(Number.isNaN) && evaluateAll(instance, initial).logDensity[0] === -Infinity) {
    throw new InputError(`the model rejects the initial values in ${file.name}: ${instance.lastRejection()}`);
  }
  return initial;
}

function load(files: StanFiles, code: ModelCode, fingerprint: string): StanModel {
  const { label, draws, init } = files;
  const data = readData(files.data, code.program);
  const running = start(code, data);
  const { instance, program } = running;
  if (instance.dim === 0) throw new InputError(`${label} has no parameters, so there is nothing to fit`);
  checkLimit(label, instance.dim, MOST_DIMENSIONS, "unconstrained parameters");
  const outputs = (): ModelOutputs =>
    program ? interpretedOutputs({ program, data, base: instance }, code.build) : compiledOutputs(instance);
  const initial = init && initialPoint(init, running, data, outputs());
  const bound = { label, fingerprint, instance, data, compiled: !program, initial };
  let reference: ReturnType<Model["reference"]> | undefined;
  return {
    kind: "posterior",
    target: {
      dim: instance.dim,
      initial,
      evaluate: instance.evaluate.bind(instance),
      lastRejection: instance.lastRejection.bind(instance),
    },
    parameterNames: instance.names("parameters").map(bracketed),
    stan: program
      ? { backend: "stanli", version: wheelVersion("stanli") }
      : { backend: "bridgestan", version: compiledVersion(instance) },
    constrain: (points) => constrainAll(instance, points),
    reference() {
      reference ??= findReference(bound, draws);
      return reference;
    },
    summary: () => findSummary(bound, draws),
    outputs,
  };
}

/** A label with the file of initial values among its options. */
export function labelWithInit(label: string, init: InputFile | undefined): string {
  if (!init) return label;
  const [{ name, options }] = parseSpec(label);
  return specLabel(name, { ...options, init: init.name });
}

/** A Stan target. Its fingerprint is of contents alone, so it survives a move and notices an edit. */
export function stanSource(files: StanFiles): ModelSource {
  const { code: given, data, draws, init } = files;
  const code: ModelCode =
    typeof given === "string" ? { build: buildAt(given) } : { program: given, build: currentBuild(given) };
  // Whether stanli will need the build beside the program is known only once native code has run.
  const codeHashes = [code.program && hashOf(code.program.text, wheelVersion("stanli")), code.build?.hash];
  const fingerprint = hashOf(
    REFERENCE_FORMAT,
    codeHashes.join(""),
    data?.bytes ?? "",
    draws.from,
    ...planParts(draws),
    ...(init ? ["init", init.bytes] : []),
  );
  const label = labelWithInit(files.label, init);
  return { label, fingerprint, load: () => load({ ...files, label }, code, fingerprint) };
}
