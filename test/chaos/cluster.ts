import { execFileSync } from 'node:child_process';
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { packageRoot } from '../../lib/config/paths';
import { claimPort } from '../../lib/process/ports';
import { directClients } from '../support/direct-clients';
import { postgresBin, startPostgres } from '../support/postgres';
import {
  descendantsOf,
  isAlive,
  startConvene,
  until,
  type TestProcess,
} from '../support/processes';
import { startTestStack } from '../support/stack';
import { startModelProvider } from './model-provider';
import { startRuntimeProxy } from './runtime-proxy';

export type Cluster = Awaited<ReturnType<typeof startCluster>>;

/** An API or worker process. Each has its own data folder, as it would on a separate machine. */
export interface Member {
  url: string;
  folder: string;
  process: TestProcess;
  start(): Promise<void>;
}

/** When a component was dead or paused, in epoch ms. A worker's death is a single moment. */
export interface Outage {
  of: 'killed worker' | 'frozen worker' | 'database';
  from: number;
  to: number;
}

/** Temporal, the runtime, PostgreSQL if it is installed, and APIs and workers as separate processes. */
export async function startCluster({
  apis: apiCount = 1,
  workers: workerCount = 1,
  seed = 1,
} = {}) {
  const folder = mkdtempSync(path.join(tmpdir(), 'convene-cluster-'));
  const postgres = postgresBin ? await startPostgres() : undefined;
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const provider = await startModelProvider(seed);
  const [panelsDir, modelsFile] = [path.join(folder, 'panels'), path.join(folder, 'models.yaml')];
  mkdirSync(panelsDir);
  writeFileSync(modelsFile, 'providers: {}');
  const services = await startTestStack({
    args: ['--no-api', '--no-worker'],
    env: {
      CONVENE_SIGNING_KEY: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
      CONVENE_SECRETS_KEY: randomBytes(32).toString('hex'),
      CONVENE_WEBHOOK_ALLOW: '127.0.0.1',
      DATABASE_URL: await postgres?.createDatabase(),
      AGENTS_DIR: agentsWithOneForked(folder),
      PANELS_DIR: panelsDir,
      MODELS_FILE: modelsFile,
      ...provider.settings,
    },
  });
  const { temporalAddress, runtimeAddress } = services.stackFile();
  const runtimeProxy = await startRuntimeProxy(runtimeAddress);
  const direct = directClients(services);
  const allProcesses: TestProcess[] = [];
  const members: Member[] = [];
  const outages: Outage[] = [];
  const ports: { release(): void }[] = [];

  async function add(command: 'api' | 'worker'): Promise<Member> {
    const port = await claimPort();
    ports.push(port);
    // Without PostgreSQL the processes have to share the SQLite file.
    const dataDir = postgres ? mkdtempSync(path.join(folder, command)) : services.dataDir;
    const env = {
      ...services.env,
      TEMPORAL_ADDRESS: temporalAddress,
      MACP_RUNTIME_ADDRESS: runtimeProxy.address,
      CONVENE_DATA_DIR: dataDir,
      PORT: `${port.port}`,
    };
    const member = {
      url: `http://127.0.0.1:${port.port}`,
      folder: dataDir,
      async start() {
        allProcesses.push((member.process = startConvene([command], env)));
        void member.process.endedAt.then((at) => {
          if (command === 'worker') outages.push({ of: 'killed worker', from: at, to: at });
        });
        await member.process.waitFor(/ is up /);
      },
    } as Member;
    members.push(member);
    await member.start();
    return member;
  }
  const addMany = (count: number, command: 'api' | 'worker') =>
    Promise.all(Array.from({ length: count }, () => add(command)));
  const [apis, workers] = await Promise.all([
    addMany(apiCount, 'api'),
    addMany(workerCount, 'worker'),
  ]);

  const runningMembers = () => members.filter(({ process }) => isAlive(process.pid));
  const seen = new Set<number>();

  /** The members' running descendants. Records their pids for the later check for leftovers. */
  function agentProcesses(): { pid: number; parent: number; command: string }[] {
    const descendants = new Set(
      runningMembers().flatMap(({ process }) => descendantsOf(process.pid)),
    );
    for (const pid of descendants) seen.add(pid);
    return execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,command='], { encoding: 'utf8' })
      .split('\n')
      .flatMap((row) => {
        const [, pid, parent, command = ''] = /^ *(\d+) +(\d+) (.*)/.exec(row) ?? [];
        return descendants.has(Number(pid))
          ? { pid: Number(pid), parent: Number(parent), command }
          : [];
      });
  }

  /** The agents that serve a single run, which are the children of a fork server. */
  function forkedAgents(): number[] {
    const servers = agentProcesses().filter(({ command }) => command.includes('convene_host'));
    return servers
      .filter(({ parent }) => servers.some(({ pid }) => pid === parent))
      .map(({ pid }) => pid);
  }

  function leftovers(): string[] {
    const supervised = new Set(agentProcesses().map(({ pid }) => pid));
    for (const pid of seen) if (!isAlive(pid)) seen.delete(pid);
    const files = members.flatMap((member) => {
      try {
        return readdirSync(path.join(member.folder, 'hosts'), {
          recursive: true,
          encoding: 'utf8',
        });
      } catch {
        return [];
      }
    });
    return [
      ...[...seen].filter((pid) => !supervised.has(pid)).map((pid) => `orphan ${pid}`),
      ...forkedAgents().map((pid) => `agent ${pid}`),
      ...files.filter((file) => file.includes('bootstrap')),
    ];
  }

  return {
    services,
    postgres,
    runtimeProxy,
    provider,
    panelsDir,
    modelsFile,
    outages,
    direct,
    apis,
    workers,
    add,
    agentProcesses,
    forkedAgents,
    leftovers,
    output: () => [services, ...allProcesses].map((source) => source.output()).join(''),
    async stop() {
      agentProcesses();
      await Promise.all(runningMembers().map(({ process }) => process.kill('SIGKILL')));
      await until(() => ![...seen].some(isAlive));
      runtimeProxy.close();
      await Promise.all([direct.close(), services.stop(), postgres?.stop(), provider.close()]);
      for (const port of ports) port.release();
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

/** Makes one shipped agent fork per run. The rest stay resident, so both kinds can be killed. */
function agentsWithOneForked(folder: string): string {
  const manifest = JSON.parse(
    readFileSync(path.join(packageRoot, 'agents/manifests/growth-agent.json'), 'utf8'),
  );
  manifest.host.resident = false;
  manifest.entrypoint.value = path.join(packageRoot, manifest.entrypoint.value);
  mkdirSync(path.join(folder, 'agents/manifests'), { recursive: true });
  writeFileSync(path.join(folder, 'agents/manifests/growth-agent.json'), JSON.stringify(manifest));
  return path.join(folder, 'agents');
}
