import { existsSync } from "node:fs";
import { join } from "node:path";
import { namesIn } from "../../platform/files/bytes.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import type { Database } from "./database.ts";
import { downloadedDatabase } from "./download.ts";

/** The folder that the user named, if any. */
export const namedFolder = (folder: string | undefined): string | undefined =>
  folder ?? (process.env.POSTERIORDB || undefined);

/** The checkout that `folder` or POSTERIORDB names or, without either, a cache that fills as files are needed. */
export function openDatabase(folder: string | undefined): Database {
  const named = namedFolder(folder);
  if (named === undefined) return downloadedDatabase();
  const root = [join(named, "posterior_database"), named].find((place) => existsSync(join(place, "posteriors")));
  if (root === undefined) {
    const fault = existsSync(named) ? "has no posterior_database/posteriors or posteriors folder" : "does not exist";
    throw new InputError(`${named}, given as ${folder === undefined ? "POSTERIORDB" : "--posteriordb"}, ${fault}`);
  }
  return {
    root,
    posteriors: async () => namesIn(join(root, "posteriors")).flatMap((name) => /^(\w.*)\.json$/.exec(name)?.[1] ?? []),
    find: async (file) => (existsSync(join(root, file)) ? join(root, file) : undefined),
  };
}
