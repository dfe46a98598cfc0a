import { checkOutput } from "../reports/export/output.ts";
import { reportPath, writePage } from "../reports/page/report.ts";
import { loadRuns } from "../reports/results/load.ts";
import { caveatsOf } from "../reports/results/provenance.ts";
import { evidenceOf } from "../reports/sections/evidence.ts";
import { terminalOf } from "../reports/tables/text.ts";
import { printable } from "../reports/text/labels.ts";
import { renderEvidence } from "../reports/text/terminal.ts";

export async function report(paths: string[], flags: { output?: string }): Promise<void> {
  const warn = (message: string): void => console.error(`warning: ${printable(message)}`);
  const runs = loadRuns(paths, warn);
  const output = flags.output ?? reportPath(paths);
  checkOutput(output, paths);
  const latest = runs[runs.length - 1];
  for (const caveat of caveatsOf(latest)) warn(caveat);
  if (runs.length > 1) {
    console.error(`${runs.length} runs: the tables are of the latest, ${printable(latest.label)}; the page charts all`);
  }
  // The page comes first, so that it is written even when the tables are piped to a reader that stops early.
  await writePage(runs, output);
  process.stdout.write(renderEvidence(evidenceOf(latest), terminalOf(process.stdout)));
  console.error(`Report: ${output}`);
}
