import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";

const POLL_MS = 100;
/** The age at which a lock is taken over, when it cannot be told whether its holder lives. */
const STALE_MS = 10 * 60_000;

function isAbandoned(lock: string): boolean {
  try {
    const age = Date.now() - statSync(lock).mtimeMs;
    const [pid, host] = readFileSync(lock, "utf8").split(" ");
    if (host === hostname()) process.kill(Number(pid), 0);
    // A holder that died between making the file and writing to it left no name.
    return age > (host === undefined ? 10 * POLL_MS : STALE_MS);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

/**
 * Runs `work` while no other process does, unless one of them gets it `done` first. The lock only spares repeated
 * effort: `work` must still be safe when two do run.
 */
export function withFileLock(lock: string, done: () => boolean, work: () => void): void {
  while (!done()) {
    try {
      writeFileSync(lock, `${process.pid} ${hostname()}`, { flag: "wx" });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
      if (isAbandoned(lock)) rmSync(lock, { force: true });
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MS);
      continue;
    }
    try {
      if (!done()) work();
      return;
    } finally {
      rmSync(lock, { force: true });
    }
  }
}
