import { execFile, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { zipSync } from "fflate";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { builtFile } from "../../../platform/installation.ts";
import { uvPlatform } from "../../../platform/native/installers.ts";
import { WHEELS } from "../../../platform/native/wheel-pins.ts";
import { libraryOf, platformKey, wheelVersion } from "../../../platform/native/wheels.ts";
import { folderWith, refusal } from "../../support/stan.ts";

const CONTENT = zipSync({ "toy/lib.so": Buffer.from("a library"), "toy/LICENSE": Buffer.from("terms") });
const build = { tag: "any", sha256: createHash("sha256").update(CONTENT).digest("hex"), library: "toy/lib.so" };
const TOY = {
  package: "toy",
  version: "1.0",
  variable: "POEBENCH_TOY",
  builds: {
    [platformKey()]: {
      ...build,
      bytes: 9,
      digest: createHash("sha256").update("a library").digest("hex").slice(0, 12),
    },
  },
};
const DELIVER = '/bin/cp "$HERE/toy.whl" "$TO"';
let cache: string;

/** Makes a script the only installer. It runs `download` with the wheel in $HERE, and gives the path of its log. */
function pipThat(download: string, name = "pip"): string {
  const folder = folderWith({ "toy.whl": CONTENT });
  const script = `#!/bin/sh\n[ "$1" = --version ] && echo ${name} 1.0 && exit\nHERE='${folder}'\nfor TO; do :; done
    echo "$@" >> "$HERE/log"\necho chatter\necho chatter >&2\n${download}\n`;
  writeFileSync(join(folder, name), script);
  chmodSync(join(folder, name), 0o755);
  vi.stubEnv("PATH", folder);
  return join(folder, "log");
}

beforeEach(() => {
  cache = folderWith();
  vi.stubEnv("POEBENCH_CACHE", cache);
});
afterEach(() => void vi.unstubAllEnvs());

test("both wheels are pinned for Linux, macOS and Windows", () => {
  for (const { builds } of Object.values(WHEELS)) {
    for (const platform of ["linux-x64", "linux-arm64", "darwin-x64", "darwin-arm64", "win32-x64"]) {
      expect(builds[platform].sha256).toMatch(/^[0-9a-f]{64}$/);
    }
  }
});

test("uv is asked for each pinned platform by its own name for it", () => {
  const asked = Object.entries(WHEELS.openblas.builds).map(([key, { tag }]) => [key, uvPlatform(tag)]);
  expect(Object.fromEntries(asked)).toEqual({
    "darwin-arm64": "aarch64-apple-darwin",
    "darwin-x64": "x86_64-apple-darwin",
    "linux-arm64": "aarch64-manylinux_2_28",
    "linux-x64": "x86_64-manylinux_2_28",
    "musl-arm64": "aarch64-unknown-linux-musl",
    "musl-x64": "x86_64-unknown-linux-musl",
    "win32-arm64": "aarch64-pc-windows-msvc",
    "win32-x64": "x86_64-pc-windows-msvc",
  });
});

describe.skipIf(process.platform === "win32")("fetching (needs a POSIX shell)", () => {
  test("three processes that start at once fetch once, with one line on stderr and none on stdout", async () => {
    const log = pipThat(`/bin/sleep 0.5; ${DELIVER}`);
    const module = JSON.stringify(pathToFileURL(builtFile("platform/native/wheels")));
    const script = `import(${module}).then((m) => console.log(m.libraryOf(${JSON.stringify(TOY)})))`;
    const runs = await Promise.all([1, 2, 3].map(() => promisify(execFile)(process.execPath, ["-e", script])));
    for (const { stdout } of runs) expect(readFileSync(stdout.trim(), "utf8")).toBe("a library");
    expect(runs.map(({ stderr }) => stderr).join("")).toMatch(/^Fetching toy 1.0 with pip[^\n]*\n$/);
    expect(readFileSync(log, "utf8")).toMatch(/^download [^\n]*--require-hashes[^\n]*\n$/);
  });

  test.each([
    ["no network", "echo 'ERROR: No matching distribution' >&2; exit 1", /No matching distribution.*Check the network/],
    ["a download cut short", 'echo PK > "$TO/toy.whl"', /cut short or is not the pinned file/],
    ["a pip that is killed", "kill -TERM $$", /interrupted/],
  ])("%s is explained, leaves nothing behind, and is tried again", async (_, download, message) => {
    pipThat(download);
    const said = await refusal(() => libraryOf(TOY));
    expect(said).toMatch(message);
    expect(said).toMatch(/set POEBENCH_TOY to its toy\/lib.so/);
    expect(readdirSync(join(cache, "wheels"))).toEqual([]);
    pipThat(DELIVER);
    expect(existsSync(libraryOf(TOY))).toBe(true);
  });

  test("uv stands in for pip, and what it unpacks must be the pinned library", async () => {
    const unpack = (content: string) => `/bin/mkdir "$TO/toy"; printf '${content}' > "$TO/toy/lib.so"`;
    pipThat(unpack("an other!"), "uv");
    expect(await refusal(() => libraryOf(TOY))).toMatch(/not the pinned file.*"uv cache clean"/);
    const log = pipThat(unpack("a library"), "uv");
    expect(readFileSync(libraryOf(TOY), "utf8")).toBe("a library");
    expect(readFileSync(log, "utf8")).toMatch(/^pip install .*--require-hashes.* --target /);
  });

  test("the lock of a process that died is taken over, and a library cut short is fetched again", () => {
    const { pid } = spawnSync("/bin/sh", ["-c", ":"]);
    mkdirSync(join(cache, "wheels"));
    writeFileSync(join(cache, "wheels", `toy-1.0-${platformKey()}.lock`), `${pid} ${hostname()}`);
    pipThat(DELIVER);
    truncateSync(libraryOf(TOY), 3);
    expect(readFileSync(libraryOf(TOY), "utf8")).toBe("a library");
  });
});

test("with no pip, no cache to write to or no wheel for the machine, the message says what to do", async () => {
  vi.stubEnv("PATH", folderWith());
  expect(await refusal(() => libraryOf(TOY))).toMatch(/neither pip nor uv was found. Install one of them; or run/);
  vi.stubEnv("POEBENCH_CACHE", join(folderWith({ file: "" }), "file", "cache"));
  expect(await refusal(() => libraryOf(TOY))).toMatch(/Set POEBENCH_CACHE to a folder that you can write to/);
  expect(await refusal(() => libraryOf({ ...TOY, builds: {} }))).toMatch(/no wheel for .* set POEBENCH_TOY/);
});

test("a library that the environment names is used, and is not taken for the pinned release", async () => {
  vi.stubEnv("POEBENCH_STANLI", join(folderWith({ "other.so": "abc" }), "other.so"));
  expect(wheelVersion("stanli")).toBe("sha256:ba7816bf8f01");
  vi.stubEnv("POEBENCH_STANLI", join(cache, "absent.so"));
  expect(await refusal(() => libraryOf(WHEELS.stanli))).toMatch(/POEBENCH_STANLI is .*absent.so, which is not a file/);
});
