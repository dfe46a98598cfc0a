import { SamplingEffort } from "../../models/reference/effort.ts";
import { asReference, cachedReference, noUsableDraws, type StanGaveUp } from "../../models/stan/reference.ts";
import type { Model, NoReference, Reference } from "../../models/target.ts";
import { notice } from "../../platform/messages/notice.ts";
import { triangularChains } from "./cached-chains.ts";

const asksForRetry = <T extends object>(outcome: T): outcome is T & Pick<StanGaveUp, "retry" | "logNormaliser"> =>
  "retry" in outcome;

/** A model's reference draws. Where Stan's NUTS diverges or cannot mix, `nuts[metric=triangular]` is tried. */
export function fullReference(model: Model): Reference | NoReference {
  const first = model.reference();
  if (!asksForRetry(first)) return first;
  const { why, label, key, names, visited, limit = Infinity } = first.retry;
  const second = cachedReference(`triangular ${key} ${limit} ${why}`, () => {
    notice(`Making reference draws for ${label} with nuts[metric=triangular], once`);
    const problem = { target: model.target, key, seed: 1, visited, nameOf: (j: number) => names[j] };
    const chains = triangularChains(problem, new SamplingEffort(label, limit));
    if (typeof chains !== "string") return asReference(chains);
    return { unavailable: noUsableDraws(`${why}; in a triangular map, ${chains}`, limit) };
  });
  if ("unavailable" in second && "draws" in first) return first;
  return first.logNormaliser ? { ...second, logNormaliser: first.logNormaliser } : second;
}
