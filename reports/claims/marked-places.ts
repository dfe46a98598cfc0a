import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { z } from "zod";
import { type Row, readRows } from "../../harness/records/row.ts";
import { parseOptions } from "../../models/spec.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { exportChart } from "../export/charts.ts";
import { exportText } from "../export/text.ts";
import { METRICS } from "../results/metrics.ts";
import type { Run } from "../results/runs.ts";
import { matches, select } from "../results/selection.ts";

const PLACE = /^(<!-- generated: (.+) -->\n)[\s\S]*?^(<!-- \/generated -->)/gm;
const NOTHING_YET = "No reference run is committed for this.";

const list = z.string().transform((text) => text.split("+"));

/** What a marker may ask for. With a `chart` it holds that image, and otherwise what `export --format markdown` prints. */
const requestSchema = z.strictObject({
  from: list,
  metric: list.pipe(z.array(z.enum(METRICS))).default([]),
  section: z.string().optional(),
  /** Keeps only so many paragraphs, of which a table is one. */
  paragraphs: z.coerce.number().int().positive().optional(),
  target: list.optional(),
  /** Targets to leave out. */
  except: list.default([]),
  method: list.optional(),
  budget: z.coerce.number().optional(),
  chart: z.string().optional(),
  file: z.string().optional(),
  alt: z.string().default(""),
});

/**
 * The text that README.md, each page of docs/ and their charts should have, by path, given results/reference/*.jsonl.
 * A marked place runs from a line such as `<!-- generated: from=paper metric=kl+fisher -->` to `<!-- /generated -->`.
 */
export async function regenerated(root: string): Promise<Map<string, string>> {
  const pages = [join(root, "README.md"), ...filesIn(join(root, "docs"), ".md")].filter((page) => existsSync(page));
  const files = new Map<string, string>();
  for (const page of pages) {
    const text = readFileSync(page, "utf8");
    const contents: string[] = [];
    for (const [, , marker] of text.matchAll(PLACE)) contents.push(await fill(marker, { root, page, files }));
    if (contents.length !== (text.match(/^<!-- generated:/gm) ?? []).length) {
      throw new InputError(`${page} has a marked place that does not end with <!-- /generated -->`);
    }
    if (contents.length === 0) continue;
    files.set(
      page,
      text.replace(PLACE, (_, opening, _marker, closing) => `${opening}\n${contents.shift()}\n\n${closing}`),
    );
  }
  return files;
}

async function fill(
  marker: string,
  { root, page, files }: { root: string; page: string; files: Map<string, string> },
): Promise<string> {
  const pairs = [...marker.matchAll(/(\w+)=(?:"([^"]*)"|(\S+))/g)].map(([, key, quoted, bare]) => [
    key,
    quoted ?? bare,
  ]);
  const request = parseOptions(requestSchema, Object.fromEntries(pairs), `a marked place in ${page}`);
  const rows = referenceRows(root, request.from);
  if (rows.length === 0) return NOTHING_YET;

  const { target, except, method, budget, metric: metrics, section, chart, file = `${chart}.svg` } = request;
  const run: Run = { label: request.from.join(), date: "", rows, sources: [] };
  const runs = select([run], { target, except, method, budget: budget === undefined ? [] : [budget] });
  if (chart === undefined) {
    // The page has its own headings.
    return exportText(runs, "markdown", { metrics, section })
      .replace(/^## (.*)\n\n/gm, section ? "" : "**$1**\n\n")
      .trim()
      .split("\n\n", request.paragraphs)
      .join("\n\n");
  }
  files.set(join(dirname(page), file), String(await exportChart(runs, "svg", { name: chart, metrics })));
  return `![${request.alt}](${file})`;
}

function referenceRows(root: string, names: string[]): Row[] {
  return filesIn(join(root, "results", "reference"), ".jsonl")
    .filter((path) => names.some((pattern) => matches(pattern, basename(path, ".jsonl"))))
    .flatMap((path) => readRows(path));
}

function filesIn(folder: string, extension: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names
    .filter((name) => name.endsWith(extension))
    .sort()
    .map((name) => join(folder, name));
}
