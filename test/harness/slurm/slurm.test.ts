import { chmodSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { readRun } from "../../../harness/records/store.ts";
import { cancel, isQueued } from "../../../harness/slurm/commands.ts";
import { sweep } from "../../../harness/sweep/sweep.ts";
import { poebench, scratchFolder, startPoebench, until } from "../../support/command.ts";
import { canRunSlurm, startSlurm } from "../../support/slurm.mjs";
import { numbersIn, TINY, TROUBLE } from "../../support/sweeps.ts";

const REPORTS_VARIABLES = `
import { defineMethod, definePlugin, Gaussian } from "poebench";
const { POEBENCH_PYTHON: python, POSTERIORDB: posteriordb } = process.env;
const report = defineMethod({
  name: "report",
  summary: "Records its environment",
  *fit({ dim }) {
    yield { approximation: () => Gaussian.standard(dim), diagnostics: () => ({ python, posteriordb }) };
  },
});
export default definePlugin({ methods: [report] });`;

test("without Slurm, --slurm says what is missing", () => {
  const cwd = scratchFolder();
  const { status, stderr } = poebench(["run", "-t", "funnel", "--slurm"], { cwd, env: { PATH: cwd } });
  expect([status, stderr]).toEqual([2, expect.stringContaining("needs Slurm's sbatch")]);
});

describe.skipIf(!canRunSlurm && !process.env.POEBENCH_REQUIRE_SLURM)(
  "on real Slurm (needs slurmctld, slurmd and root)",
  () => {
    let slurm: Awaited<ReturnType<typeof startSlurm>>;
    beforeAll(async () => {
      slurm = await startSlurm();
    });
    afterAll(() => slurm?.stop());

    /** A sweep whose last cell blocks until the file `go` exists. */
    function blockingSweep() {
      const cwd = join(scratchFolder({ "it's 100%a, [é]/keep": "" }), "it's 100%a, [é]");
      const go = join(cwd, "go");
      const config = { ...TINY, method: ["bam", "trouble", "trouble[act=wait,file=go]"], plugin: TROUBLE };
      writeFileSync(join(cwd, "c.json"), JSON.stringify(config));
      const start = (...args: string[]) =>
        startPoebench(["run", "c.json", "--slurm", ...args], { cwd, env: slurm.env });
      const blocked = () => until(() => existsSync(`${go}.pids`), "the last cell starts");
      return { cwd, go, config, start, blocked, output: join(cwd, "results/c") };
    }

    test("options reach sbatch, only what a lost job left is resubmitted, and the numbers are the local ones", async () => {
      const { cwd, go, config, start, blocked, output } = blockingSweep();
      const { ended } = start("--sbatch=--comment=from the test");
      await blocked();
      expect(slurm.client("squeue", "--noheader", "--format=%k")).toBe("from the test");
      slurm.client("scancel", "--me");
      await until(() => readFileSync(`${go}.pids`, "utf8").split("\n").length > 2, "the cell starts again");
      writeFileSync(go, "");
      const { status, stderr } = await ended;
      expect(stderr.match(/\d+ cells? in \d+ tasks?/g)).toEqual(["3 cells in 1 task", "1 cell in 1 task"]);
      expect(status).toBe(0);

      await sweep({ ...config, method: ["bam", "trouble"], output: join(cwd, "local") });
      expect(numbersIn(output).filter(({ cell }) => !cell.options.file)).toEqual(numbersIn(join(cwd, "local")));
    });

    test("a run that was killed is followed again, not submitted twice, and Ctrl-C cancels the job", async () => {
      const { start, blocked, output } = blockingSweep();
      const first = start("-j", "2");
      await blocked();
      first.child.kill("SIGKILL");
      await first.ended;

      const second = start("-j", "2");
      let said = "";
      second.child.stderr?.on("data", (text) => {
        said += text;
      });
      await until(() => said.includes("following Slurm job"), "the job is found");
      second.child.kill("SIGINT");
      expect(await second.ended).toMatchObject({ status: 130, stderr: expect.not.stringContaining("submitted Slurm") });
      await until(() => slurm.client("squeue", "--noheader") === "", "the queue is empty");
      expect(readRun(output).records.filter(({ status }) => status !== "ok")).toEqual([]);
    });

    test("a job is seen in a hidden partition and under the user's filters, and is cancelled under them", () => {
      // Root sees every partition, so the job is an ordinary user's, and so is the squeue that looks for it.
      const asNobody = ["--reuid=65534", "--regid=65534", "--clear-groups"];
      const bin = scratchFolder({ squeue: `#!/bin/sh\nexec setpriv ${asNobody.join(" ")} /usr/bin/squeue "$@"\n` });
      chmodSync(join(bin, "squeue"), 0o755);
      const held = ["--parsable", "--hold", "--partition=hidden", "--array=0-1", "--chdir=/", "--wrap=true"];
      const job = slurm.client("setpriv", ...asNobody, "sbatch", ...held);
      expect(job).toMatch(/^\d+$/);
      expect(slurm.client(join(bin, "squeue"), "--me", "--noheader")).toBe("");

      const filters = { SQUEUE_PARTITION: "main", SQUEUE_STATES: "RUNNING", SCANCEL_PARTITION: "main" };
      const env = { ...slurm.env, ...filters, PATH: `${bin}:${process.env.PATH}` };
      onTestFinished(() => void vi.unstubAllEnvs());
      for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
      expect(isQueued(job)).toBe(true);
      cancel(job);
      expect(isQueued(job)).toBe(false);
    });

    test.each([
      { option: "--export=NONE", python: "/it's a/$python", atOnce: 1 },
      { option: "--export=ALL,POEBENCH_PYTHON=/on/nodes", python: "/on/nodes", atOnce: 1 },
      { option: "--cpus-per-task=2", python: "/it's a/$python", atOnce: 2 },
    ])("under $option, a task has poebench's variables and its own CPUs", async ({ option, python, atOnce }) => {
      const cwd = scratchFolder({ "posteriors/none": "", "report.ts": REPORTS_VARIABLES });
      const env = {
        ...slurm.env,
        POEBENCH_PYTHON: "/it's a/$python",
        POSTERIORDB: cwd,
        GITHUB_TOKEN: "not-for-files",
        SLURM_CPUS_PER_TASK: "7",
      };
      const args = ["run", "-t", "gaussian", "-m", "report", "--plugin", "report.ts", "-r", "1", "-o", "out"];
      const { status } = await startPoebench([...args, "--slurm", `--sbatch=${option}`], { cwd, env }).ended;
      expect(status).toBe(0);
      expect(readRun(join(cwd, "out")).records[0].diagnostics).toMatchObject({ python, posteriordb: cwd });
      const folder = join(cwd, "out/slurm", readdirSync(join(cwd, "out/slurm"))[0]);
      expect(readFileSync(join(folder, "task-0.log"), "utf8")).toContain(`1 cell, ${atOnce} at a time`);
      expect(readFileSync(join(folder, "task.sh"), "utf8")).not.toContain("not-for-files");
    });

    test("an option that sbatch refuses is bad input", async () => {
      const { status, stderr } = await blockingSweep().start("--sbatch=--partition=absent").ended;
      expect([status, stderr]).toEqual([2, expect.stringMatching(/error: sbatch failed: .*invalid partition/i)]);
    });
  },
);
