import { readFileSync } from "node:fs";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** ".js" once built; ".ts" when tests import the source. */
const EXTENSION = extname(fileURLToPath(import.meta.url));

/** The folder that holds package.json. */
export const PACKAGE_ROOT = fileURLToPath(new URL(EXTENSION === ".ts" ? ".." : "../..", import.meta.url));

/** The compiled file of a module, named from the root without its extension: "harness/worker". */
export function builtFile(module: string): string {
  return join(PACKAGE_ROOT, "dist", `${module}.js`);
}

export function packageVersion(): string {
  return JSON.parse(readFileSync(join(PACKAGE_ROOT, "package.json"), "utf8")).version;
}
