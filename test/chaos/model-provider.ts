import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { awkward, startModelServer, type ModelRequest, type Reply } from '../support/model-server';
import { fraction } from '../support/model-server/content';

const API_KEY = 'sk-key-of-the-stand-in';
const RECOMMENDATIONS = ['APPROVE', 'APPROVE', 'APPROVE', 'REVIEW', 'REJECT', 'BLOCK'];

/** How each shipped specialist introduces itself to the model. */
const ROLES = {
  'fraud-agent': 'fraud analyst',
  'growth-agent': 'growth manager',
  'compliance-agent': 'compliance officer',
};

export const SPECIALISTS = Object.keys(ROLES);

/** A request as the provider saw it. Times are in epoch ms. */
export interface Exchange {
  request: ModelRequest;
  seat: string;
  /** 2 when the seat asks again, because its first answer was unreadable. */
  round: 1 | 2;
  receivedAt: number;
  repliedAt?: number;
}

/**
 * The model of the fraud scenario's runs. It fails and delays at random, and no two of its answers
 * are the same. It knows a run by the amount in the prompt.
 */
export async function startModelProvider(seed: number) {
  const exchanges = new Map<number, Exchange[]>();
  const holds = new Map<string, () => void>();
  const gate = new EventEmitter().setMaxListeners(0);

  async function answer(request: ModelRequest, index: number): Promise<Reply> {
    const { amount, seat, round } = identify(request);
    const reference = `Answer ${index} of the model.`;
    // The forked agent always needs two rounds, and the others sometimes.
    const isUnreadable = seat === 'growth-agent' || fraction(seed, index, 'prose') < 0.3;
    if (round === 1 && isUnreadable) return `Let me think. ${reference}`;
    const onHeld = round === 2 && holds.get(`${amount} ${seat}`);
    if (onHeld) {
      onHeld();
      await once(gate, 'release');
    }
    const recommendation =
      RECOMMENDATIONS[Math.floor(fraction(seed, index) * RECOMMENDATIONS.length)];
    return JSON.stringify({ recommendation, confidence: 0.9, reason: reference });
  }

  const answerOrFail = awkward(answer, { seed });
  const server = await startModelServer({
    apiKey: API_KEY,
    async respond(request, index) {
      const { amount, seat, round } = identify(request);
      const exchange: Exchange = { request, seat, round, receivedAt: Date.now() };
      exchanges.set(amount, [...(exchanges.get(amount) ?? []), exchange]);
      const { delayMs, ...reply } = (await answerOrFail(request, index)) as Exclude<Reply, string>;
      await sleep(delayMs);
      exchange.repliedAt = Date.now();
      return reply;
    },
  });

  return {
    settings: {
      CONVENE_MODEL: 'gpt-4o-mini',
      CONVENE_MODEL_BASE_URL: `${server.url}/v1`,
      CONVENE_MODEL_API_KEY: API_KEY,
    },
    /** A run's requests, in order of arrival. */
    exchangesOf: (amount: number): Exchange[] => exchanges.get(amount) ?? [],
    /** Resolves when the seat's second round has arrived and is being held. */
    holdSecondCall: (amount: number, seat: string) =>
      new Promise<void>((onHeld) => holds.set(`${amount} ${seat}`, onHeld)),
    releaseAll() {
      holds.clear();
      gate.emit('release');
    },
    close: server.close,
  };
}

function identify({ text }: ModelRequest): Pick<Exchange, 'seat' | 'round'> & { amount: number } {
  const amount = /\(amount=([\d.]+)/.exec(text)?.[1];
  const seat = Object.entries(ROLES).find(([, role]) => text.includes(role))?.[0];
  if (!amount || !seat) throw new Error(`This is no specialist's prompt: ${text}`);
  return { amount: Number(amount), seat, round: text.includes('Let me think.') ? 2 : 1 };
}
