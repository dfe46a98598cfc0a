import { createHash } from "node:crypto";
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, relative, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { builtFile, PACKAGE_ROOT } from "../../platform/installation.ts";
import { digest } from "../records/store.ts";

/** What compiled code can refer to: an import, static or not, or a file beside it. Imports of types are gone by then. */
const REFERENCE = /(?:\bfrom\s*|\bimport\s*\(?\s*|\bnew URL\(\s*)"(\.\.?\/[^"]+)"/g;

const files = new Map<string, { hash: string; references: string[] }>();

function inspect(path: string): { hash: string; references: string[] } {
  let file = files.get(path);
  if (!file) {
    const content = readFileSync(path);
    const named = path.endsWith(".js") ? [...content.toString().matchAll(REFERENCE)] : [];
    file = {
      hash: createHash("sha256").update(content).digest("hex"),
      references: named
        .map((match) => resolve(dirname(path), match[1]))
        .filter((to) => existsSync(to) && statSync(to).isFile()),
    };
    files.set(path, file);
  }
  return file;
}

/** The files and all that they import, however indirectly, without passing through `barriers`. */
export function importClosure(entries: string[], barriers: string[] = []): string[] {
  const reached = new Set(entries);
  for (const path of reached) {
    for (const next of inspect(path).references) if (!barriers.includes(next)) reached.add(next);
  }
  return [...reached];
}

/** A hash of an import closure that is the same wherever poebench is installed. */
export function codeHash(entries: string[], barriers: string[] = []): string {
  const portable = (path: string): string => relative(PACKAGE_ROOT, path).replaceAll(sep, "/");
  return digest(
    importClosure(entries, barriers)
      .map((path) => `${portable(path)} ${inspect(path).hash}`)
      .sort(),
  );
}

/** For each method or target that an index module imports, the hash of the module that defines it. */
export async function hashesByName(index: string): Promise<Map<string, string>> {
  const hashes = new Map<string, string>();
  for (const path of inspect(builtFile(index)).references) {
    for (const exported of Object.values<{ name?: unknown } | null>(await import(pathToFileURL(path).href))) {
      if (typeof exported === "object" && typeof exported?.name === "string")
        hashes.set(exported.name, codeHash([path]));
    }
  }
  return hashes;
}

/** The modules behind these names of the public API. If a name cannot be traced, that is all of them. */
export function modulesBehind(names: string[]): string[] {
  const index = builtFile("index");
  const homes = new Map<string, string>();
  for (const [, list, from] of readFileSync(index, "utf8").matchAll(/^export \{([^}]*)\} from "([^"]+)"/gm)) {
    for (const item of list.split(",")) homes.set(item.trim().replace(/.* as /, ""), from);
  }
  return names.flatMap((name) => {
    const from = homes.get(name);
    if (from === undefined) return [index];
    return from.startsWith(".") ? [resolve(dirname(index), from)] : [];
  });
}
