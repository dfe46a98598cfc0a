import type { Database } from "../../models/posteriordb/database.ts";
import { type PosteriorEntry, readPosterior } from "../../models/posteriordb/posterior.ts";
import { bindSummary, summaryKey, whyKeyIsStale } from "../../models/posteriordb/summary.ts";
import type { PassedSummary } from "../../models/posteriordb/summary-file.ts";
import { readData } from "../../models/stan/data.ts";
import { interpret } from "../../models/stan/stanli.ts";
import { errorsApart, MOST_ERRORS } from "./checks.ts";
import { greatestDifference } from "./moments.ts";

/** Why a summary is not of this database's posterior under this version of Stan, if it is not. It takes no sampling. */
export async function whyStale(
  database: Database,
  posterior: PosteriorEntry,
  summary: PassedSummary,
): Promise<string | undefined> {
  const { program, data } = await readPosterior(database, posterior);
  const bound =
    whyKeyIsStale(summary, summaryKey(program, data)) ??
    bindSummary(summary, interpret(program, readData(data, program)));
  return typeof bound === "string" ? bound : undefined;
}

/** How far apart two summaries of one posterior are, in standard errors, and whether chance explains it. */
export function compareSummaries(a: PassedSummary, b: PassedSummary) {
  const moments = greatestDifference(a.moments, b.moments).errors;
  const logNormaliser = errorsApart(a.logNormaliser, b.logNormaliser);
  return { moments, logNormaliser, agree: moments <= MOST_ERRORS.ofMany && logNormaliser <= MOST_ERRORS.ofOne };
}
