import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { activityInfo } from '@temporalio/activity';
import { Client } from '@temporalio/client';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { loadConfig } from '../lib/config';
import { packageRoot } from '../lib/config/paths';
import { agentEnvironment } from '../lib/hosting/agent-environment';
import { openAgentRegistry } from '../lib/manifest/agent-registry';
import type { JsonObject } from '../lib/run/json';
import { directClients } from '../test/support/direct-clients';
import type { StackHandle } from '../test/support/stack';
import { tools } from '../test/support/tools';
import type { BareActivities } from './bare-workflow';

/**
 * One part of the floor: the latency that any orchestrator on Temporal, the runtime and these
 * frameworks would have.
 */
export interface FloorPart {
  /** Runs the part one time. */
  once: () => Promise<unknown>;
  stop(): Promise<unknown>;
}

const SPECIALISTS = ['one', 'two', 'three'];

/** Sends the nine messages of a decision, one after another, straight to the stack's runtime. */
export function bareSession(stack: StackHandle): FloorPart {
  const direct = directClients(stack);
  return {
    async once() {
      const id = randomUUID();
      await direct.open(id, { participants: ['chair', ...SPECIALISTS] });
      for (const sender of SPECIALISTS) {
        await direct.send(id, sender, 'Evaluation', {
          proposalId: 'p1',
          recommendation: 'APPROVE',
        });
      }
      for (const sender of SPECIALISTS) {
        await direct.send(id, sender, 'Vote', { proposalId: 'p1', vote: 'APPROVE' });
      }
      await direct.commit(id);
    },
    stop: () => direct.close(),
  };
}

/** Runs the no-op workflow on the stack's Temporal server, with eager start as for real runs. */
export async function bareWorkflow(stack: StackHandle): Promise<FloorPart> {
  Runtime.install({ logger: new DefaultLogger('ERROR') });
  const connection = await NativeConnection.connect({ address: stack.stackFile().temporalAddress });
  const { workflow } = new Client({ connection });
  const activities: BareActivities = {
    nothing: () => Promise.resolve(),
    async tell(times) {
      const handle = workflow.getHandle(activityInfo().workflowExecution!.workflowId);
      for (let sent = 0; sent < times; sent += 1) await handle.signal('told');
    },
  };
  const workflowsPath = require.resolve('./bare-workflow');
  const workers = await Promise.all([
    Worker.create({ connection, activities, taskQueue: 'bare', workflowsPath }),
    Worker.create({ connection, activities, taskQueue: 'bare-panels' }),
  ]);
  const running = Promise.all(workers.map((worker) => worker.run()));
  return {
    once: () =>
      workflow.execute('bareRun', {
        workflowId: randomUUID(),
        taskQueue: 'bare',
        requestEagerStart: true,
      }),
    async stop() {
      for (const worker of workers) worker.shutdown();
      await running;
      await connection.close();
    },
  };
}

/** Runs the three frameworks on the fraud scenario's inputs, in one warm Python process. */
export function bareReasoning(context: JsonObject): FloorPart {
  const { manifest } = openAgentRegistry([path.join(packageRoot, 'agents')]).get(
    'compliance-agent',
  )!;
  const python = spawn(
    tools.python,
    [path.join(__dirname, 'reasoning.py'), JSON.stringify(context)],
    {
      env: {
        ...agentEnvironment(manifest, loadConfig({})),
        PYTHONPATH: ['python', 'examples/shared']
          .map((name) => path.join(packageRoot, 'agents', name))
          .join(path.delimiter),
        CREWAI_DISABLE_TELEMETRY: 'true',
        CREWAI_TRACING_ENABLED: 'false',
      },
      stdio: ['pipe', 'pipe', 'inherit'],
    },
  );
  const exited = once(python, 'exit');
  const lines = createInterface(python.stdout)[Symbol.asyncIterator]();
  return {
    async once() {
      python.stdin.write('\n');
      if ((await lines.next()).done) throw new Error('The reasoning benchmark ended early.');
    },
    stop() {
      python.stdin.end();
      return exited;
    },
  };
}
