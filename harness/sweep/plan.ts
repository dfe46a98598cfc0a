import { formatSpec, MOST_CELLS, parseSpec, type Spec, withoutFolders } from "../../models/spec.ts";
import { isStanFile } from "../../models/stan/user-files.ts";
import { isGlob } from "../../platform/files/glob.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import type { Catalogue } from "../catalogue/catalogue.ts";
import { refuseUnusedFileKeys, withFileKeys } from "../config/file-keys.ts";
import { type Block, type Config, evaluationsIn, listOf } from "../config/schema.ts";
import type { Cell } from "../records/record.ts";
import { cellId } from "../records/store.ts";
import type { Keys } from "./keys.ts";

const DEFAULTS = {
  method: ["poe", "advi", "bam", "realnvp"],
  budget: 20_000,
  repeats: 1,
  seed: 1,
  accounting: "strict",
} as const;

export interface PlannedTarget {
  label: string;
  /** Undefined when the target's files could not be found or read. */
  fingerprint?: string;
  /** Why they could not. */
  fault?: string;
  /** A target named outright is bad input when it is refused. One of a glob, a suite or a config fails alone. */
  outright: boolean;
}

/** A cell as it is handed to whoever runs it. It is plain JSON. */
export interface Task {
  id: string;
  cell: Cell;
  key: string;
  fingerprint: string;
  /** The date of the record that it is to replace, so that a newer one can be told from it. */
  replaces?: string;
  /** The target's dimension, once that has been prepared. */
  dim?: number;
}

export interface SweepPlan {
  tasks: Task[];
  targets: Map<string, PlannedTarget>;
}

/** Where a sweep's targets were named. A built-in suite's cannot be misspelt, so even a missing one fails alone. */
export type Origin = "flags" | "file" | "suite";

function refuseHuge(count: number): void {
  if (count <= MOST_CELLS) return;
  const [cells, limit] = [count, MOST_CELLS].map((number) => number.toLocaleString("en-US"));
  throw new InputError(`the sweep has at least ${cells} cells, and the limit is ${limit}`);
}

/** The specs of several grids, refused as soon as they are too many. */
function expand(texts: readonly string[]): Spec[] {
  let count = 0;
  return texts.flatMap((text) => {
    const specs = parseSpec(text);
    count += specs.length;
    refuseHuge(count);
    return specs;
  });
}

/** Finds each target once, however many blocks name it. */
function targetFinder(config: Config, catalogue: Catalogue, origin: Origin, targets: SweepPlan["targets"]) {
  const found = new Map<string, PlannedTarget[]>();

  async function resolve(spec: Spec): Promise<PlannedTarget[]> {
    const outright = origin === "flags" && (isStanFile(spec.name) || !isGlob(spec.name));
    try {
      return (await catalogue.targets(spec)).map(({ label, fingerprint }) => ({ label, fingerprint, outright }));
    } catch (error) {
      if (origin !== "suite" || !(error instanceof InputError)) throw error;
      return [{ label: formatSpec(spec), fault: error.message, outright }];
    }
  }

  return async (named: Spec): Promise<PlannedTarget[]> => {
    const spec = withFileKeys(named, config, catalogue.definitions);
    const list = found.get(formatSpec(spec)) ?? (await resolve(spec));
    found.set(formatSpec(spec), list);
    for (const target of list) if (!targets.get(target.label)?.outright) targets.set(target.label, target);
    return list;
  };
}

/** Expands a config into its cells. Names and options are checked and files are hashed; no native code runs. */
export async function planSweep(config: Config, catalogue: Catalogue, keys: Keys, origin: Origin): Promise<SweepPlan> {
  const targets: SweepPlan["targets"] = new Map();
  const findTargets = targetFinder(config, catalogue, origin, targets);
  const tasks = new Map<string, Task>();
  const namedTargets: Spec[] = [];
  for (const block of config.blocks ?? [{}]) {
    const setting = <Key extends keyof Block>(key: Key): Block[Key] => block[key] ?? (config as Block)[key];
    const targetSpecs = expand(listOf(setting("target")));
    if (targetSpecs.length === 0)
      throw new InputError("there is no target; name one with -t, or run a suite: poebench run quick");
    const methodSpecs = expand(listOf(setting("method") ?? [...DEFAULTS.method]));
    const budgets = listOf(setting("budget") ?? DEFAULTS.budget).map(evaluationsIn);
    const repeats = setting("repeats") ?? DEFAULTS.repeats;
    const shared = { seed: setting("seed") ?? DEFAULTS.seed, accounting: setting("accounting") ?? DEFAULTS.accounting };
    const cellsPerTarget = methodSpecs.length * budgets.length * repeats;
    refuseHuge(tasks.size + targetSpecs.length * cellsPerTarget);

    const methods = methodSpecs.map((spec) => catalogue.method(spec));
    for (const spec of targetSpecs) {
      namedTargets.push(spec);
      const found = await findTargets(spec);
      refuseHuge(tasks.size + found.length * cellsPerTarget);
      for (const { label: target, fingerprint = "" } of found) {
        for (const { label: method, options } of methods) {
          for (const budget of budgets) {
            for (let repeat = 1; repeat <= repeats; repeat++) {
              const cell = { target, method, options, budget, repeat, ...shared };
              const id = cellId(cell);
              tasks.set(id, { id, cell, key: keys.key(cell, fingerprint), fingerprint });
            }
          }
        }
      }
    }
  }
  refuseUnusedFileKeys(namedTargets, config, catalogue.definitions);
  return { targets, tasks: config.shard ? shardOf([...tasks.values()], config.shard) : [...tasks.values()] };
}

/** Deals the cells out like cards, in an order that owes nothing to the flags' order or to where files lie. */
function shardOf(tasks: Task[], shard: string): Task[] {
  const [index, count] = shard.split("/").map(Number);
  const ranked = tasks.map((task) => {
    const { target, method, budget, repeat, seed, accounting } = task.cell;
    return {
      task,
      rank: JSON.stringify([budget, method, withoutFolders(target), task.fingerprint, seed, accounting, repeat]),
    };
  });
  ranked.sort((a, b) => Number(a.rank > b.rank) - Number(a.rank < b.rank));
  return ranked.filter((_, position) => position % count === index - 1).map(({ task }) => task);
}
