import { execFileSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { unzipSync } from "fflate";

const WHEELS = {
  openblas: {
    requirement: "scipy-openblas32==0.3.34.481.6",
    hash: "39441e1d14e4606bfef29e4ba2460ac81da1f31de08b47e39944167867fb7511",
    library: "scipy_openblas32/lib/libscipy_openblas.so",
    variable: "POEBENCH_OPENBLAS",
  },
  stanli: {
    requirement: "stanli==0.24.0",
    hash: "f0af1f0224b43279bc684babc195b8577bfae095ac2034873eb15bc30fad151b",
    library: "stanli/_bin/libstanli.so",
    variable: "POEBENCH_STANLI",
  },
};

export function cacheDirectory(): string {
  return process.env.POEBENCH_CACHE ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "poebench");
}

/** The path of a wheel's shared library, fetched with pip on first use. */
export function wheelLibrary(name: keyof typeof WHEELS): string {
  const wheel = WHEELS[name];
  const given = process.env[wheel.variable];
  if (given) return given;
  const home = join(cacheDirectory(), "wheels", wheel.requirement.replace("==", "-"));
  if (!existsSync(home)) {
    mkdirSync(dirname(home), { recursive: true });
    const scratch = mkdtempSync(`${home}.partial-`);
    const requirements = join(scratch, "requirements.txt");
    writeFileSync(requirements, `${wheel.requirement} --hash=sha256:${wheel.hash}\n`);
    execFileSync("pip", ["download", "--no-deps", "--require-hashes", "-r", requirements, "-d", scratch]);
    const file = readdirSync(scratch).find((entry) => entry.endsWith(".whl")) ?? "";
    const path = join(scratch, "unpacked", wheel.library);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, unzipSync(readFileSync(join(scratch, file)))[wheel.library]);
    renameSync(join(scratch, "unpacked"), home);
    rmSync(scratch, { recursive: true });
  }
  return join(home, wheel.library);
}

/** The release of a wheel's library. */
export function wheelVersion(name: keyof typeof WHEELS): string {
  return WHEELS[name].requirement.split("==")[1];
}
