import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";

// A claim lets two runs in one folder split the work. It is only a hint: running a cell twice is harmless, so a claim
// is never waited for, and one that cannot be read or written is ignored.

const claimPath = (dir: string, id: string): string => join(dir, ".claims", id);

function isHeld(path: string): boolean {
  try {
    const [host, pid] = readFileSync(path, "utf8").split(" ");
    return host !== hostname() || process.kill(Number(pid), 0);
  } catch {
    return false;
  }
}

/** False when another run that may be alive has the cell. */
export function claim(dir: string, id: string): boolean {
  const path = claimPath(dir, id);
  try {
    mkdirSync(join(dir, ".claims"), { recursive: true });
    writeFileSync(path, `${hostname()} ${process.pid}`, { flag: "wx" });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") return true;
    if (isHeld(path)) return false;
    return release(dir, id) ? claim(dir, id) : true;
  }
}

export function release(dir: string, id: string): boolean {
  try {
    rmSync(claimPath(dir, id), { force: true });
    return true;
  } catch {
    return false;
  }
}
