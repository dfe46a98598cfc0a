import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** slurmd must be root to start jobs. */
export const canRunSlurm =
  process.getuid?.() === 0 && ["/usr/sbin/slurmctld", "/usr/sbin/slurmd", "/usr/bin/sbatch"].every(existsSync);

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/** Starts a private cluster of one node on loopback. Clients must get `env`: with no SLURM_CONF they ask DNS for one. */
export async function startSlurm() {
  const home = mkdtempSync(join(tmpdir(), "poebench-slurm-"));
  // An ordinary user's commands must be able to read the configuration.
  chmodSync(home, 0o755);
  for (const folder of ["state", "spool"]) mkdirSync(join(home, folder));
  const [controllerPort, nodePort] = await freePorts(2);
  const host = hostname().split(".")[0];
  const env = { SLURM_CONF: join(home, "slurm.conf") };
  writeFileSync(
    env.SLURM_CONF,
    `ClusterName=test
SlurmctldHost=${host}(127.0.0.1)
SlurmctldPort=${controllerPort}
SlurmdPort=${nodePort}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmUser=root
StateSaveLocation=${home}/state
SlurmdSpoolDir=${home}/spool
SlurmctldPidFile=${home}/slurmctld.pid
SlurmdPidFile=${home}/slurmd.pid
SlurmctldLogFile=${home}/slurmctld.log
SlurmdLogFile=${home}/slurmd.log
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node NodeHostname=${host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=node Default=YES State=UP
PartitionName=hidden Nodes=node Hidden=YES State=UP
`,
  );
  const options = { env: { ...process.env, ...env } };
  const client = (command, ...args) => spawnSync(command, args, { ...options, encoding: "utf8" }).stdout.trim();
  const daemons = [["slurmctld"], ["slurmd", "-N", "node"]].map(([name, ...args]) =>
    spawn(`/usr/sbin/${name}`, ["-D", ...args], { ...options, stdio: "ignore" }),
  );
  const gone = Promise.all(daemons.map((daemon) => once(daemon, "exit")));

  async function stop() {
    client("scancel", "--me");
    for (let polls = 0; polls < 50 && client("squeue", "--noheader"); polls++) await sleep(100);
    for (const daemon of daemons) daemon.kill("SIGKILL");
    await gone;
    rmSync(home, { recursive: true, force: true });
  }

  for (let polls = 0; client("sinfo", "--partition=main", "--noheader", "--format=%t") !== "idle"; polls++) {
    if (polls > 200 || daemons.some((daemon) => daemon.exitCode !== null)) {
      const logs = ["slurmctld.log", "slurmd.log"].map((log) => join(home, log)).filter(existsSync);
      const words = logs.map((log) => readFileSync(log, "utf8")).join("\n");
      await stop();
      throw new Error(`Slurm did not start:\n${words}`);
    }
    await sleep(200);
  }
  return { env, client, stop };
}
