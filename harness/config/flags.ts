import { asMeant, type Config, checkConfig } from "./schema.ts";

/** The config that some flags spell. They come as the parser leaves them: as text, with `dryRun` for `--dry-run`. */
export function configOfFlags(flags: Record<string, string | string[] | boolean | undefined>): Config {
  const entries = Object.entries(flags).flatMap(([key, value]) =>
    value === undefined ? [] : [[key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`), value]],
  );
  return checkConfig(asMeant(Object.fromEntries(entries)), ([key]) => `--${String(key)}`);
}
