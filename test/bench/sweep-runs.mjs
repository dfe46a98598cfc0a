// What the two checks of sweeps share: a scratch folder and the real command.
import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { builtFile } from "../../dist/harness/installation.js";

export const scratch = mkdtempSync(join(tmpdir(), "poebench-sweeps-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** `ended` gives the exit status and the seconds taken. */
export function startRun(args, env = {}) {
  const began = performance.now();
  const options = { cwd: scratch, env: { ...process.env, ...env }, stdio: ["ignore", "ignore", "pipe"] };
  const child = spawn(process.execPath, [builtFile("cli/main"), "run", ...args], options);
  child.stderr.setEncoding("utf8").resume();
  const ended = new Promise((resolve) =>
    child.on("close", (status) => resolve({ status, seconds: (performance.now() - began) / 1000 })),
  );
  return { child, ended };
}

export function verdict(holds, text) {
  console.log(`${holds ? "ok  " : "FAIL"} ${text}`);
  if (!holds) process.exitCode = 1;
}
