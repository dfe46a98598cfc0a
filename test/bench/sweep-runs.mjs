// The real command, run in a scratch folder.
import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readRun } from "../../dist/harness/records/store.js";
import { builtFile } from "../../dist/platform/installation.js";
import { onOneCore, outputOf } from "./measuring.mjs";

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

/** The records of a run that must succeed, made in a new process on one core. */
export function recordsOf(args) {
  const folder = mkdtempSync(join(scratch, "run-"));
  outputOf(onOneCore([process.execPath, builtFile("cli/main"), "run", ...args, "-j", "1", "-o", folder]));
  const { records } = readRun(folder);
  const failed = records.find(({ status }) => status !== "ok");
  if (failed) throw new Error(`${failed.cell.method} on ${failed.cell.target}: ${failed.error}`);
  return records;
}

export function verdict(holds, text) {
  console.log(`${holds ? "ok  " : "FAIL"} ${text}`);
  if (!holds) process.exitCode = 1;
}
