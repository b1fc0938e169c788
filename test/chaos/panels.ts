// Panel files under each fault: a two-round debate, with the fault in the middle of round two.
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { stringify } from 'yaml';
import type { ConveneClient } from '../../lib/client';
import type { WireEvent } from '../../lib/run/event';
import { tally } from '../../lib/run/panel/tally';
import { awkward, startModelServer, type ModelRequest } from '../support/model-server';
import { fraction } from '../support/model-server/content';
import type { Cluster } from './cluster';
import type { Fault } from './faults';
import { retryWhileDown } from './run-checker';

const OUTCOMES = ['refund', 'replace', 'escalate'];
const SEATS = ['a', 'b', 'c'];
const ASKING = ['all', 'first', 'as-needed'];
const DECIDE = { by: 'majority', otherwise: 'escalate', quorum: 2, rounds: 2 } as const;

const turnOf = ({ model: seat, body }: ModelRequest) => {
  const { inputs, round = 1 } = JSON.parse(body.messages[1].content);
  return { seat, round: round as number, ticket: inputs.ticket as string };
};

export async function startPanelFaults(cluster: Cluster, client: ConveneClient, seed: number) {
  let held = Promise.resolve();
  const server = await startModelServer({
    apiKey: null,
    respond: awkward(
      async (request, index) => {
        const { seat, round } = turnOf(request);
        if (round === 2 && seat !== 'a') await held;
        // Round one always ends in a tie, and round two differs on every call.
        const choice = round === 1 ? SEATS.indexOf(seat) : Math.floor(fraction(seed, index) * 3);
        const outcome = OUTCOMES[choice];
        return JSON.stringify({ outcome, reason: `Answer ${index}.`, fields: { amount: index } });
      },
      { seed },
    ),
  });
  writeFileSync(cluster.modelsFile, stringify({ providers: { debate: { baseUrl: server.url } } }));
  for (const ask of ASKING) {
    const panel = {
      question: 'What should we do with this ticket?',
      inputs: { ticket: 'string' },
      outcomes: {
        refund: { fields: { amount: 'number' } },
        replace: 'Resend',
        escalate: 'Unclear',
      },
      seats: Object.fromEntries(SEATS.map((seat) => [seat, { model: `debate/${seat}` }])),
      decide: { ...DECIDE, ask },
    };
    writeFileSync(path.join(cluster.panelsDir, `${ask}.yaml`), stringify(panel));
  }

  async function start(ask: string) {
    const ticket = randomUUID();
    const request = { scenarioRef: `panels/${ask}@1.0.0`, inputs: { ticket } };
    const { runId } = await retryWhileDown(() =>
      client.startRun(request, { idempotencyKey: ticket }),
    );
    for await (const { type, data } of client.events(runId))
      if (type === 'seat.answered' && data.round === 2) break;
    // The other seats' second calls are held, so that none is answered at the moment of the fault.
    await server.until((requests) =>
      requests
        .map(turnOf)
        .some((turn) => turn.ticket === ticket && turn.round === 2 && turn.seat === 'b'),
    );
    return { runId, ticket };
  }

  async function faultsOf({ runId, ticket }: { runId: string; ticket: string }): Promise<string[]> {
    const { decision, errorMessage } = await retryWhileDown(() => client.getRun(runId));
    if (!decision) return [`panel ${runId} has no decision: ${errorMessage}`];
    const events = await retryWhileDown(() =>
      client.request<WireEvent[]>('GET', `/runs/${runId}/events?limit=1000`),
    );
    const answered = server.requests.filter(
      (r) => r.state === 'answered' && turnOf(r).ticket === ticket,
    );
    const turns = answered.map((request) => JSON.stringify(turnOf(request)));
    const counted = decision.seats!.filter(({ status }) => status !== 'not-asked');
    const votes = new Map(
      answered
        .filter(
          (request) =>
            turnOf(request).round === 2 && counted.some(({ seat }) => seat === request.model),
        )
        .map(({ model, response }) => {
          const { outcome, fields } = JSON.parse(response.choices[0].message.content);
          return [
            model,
            { status: 'answered' as const, outcome, fields: outcome === 'refund' ? fields : {} },
          ];
        }),
    );
    const expected = tally(
      { seats: SEATS.map((name) => ({ name, weight: 1 })), decide: DECIDE },
      votes,
    );
    const { basis, outcome, fields } = decision;
    const messages = (await cluster.direct.history(runId)).map(
      (m) => `${m.sender} ${m.messageType}`,
    );
    const callIds = events.flatMap(({ type, data }) =>
      type === 'llm.call.completed' ? [data.callId] : [],
    );
    const checks = {
      'was answered twice for one question': new Set(turns).size === turns.length,
      'has an absent seat': counted.every(({ status }) => status === 'answered'),
      "does not follow from the model's answers":
        JSON.stringify({ basis, outcome, fields }) === JSON.stringify(expected),
      'sent a message twice': new Set(messages).size === messages.length,
      'counted a call twice, or not at all':
        new Set(callIds).size === callIds.length && callIds.length >= 3 + counted.length,
      'has a gap or a repeat in seq': events.every(({ seq }, index) => seq === index + 1),
    };
    return Object.entries(checks).flatMap(([fault, passed]) =>
      passed ? [] : `panel ${runId} ${fault}`,
    );
  }

  return {
    close: server.close,
    /** Runs one panel for each way of asking through the fault. */
    async underFault(fault: Fault): Promise<{ recoveryMs: number; faults: string[] }> {
      let release!: () => void;
      held = new Promise((resolve) => (release = resolve));
      const runs = await Promise.all(ASKING.map(start));
      const restore = await fault.inject(cluster);
      await restore();
      release();
      const restoredAt = Date.now();
      await Promise.all(runs.map(({ runId }) => retryWhileDown(() => client.finished(runId))));
      const recoveryMs = Date.now() - restoredAt;
      return { recoveryMs, faults: (await Promise.all(runs.map(faultsOf))).flat() };
    },
  };
}
