import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../messages/input-error.ts";
import type { Build, Wheel } from "./wheel-pins.ts";

const COMMANDS = [["pip"], ["pip3"], ["python3", "-m", "pip"], ["python", "-m", "pip"], ["py", "-m", "pip"]];

/** The first way of running pip that works here, and pip's version. */
export function findPip(): { command: string[]; version: string } | undefined {
  for (const command of COMMANDS) {
    const run = spawnSync(command[0], [...command.slice(1), "--version"], { encoding: "utf8", timeout: 60_000 });
    if (run.status === 0) return { command, version: /pip (\S+)/.exec(run.stdout)?.[1] ?? "unknown" };
  }
  return undefined;
}

/** How to do without pip and the network. */
export function byHand(wheel: Wheel, build: Build): string {
  const command = `pip download --no-deps --platform ${build.tag} ${wheel.package}==${wheel.version}`;
  return `run "${command}" on any machine, unzip the wheel, and set ${wheel.variable} to its ${build.library}`;
}

function whyFailed(output: string): string {
  if (/do not match the hashes|is invalid|not a zip|incomplete/i.test(output)) {
    return 'the download was cut short or is not the pinned file. Try again, after "pip cache purge" if it recurs';
  }
  const said = output.split("\n").findLast((line) => /error/i.test(line)) ?? output.trim().split("\n").at(-1);
  return `pip says "${said?.trim().slice(0, 300)}". Check the network and pip's index and proxy settings`;
}

/** A wheel's bytes, fetched into `folder` by the user's own pip, with their index and proxy settings. */
export function downloadWheel(wheel: Wheel, build: Build, folder: string): Buffer {
  const refuse = (why: string): InputError =>
    new InputError(`cannot fetch ${wheel.package} ${wheel.version}: ${why}; or ${byHand(wheel, build)}`);
  const pip = findPip();
  if (!pip) throw refuse("pip was not found. Install Python with pip");
  const requirements = join(folder, "requirements.txt");
  writeFileSync(requirements, `${wheel.package}==${wheel.version} --hash=sha256:${build.sha256}\n`);
  // The library is for this Node, whatever the age or architecture of the Python that pip belongs to.
  const platform = ["--only-binary", ":all:", "--platform", build.tag, "--python-version", "3.12"];
  const quiet = ["--quiet", "--no-input", "--disable-pip-version-check", "--retries", "2"];
  const wanted = ["--no-deps", "--require-hashes", "-r", requirements, "-d", folder];
  const [program, ...start] = pip.command;
  const run = spawnSync(program, [...start, "download", ...quiet, ...platform, ...wanted], { encoding: "utf8" });
  if (run.signal) throw refuse("the download was interrupted. Try again");
  if (run.status !== 0)
    throw refuse(whyFailed(run.stderr || run.stdout || `error ${run.error?.message ?? run.status}`));
  const file = readdirSync(folder).find((name) => name.endsWith(".whl"));
  const bytes = file === undefined ? Buffer.alloc(0) : readFileSync(join(folder, file));
  if (createHash("sha256").update(bytes).digest("hex") !== build.sha256) throw refuse(whyFailed("incomplete"));
  return bytes;
}
