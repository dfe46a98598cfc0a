import { spawnSync } from "node:child_process";
import { cpus } from "node:os";
import { packageVersion } from "../../platform/installation.ts";
import type { Provenance } from "./record.ts";

/** What this process knows without loading native code. The commit is that of the current folder's repository. */
export function currentProvenance(): Provenance {
  const git = spawnSync("git", ["describe", "--always", "--dirty", "--abbrev=12", "--exclude=*"], {
    encoding: "utf8",
    env: { ...process.env, GIT_OPTIONAL_LOCKS: "0" },
    timeout: 5000,
  });
  return {
    poebench: packageVersion(),
    node: process.versions.node,
    ...(git.status === 0 && { commit: git.stdout.trim() }),
    cpu: cpus()[0]?.model.trim() ?? process.arch,
    date: new Date().toISOString(),
  };
}
