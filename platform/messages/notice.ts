import { writeSync } from "node:fs";

/** One line on stderr, at once: what follows may be a long native call, during which no stream is flushed. */
export function notice(text: string): void {
  try {
    writeSync(2, `${text}\n`);
  } catch {
    // A closed or full stderr is no reason to stop.
  }
}
