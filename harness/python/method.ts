import { z } from "zod";
import { type Approximation, NORMALISED } from "../../fitting/approximation.ts";
import type { AnyMethod, DrawsStep, Meter, Step } from "../../fitting/method.ts";
import type { Random } from "../../numerics/random/random.ts";
import { BudgetExceeded } from "../cell/meter.ts";
import { KIND } from "./channel.ts";
import type { PythonDescription, PythonOption } from "./description.ts";
import { PythonProcess } from "./process.ts";

/** Every library takes a seed below this. */
const SEEDS = 2 ** 31;

/** An option takes values of its default's type, and any value when its default is None. */
function schemaOf({ default: fallback, isInteger }: PythonOption): z.ZodType {
  const anyValue = z.union([z.number(), z.boolean(), z.string(), z.array(z.unknown())]);
  if (fallback === null) return anyValue.optional();
  if (Array.isArray(fallback)) return z.array(anyValue).default(fallback);
  if (typeof fallback === "boolean") return z.boolean().default(fallback);
  if (typeof fallback !== "number") return z.string().default(String(fallback));
  const error = `expected a whole number; for any number, write its default as ${fallback}.0`;
  return (isInteger ? z.number().refine(Number.isInteger, { error }) : z.number()).default(fallback);
}

/** Each fit has a process of its own, so that none can hold a reference draw that scored an earlier one. */
export function pythonMethod(description: PythonDescription): AnyMethod {
  const { name, summary, options } = description;
  let current: PythonFit | undefined;
  const launch = (): PythonFit => {
    current ??= new PythonFit(description);
    return current;
  };
  return {
    name,
    summary,
    options: z.strictObject(Object.fromEntries(options.map((option) => [option.name, schemaOf(option)]))),
    launch,
    fit: (meter, rng, chosen) => launch().steps(meter, rng, chosen),
    release() {
      current?.close();
      current = undefined;
    },
  };
}

class PythonFit {
  private readonly name: string;
  private readonly python: PythonProcess;
  private ended = false;

  constructor({ name, interpreter, file, sources }: PythonDescription) {
    this.name = name;
    this.python = new PythonProcess(interpreter, { detached: true });
    try {
      this.python.ask(KIND.load, 0, JSON.stringify({ file, sources }));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  close(): void {
    this.python.close();
  }

  /** A yield moves nothing. Draws cross, and densities are copied, only when a step is asked for them. */
  *steps(meter: Meter, rng: Random, options: Record<string, unknown>): Generator<Step | DrawsStep> {
    const { python } = this;
    const { dim, budget, initial } = meter;
    const drawsStep = { draws: () => python.ask(KIND.draws).numbers().slice() };
    const densityStep = { approximation: () => this.approximation(python.ask(KIND.keep).argument, dim) };
    const cell = { dim, budget, initial: initial && [...initial], seed: rng.integer(SEEDS), options };
    try {
      for (let reply = python.ask(KIND.resume, 0, JSON.stringify(cell)); reply.kind !== KIND.ended; ) {
        if (reply.kind === KIND.evaluate) {
          this.evaluate(meter, reply.numbers());
          reply = python.exchange();
        } else {
          yield reply.kind === KIND.yieldedDraws ? drawsStep : densityStep;
          reply = python.ask(KIND.resume);
        }
      }
    } finally {
      this.ended = true;
    }
  }

  /** The meter writes straight into the reply. */
  private evaluate(meter: Meter, points: Float64Array): void {
    const { outgoing } = this.python;
    const count = points.length / meter.dim;
    const out = outgoing.begin(KIND.answer, meter.remaining - count, 8 * (count + points.length)).numbers();
    try {
      meter.evaluate(points, { logDensity: out.subarray(0, count), gradient: out.subarray(count) });
    } catch (error) {
      if (error instanceof BudgetExceeded) {
        outgoing.fill(KIND.failed, meter.remaining, error.message);
        return;
      }
      this.python.close({ kill: true });
      throw error;
    }
  }

  private approximation(id: number, dim: number): Approximation {
    const { python, name } = this;
    return {
      dim,
      sample: (count, rng) =>
        python
          .ask(KIND.sample, id, Float64Array.of(count, rng.integer(SEEDS)))
          .numbers()
          .slice(),
      evaluate: (points) => {
        if (!this.ended) throw new Error("Python may not be shown points to score before its fit has ended");
        const values = python.ask(KIND.density, id, points).numbers();
        const count = points.length / dim;
        return { logDensity: values.slice(0, count), gradient: values.slice(count) };
      },
      normaliser: () => NORMALISED,
      toJSON: () => ({ family: "python", method: name, dim }),
    };
  }
}
