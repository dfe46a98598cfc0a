import { variance } from "../../numerics/statistics/descriptive.ts";
import { cachedBytes, hashOf } from "../../platform/cache/cache.ts";
import type { InputFile } from "../../platform/files/bytes.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { notice } from "../../platform/messages/notice.ts";
import { readDraws } from "../draws/files.ts";
import { joinDraws, variablesOf } from "../draws/join.ts";
import { evaluateAll, type NoReference, type Reference } from "../target.ts";
import type { StanData } from "./data.ts";
import type { DrawsPlan } from "./draws-plan.ts";
import type { StanInstance } from "./instance.ts";
import { runNuts } from "./nuts.ts";
import type { Program } from "./program.ts";
import { interpret } from "./stanli.ts";

/** Raise it when the cached layout, the join or NUTS's settings change. */
export const REFERENCE_FORMAT = "1";

/** A loaded model, with what is needed to find its draws. */
export interface BoundModel {
  label: string;
  fingerprint: string;
  instance: StanInstance;
  data: StanData;
  compiled: boolean;
  /** Where chains start. A coordinate that is NaN starts at random. */
  initial?: Float64Array;
}

function fromFiles({ instance }: BoundModel, files: InputFile[], source: Reference["source"]): Reference {
  const table = readDraws(files, variablesOf(instance));
  const draws = joinDraws(instance, table);
  // Scoring finds rejected draws too. Only the user's own file is worth a second pass, to name the line.
  const rejected = source === "file" ? evaluateAll(instance, draws).logDensity.indexOf(-Infinity) : -1;
  if (rejected < 0) return { draws, source, chains: table.chains };
  evaluateAll(instance, draws.subarray(rejected * instance.dim, (rejected + 1) * instance.dim));
  throw new InputError(`${table.place(rejected)}: the model rejects this draw: ${instance.lastRejection()}`);
}

/** Only stanli has NUTS. Its draws reach a compiled model by name, since the two may transform differently. */
function carryOver({ instance, data }: BoundModel, program: Program, sampled: Reference): Reference | NoReference {
  const twin = interpret(program, data);
  const stale = { unavailable: `${instance.library.path} is not a build of ${program.name}; build it again` };
  const columns = [...twin.names("parameters")];
  if (columns.join() !== instance.names("parameters").join() || twin.dim !== instance.dim) return stale;
  const values = new Float64Array((sampled.draws.length / twin.dim) * columns.length);
  for (let i = 0; i * twin.dim < sampled.draws.length; i++) {
    const out = values.subarray(i * columns.length, (i + 1) * columns.length);
    twin.constrain(sampled.draws.subarray(i * twin.dim, (i + 1) * twin.dim), "parameters", out);
  }
  const table = { name: "NUTS", columns, values, chains: sampled.chains, place: (i: number) => `NUTS draw ${i + 1}` };
  let draws: Float64Array;
  try {
    draws = joinDraws(instance, table);
  } catch (error) {
    if (error instanceof InputError) return stale;
    throw error;
  }
  // Where the transforms agree, the two densities may differ by a constant only.
  if (draws.every((x, at) => Math.abs(x - sampled.draws[at]) <= 1e-6 * (1 + Math.abs(x)))) {
    const theirs = evaluateAll(twin, draws).logDensity;
    if (!(variance(evaluateAll(instance, draws).logDensity.map((value, i) => value - theirs[i])) < 1e-6)) return stale;
  }
  return { ...sampled, draws };
}

function fromNuts(bound: BoundModel, program: Program, seconds: number): Reference | NoReference {
  notice(`Making reference draws for ${bound.label} with NUTS, once`);
  const sampled = runNuts(program, bound.data, seconds);
  return bound.compiled && "draws" in sampled ? carryOver(bound, program, sampled) : sampled;
}

/** A line of JSON, then the draws. */
function serialise(reference: Reference | NoReference): Buffer {
  const draws = "draws" in reference ? reference.draws : new Float64Array(0);
  const header = Buffer.from(`${JSON.stringify({ ...reference, draws: undefined })}\n`);
  return Buffer.concat([header, new Uint8Array(draws.buffer, draws.byteOffset, draws.byteLength)]);
}

function deserialise(bytes: Buffer): Reference | NoReference {
  const start = bytes.indexOf("\n") + 1;
  const header = JSON.parse(bytes.toString("utf8", 0, start));
  return "unavailable" in header
    ? header
    : { ...header, draws: new Float64Array(new Uint8Array(bytes.subarray(start)).buffer) };
}

/** A model's draws in its unconstrained space. The outcome is cached, so that a failed NUTS is not run for each cell. */
export function findReference(bound: BoundModel, plan: DrawsPlan): Reference | NoReference {
  if (plan.from === "nowhere") return { unavailable: plan.why };
  const compute = (): Reference | NoReference =>
    plan.from === "nuts" ? fromNuts(bound, plan.program, plan.seconds) : fromFiles(bound, plan.files, plan.from);
  return deserialise(cachedBytes("draws", hashOf(bound.fingerprint), () => serialise(compute())));
}
