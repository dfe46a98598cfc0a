import { join } from "node:path";
import { parseSpec, specLabel } from "../../models/spec.ts";
import { SYNTHETIC_TARGETS } from "../../models/synthetic/index.ts";
import { PACKAGE_ROOT } from "../../platform/installation.ts";
import { poeWith } from "../../poe/poe.ts";
import { METHODS } from "../catalogue/methods.ts";
import { loadConfig } from "../config/config.ts";
import { type Config, listOf } from "../config/schema.ts";
import type { Cell } from "../records/record.ts";
import extension from "./extension.ts";

/** The appendix's studies, then two of ours. Each has a config of its name in this folder. */
export const STUDIES = ["experts", "learning", "eigenvalues", "normaliser", "pilots", "convergence", "bias"] as const;
export type Study = (typeof STUDIES)[number];
export type Experiment = Study | "paper";

/** The module that a study's sweep must load, in the form that `sweep` takes. */
export const STUDY_EXTENSION = "harness/studies/extension";

type CellName = Pick<Cell, "target" | "method" | "budget" | "accounting">;

export function studyConfig(study: Study): Config {
  const config = loadConfig(join(PACKAGE_ROOT, "harness", "studies", `${study}.yaml`));
  return { ...config, output: join("results", `study-${study}`) };
}

/** Rows from before `poe` had the option `clip` ran as `clip=0` does, so names are matched without it. */
const UNCLIPPED = /\[clip=0\]|(?<=\[)clip=0,|,clip=0(?=[,\]])/;

const nameOf = ({ target, method, budget, accounting }: CellName): string =>
  [target, method.replace(UNCLIPPED, ""), budget, accounting].join(" ");
const cellNames = new Map<Experiment, Set<string>>();

/** A test of whether a cell is one of the experiment's, in any repeat and under any seed. */
export function cellsOf(experiment: Experiment): (cell: CellName) => boolean {
  return (cell) => {
    // All of them use the paper's accounting, so no other run has to read their configs.
    if (cell.accounting !== "paper") return false;
    const names = cellNames.get(experiment) ?? new Set(listCells(experiment).map(nameOf));
    cellNames.set(experiment, names);
    return names.has(nameOf(cell));
  };
}

export function rowsOf<Row extends CellName>(experiment: Experiment, rows: Row[]): Row[] {
  return rows.filter(cellsOf(experiment));
}

/** The experiment's cells, labelled as their records are. */
export function listCells(experiment: Experiment): CellName[] {
  const config = experiment === "paper" ? loadConfig(experiment) : studyConfig(experiment);
  const known = [
    poeWith(extension.heuristics),
    ...METHODS,
    ...extension.methods,
    ...SYNTHETIC_TARGETS,
    ...extension.targets,
  ];
  const labels = (specs: string | string[] | undefined): string[] =>
    listOf(specs)
      .flatMap(parseSpec)
      .map(({ name, options }) => specLabel(name, options, known.find((entry) => entry.name === name)?.options));
  return (config.blocks ?? [{}]).flatMap((block) => {
    const { target, method, budget, accounting = "strict" } = { ...config, ...block };
    return labels(target).flatMap((target) =>
      labels(method).flatMap((method) =>
        listOf(budget).map((size) => ({ target, method, budget: Number(size), accounting })),
      ),
    );
  });
}
