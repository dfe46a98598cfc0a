import { createMeter } from "../../harness/cell/meter.ts";
import { parseOptions } from "../../models/spec.ts";
import { SYNTHETIC_TARGETS } from "../../models/synthetic/index.ts";
import { evaluateAll } from "../../models/target.ts";
import { Random } from "../../numerics/random/random.ts";
import { mean } from "../../numerics/statistics/descriptive.ts";
import { poeWith } from "../../poe/poe.ts";

export function synthetic(name, options = {}) {
  const definition = SYNTHETIC_TARGETS.find((candidate) => candidate.name === name);
  return definition.create(definition.options.parse(options));
}

export function fitPoe(target, options, { budget, accounting = "strict", heuristics = [] }) {
  const method = poeWith(heuristics);
  const { meter, ledger } = createMeter(target, budget, accounting);
  const last = [...method.fit(meter, new Random("poe"), parseOptions(method.options, options, "poe"))].at(-1);
  return { q: last.approximation(), diagnostics: last.diagnostics(), ledger };
}

export function forwardKl(q, model) {
  const { draws, logNormaliser } = model.reference();
  const logP = mean(evaluateAll(model.target, draws).logDensity) - logNormaliser.value;
  return logP - (mean(q.evaluate(draws).logDensity) - q.normaliser(new Random("kl"), "full").value);
}
