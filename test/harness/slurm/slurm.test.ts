import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { readRun } from "../../../harness/records/store.ts";
import { sweep } from "../../../harness/sweep/sweep.ts";
import { poebench, scratchFolder, startPoebench, until } from "../../support/command.ts";
import { canRunSlurm, startSlurm } from "../../support/slurm.mjs";
import { numbersIn, TINY, TROUBLE } from "../../support/sweeps.ts";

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

    test("an option that sbatch refuses is bad input", async () => {
      const { status, stderr } = await blockingSweep().start("--sbatch=--partition=absent").ended;
      expect([status, stderr]).toEqual([2, expect.stringMatching(/error: sbatch failed: .*invalid partition/i)]);
    });
  },
);
