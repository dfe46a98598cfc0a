import { describe, expect, it } from "vitest";
import { METHODS } from "../../../harness/catalogue/methods.ts";
import { runCell } from "../../../harness/cell/run-cell.ts";
import { toRow } from "../../../harness/records/row.ts";
import { STUDIES } from "../../../harness/studies/catalogue.ts";
import { quadrature } from "../../../harness/studies/examples.ts";
import extension from "../../../harness/studies/extension.ts";
import { resolveTargets } from "../../../models/resolve.ts";
import { parseOptions, parseSpec, specLabel } from "../../../models/spec.ts";
import { poeWith } from "../../../poe/poe.ts";
import { STUDY_SECTIONS } from "../../../reports/studies/sections.ts";
import { errorsAndBounds } from "../../../reports/studies/theorem.ts";

const known = [poeWith(extension.heuristics), ...METHODS, ...extension.methods];

async function run(target, methods, budget) {
  const [source] = await resolveTargets(parseSpec(target)[0], { definitions: extension.targets });
  const records = parseSpec(methods).map((spec) => {
    const method = known.find(({ name }) => name === spec.name);
    const options = parseOptions(method.options, spec.options, spec.name);
    const label = specLabel(spec.name, spec.options, method.options);
    const cell = { target, method: label, options, budget, repeat: 1, seed: 1, accounting: "paper" };
    return runCell({ cell, key: label, source, method, provenance: {}, keepPreview: false });
  });
  expect(records.map((record) => record.error ?? record.status)).toEqual(records.map(() => "ok"));
  return { records, rows: records.map(toRow) };
}

/** Each study in small. */
const SMALL = {
  experts: ["funnel", "poe[count=[3,6],candidates=500,batch=100]", 500],
  learning: ["funnel", "poe[count=4,candidates=500,batch=10,eta=1,schedule=[constant,inverse]]", 100],
  eigenvalues: ["funnel", "poe[experts=watched-halton,count=8,candidates=500,batch=[3,100]]", 300],
  normaliser: ["product[example=skewed]", "given-product[example=skewed,draws=20000]", 100],
  pilots: ["funnel", "advi[batch=8,lr=[0.01,0.005]]", 400],
  convergence: ["product[example=skewed]", "poe[experts=example,example=skewed,batch=200,eta=10]", 4000],
  bias: ["diamond", "fitted-product[method=poe,draws=5000]", 2000],
};
const runs = new Map();
const small = (study) => runs.get(study) ?? runs.set(study, run(...SMALL[study])).get(study);

describe("the studies", () => {
  it("integrate the paper's examples to the digits of an adaptive quadrature", () => {
    expect(quadrature("skewed").logNormaliser).toBeCloseTo(0.061044578, 7);
    expect(quadrature("anisotropic").logNormaliser).toBeCloseTo(0.897716706, 7);
  });

  it.each(STUDIES)("%s gives a row a cell, and data for every chart", async (study) => {
    const evidence = await small(study);
    const { tables, charts } = STUDY_SECTIONS[study](evidence);
    expect(tables[0].rows).toHaveLength(evidence.rows.length);
    expect(JSON.stringify(tables)).not.toMatch(/undefined|NaN|null|none/);
    for (const { spec } of charts) expect(spec.data.values.length).toBeGreaterThan(1);
  });

  it("find the Hessian singular exactly when the batch has fewer scores than there are experts", async () => {
    const [few, many] = (await small("eigenvalues")).records.map(
      ({ diagnostics }) => diagnostics.medianRelativeEigenvalue,
    );
    expect(Math.abs(few)).toBeLessThan(1e-14);
    expect(many).toBeGreaterThan(1e-8);
  });

  it("find the weights' error under the theorem's bound, and would say if it were not", async () => {
    const { records } = await small("convergence");
    const steps = errorsAndBounds(records[0]);
    expect(steps[0].error).toBeCloseTo(Math.hypot(3, 2.8, 3));
    expect(steps.at(-1).bound).toBeLessThan(1e-3);
    const verdict = (record) => STUDY_SECTIONS.convergence({ rows: [], records: [record] }).tables[0].rows[0].at(-1);
    expect(verdict(records[0])).toBe("holds");
    expect(verdict({ ...records[0], diagnostics: { ...records[0].diagnostics, leastEigenvalue: 10 } })).toBe(
      "does not hold",
    );
  });

  it("score an example against itself as exact, and find the Dirichlet estimate right", async () => {
    const [row] = (await small("normaliser")).rows;
    expect(Math.abs(row.kl)).toBeLessThan(0.01);
    expect(Math.abs(row["diagnostics.dirichletError"])).toBeLessThan(0.015);
    expect(row["diagnostics.dirichletEss"]).toBeCloseTo(0.81, 1);
  });
});
