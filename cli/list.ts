import { z } from "zod";
import { Catalogue } from "../harness/catalogue/catalogue.ts";
import { loadConfig, suiteNames } from "../harness/config/config.ts";
import { bundlePlugins } from "../harness/plug-ins/bundle.ts";
import { listTargets } from "../models/resolve.ts";
import { didYouMean, InputError } from "../platform/messages/input-error.ts";
import { columns } from "./columns.ts";

interface ListEntry {
  name: string;
  summary: string;
  options?: z.ZodType;
}

const KINDS: Record<string, (catalogue: Catalogue) => readonly ListEntry[] | Promise<ListEntry[]>> = {
  targets: ({ environment: { posteriordb }, definitions }) => listTargets({ posteriordb, definitions }),
  methods: (catalogue) => catalogue.methods,
  heuristics: (catalogue) => catalogue.heuristics,
  suites: () => suiteNames().map((name) => ({ name, summary: loadConfig(name).description ?? "" })),
};

/** A row for each option: its name and default, then what it means. */
function optionRows(schema: z.ZodType): string[][] {
  const { properties = {} } = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
  return Object.entries(properties).map(([name, property]) => {
    const {
      default: fallback,
      description = "",
      enum: choices,
    } = typeof property === "object" ? property : ({} as z.core.JSONSchema.JSONSchema);
    const value = typeof fallback === "object" ? JSON.stringify(fallback) : fallback;
    return [
      `    ${name}${value === undefined ? "" : `=${value}`}`,
      `${description}${choices ? ` (${choices.join(", ")})` : ""}`,
    ];
  });
}

export async function list(
  kind: string | undefined,
  flags: { posteriordb?: string; plugin?: string[] },
): Promise<void> {
  const known = Object.keys(KINDS);
  const kinds = kind === undefined ? known : [kind.toLowerCase()];
  if (!known.includes(kinds[0])) {
    throw new InputError(`cannot list "${kind}"${didYouMean(kinds[0], known) || `; choose from ${known.join(", ")}`}`);
  }
  const bundles = await bundlePlugins(flags.plugin ?? []);
  const catalogue = await Catalogue.open({ bundles, extensions: [], posteriordb: flags.posteriordb });
  const sections: string[] = [];
  for (const name of kinds) {
    const entries = await KINDS[name](catalogue);
    if (kind === undefined) {
      sections.push(`${name}:\n${columns(entries.map((entry) => [`  ${entry.name}`, entry.summary]))}`);
    } else {
      sections.push(
        columns(
          entries.flatMap((entry) => [
            [entry.name, entry.summary],
            ...(entry.options ? optionRows(entry.options) : []),
          ]),
        ),
      );
    }
  }
  console.log(sections.join("\n\n"));
  if (kind === undefined) console.error("\nName one kind to see its options: poebench list methods");
}
