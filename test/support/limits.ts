// Shared by the tests of the limits in docs/security.md.
import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { startTestStack, type StackHandle, type TestStack } from './stack';

export const MIB = 1024 * 1024;

/** A server that needs a larger heap for a limit crashes, and so fails the test. */
const HEAP_CAP = { NODE_OPTIONS: '--max-old-space-size=768' };

/** Encrypts its payloads, which makes them larger. */
export function startCappedStack(env: NodeJS.ProcessEnv = {}): Promise<TestStack> {
  const CONVENE_PAYLOAD_KEYS = randomBytes(32).toString('base64');
  return startTestStack({ env: { ...HEAP_CAP, CONVENE_PAYLOAD_KEYS, ...env } });
}

export const CLEAN_RELEASE = { failingTests: 0, criticalVulnerabilities: 0, hasRollbackPlan: true };

let scenarioCount = 0;

/**
 * Adds a quorum of the shipped release agents, whose manager commits once all `size` participants
 * have cast a ballot. It takes any inputs, and gives them to no agent. Returns its ref.
 */
export function addQuorum(
  { packsDir }: StackHandle,
  size: number,
  options: {
    launch?: object;
    edit?: (yaml: string) => string;
    files?: Record<string, string>;
  } = {},
): string {
  const scenario = `quorum-${++scenarioCount}`;
  const reviewers = Array.from({ length: size - 1 }, (_, i) => ({
    id: `reviewer-${i + 1}`,
    role: 'quality',
    agentRef: 'release-reviewer-agent',
  }));
  const value = { request_id: 'ship', action: 'release.ship', required_approvals: size - 1 };
  const file = {
    apiVersion: 'scenarios.macp.dev/v1',
    kind: 'ScenarioVersion',
    metadata: { pack: 'operations', scenario, version: '1.0.0', name: 'A quorum' },
    spec: {
      inputs: {
        schema: {
          type: 'object',
          properties: { note: { type: 'string' } },
          additionalProperties: true,
        },
      },
      launch: {
        modeName: 'macp.mode.quorum.v1',
        modeVersion: '1.0.0',
        configurationVersion: 'config.default',
        ttlMs: 600_000,
        initiatorParticipantId: 'manager',
        participants: [
          { id: 'manager', role: 'release-manager', agentRef: 'release-manager-agent' },
          ...reviewers,
        ],
        contextTemplate: CLEAN_RELEASE,
        kickoffTemplate: [
          {
            from: 'manager',
            to: ['reviewer-1'],
            kind: 'request',
            messageType: 'ApprovalRequest',
            payloadEnvelope: {
              encoding: 'proto',
              proto: { typeName: 'macp.modes.quorum.v1.ApprovalRequestPayload', value },
            },
          },
        ],
        ...options.launch,
      },
    },
  };
  const folder = path.join(packsDir, 'operations/scenarios', scenario, '1.0.0');
  const yaml = JSON.stringify(file);
  mkdirSync(folder, { recursive: true });
  const files = { ...options.files, 'scenario.yaml': options.edit?.(yaml) ?? yaml };
  for (const [name, text] of Object.entries(files)) writeFileSync(path.join(folder, name), text);
  return `operations/${scenario}@1.0.0`;
}

export function addPanel({ projectDir }: StackHandle, name: string, fields: object): string {
  const panel = { question: 'Pay?', outcomes: ['pay', 'hold'], ...fields };
  mkdirSync(path.join(projectDir, 'panels'), { recursive: true });
  writeFileSync(path.join(projectDir, `panels/${name}.yaml`), JSON.stringify(panel));
  return `panels/${name}@1.0.0`;
}
