import type { ImportanceDiagnostics } from "./draws.ts";

/** With fewer effective draws the weights are too noisy to judge by, whatever k-hat says. */
const LEAST_ESS = 100;
/** Weights this even show that the bulk is right, even where their tail is heavy. */
const EVEN_WEIGHTS = 0.5;
/** How far weighting may move a mean (in sd) or an sd (as a share) before the plain draws count as biased. */
const TOLERATED_SHIFT = 0.1;

export interface FitVerdict {
  grade: "good" | "biased" | "doubtful" | "bad";
  text: string;
}

/** Whether to trust a fit's draws, in plain words. `flaw` is what is known to be wrong with the fit itself. */
export function verdictOn(
  importance: ImportanceDiagnostics,
  { resampled, flaw }: { resampled: boolean; flaw?: string },
): FitVerdict {
  const { khat, khatLimit, ess, count, meanShift, sdShift } = importance;
  const remedy = "Try a larger --budget, another method or a reparameterised model, or use NUTS.";
  const bad = (why: string): FitVerdict => ({ grade: "bad", text: `Do not trust these draws: ${why}. ${remedy}` });
  if (flaw) return bad(flaw);
  if (!(khat <= khatLimit)) {
    const heavy = `k-hat is above ${khatLimit.toFixed(2)}`;
    if (!(ess >= EVEN_WEIGHTS * count)) return bad(`${heavy}, so the fit misses part of the posterior`);
    return {
      grade: "doubtful",
      text: `Use with care: the fit matches the bulk of the posterior, but ${heavy}, so its tails are too light. ${remedy}`,
    };
  }
  if (!(ess >= LEAST_ESS)) return bad(`a few of them carry nearly all the weight`);
  // The largest of many shifts is some three standard errors by chance alone.
  const tolerated = Math.max(TOLERATED_SHIFT, 3 * Math.sqrt(Math.max(0, 1 / ess - 1 / count)));
  if (!resampled && Math.max(meanShift, sdShift) > tolerated) {
    const errors = `means are off by up to ${meanShift.toFixed(2)} sd and sds by up to ${(100 * sdShift).toFixed(0)}%`;
    return { grade: "biased", text: `Add --resample: ${errors}, and k-hat says that weighting corrects this.` };
  }
  return {
    grade: "good",
    text: "These draws can be trusted, unless the posterior has a mode that the fit never found.",
  };
}
