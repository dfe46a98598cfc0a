import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, describe, expect, it } from "vitest";
import { METHODS } from "../../../harness/catalogue/methods.ts";
import { runCell } from "../../../harness/cell/run-cell.ts";
import { whyDrawsAreSuspect } from "../../../harness/scoring/reference-check.ts";
import { entropyFloor, makeReferenceSet } from "../../../harness/scoring/reference-set.ts";
import { resolveTargets } from "../../../models/resolve.ts";
import { EIGHT_SCHOOLS_DATA } from "../../../models/stan/eight-schools.ts";
import type { Reference } from "../../../models/target.ts";

const SHARED = fileURLToPath(new URL("../../../../shared/data", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "poebench-posteriors-"));
afterAll(() => rmSync(folder, { recursive: true }));

function save(name: string, text: string): string {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** Without a fingerprint, so that nothing comes from the cache of measurements. */
async function referenceSetOf(name: string, options = {}) {
  const model = (await resolveTargets({ name, options }, {}))[0].load();
  return makeReferenceSet(model, model.reference() as Reference);
}

/** The effects integrate out exactly, which leaves μ and log τ to a grid. Constants are dropped as Stan drops them. */
function eightSchoolsLogNormaliser(): number {
  const { y, sigma } = JSON.parse(EIGHT_SCHOOLS_DATA);
  const [muStep, logTauStep] = [0.5, 0.1];
  let total = 0;
  for (let mu = -40; mu < 40; mu += muStep) {
    for (let logTau = -20; logTau < 8; logTau += logTauStep) {
      const tau = Math.exp(logTau);
      let density = (tau * Math.exp(-(mu ** 2) / 50)) / (1 + tau ** 2 / 25);
      for (let j = 0; j < 8; j++) {
        const variance = sigma[j] ** 2 + tau ** 2;
        density *= sigma[j] * Math.sqrt((2 * Math.PI) / variance) * Math.exp(-((y[j] - mu) ** 2) / (2 * variance));
      }
      total += density * muStep * logTauStep;
    }
  }
  return Math.log(total);
}

const CENTRED = `data { int J; vector[J] y; vector[J] sigma; }
parameters { vector[J] theta; real mu; real<lower=0> tau; }
model { mu ~ normal(0, 5); tau ~ cauchy(0, 5); theta ~ normal(mu, tau); y ~ normal(theta, sigma); }`;

describe("on real Stan models", () => {
  const truth = eightSchoolsLogNormaliser();

  it("the bridge finds eight schools' normaliser from NUTS's draws", async () => {
    const { value, se } = (await referenceSetOf("eight-schools")).logNormaliser;
    expect(se).toBeLessThan(0.002);
    expect(Math.abs(value - truth)).toBeLessThan(4 * se);
  });

  it.skipIf(!existsSync(SHARED))("the bridge finds it in the centred model's funnel, from posteriordb's", async () => {
    const draws = "reference_posteriors/draws/draws/eight_schools-eight_schools_noncentered.json.zip";
    const referenceSet = await referenceSetOf(save("centred.stan", CENTRED), {
      data: save("schools.json", EIGHT_SCHOOLS_DATA),
      draws: join(SHARED, "posteriordb/posterior_database", draws),
    });
    const { value, se } = referenceSet.logNormaliser;
    expect(se).toBeLessThan(0.004);
    expect(Math.abs(value - truth)).toBeLessThan(4 * se);
    expect(whyDrawsAreSuspect(referenceSet)).toBeUndefined();
    const floors = JSON.parse(readFileSync(join(SHARED, "posterior-floors.json"), "utf8"));
    const { entropy } = floors["eight_schools-eight_schools_centered"];
    expect(Math.abs(entropyFloor(referenceSet).value - entropy)).toBeLessThan(0.04);
  });

  it.each(METHODS)("$name fails early, in Stan's words, on a model that always rejects", async (method) => {
    const program = `parameters { vector[2] x; } model { x ~ std_normal(); reject("nothing will do"); }`;
    const [source] = await resolveTargets({ name: save("never.stan", program), options: { draws: "none" } }, {});
    const what = { target: source.label, method: method.name, options: method.options.parse({}) };
    const cell = { ...what, budget: 10_000_000, repeat: 1, seed: 1, accounting: "strict" as const };
    const record = runCell({
      cell,
      key: "",
      source,
      method,
      provenance: { poebench: "", node: "", cpu: "", date: "" },
    });
    expect(record).toMatchObject({ status: "failed", error: expect.stringContaining("nothing will do") });
    expect(record.provenance.backend).toBe("stanli");
    expect(record.cost.evaluations).toBeLessThan(20_000);
  });
});
