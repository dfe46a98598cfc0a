import { evidenceOf } from "../reports/extra-sections.ts";
import { printable } from "../reports/labels.ts";
import { loadRuns } from "../reports/load.ts";
import { checkOutput } from "../reports/output.ts";
import { caveatsOf } from "../reports/provenance.ts";
import { reportPath, writePage } from "../reports/report.ts";
import { terminalOf } from "../reports/tables/text.ts";
import { renderEvidence } from "../reports/terminal.ts";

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
