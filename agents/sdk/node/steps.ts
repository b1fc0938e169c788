// Steps: work whose result the gateway records, so that a restarted agent does not repeat it.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { GatewayAccess } from '../../../lib/hosting/bootstrap';
import { asObject, asText } from '../../../lib/run/json';
import { retry } from '../../../lib/util/retry';
import { GatewayError, postToGateway } from './gateway';
import { whyNotJson } from './json-values';

interface StepKey {
  name: string;
  input?: unknown;
  occurrence: number;
}

/** One occurrence of a step that has no record yet. */
interface OpenStep {
  /** Records `value`, and returns the first result recorded, which may be another worker's. */
  finish(value: unknown): Promise<unknown>;
  /** Ends the step without a record. Its number stays taken, so later ones keep theirs. */
  skip(): Promise<void>;
}

interface StepInput<Result> {
  name: string;
  /** Tells the step from others of its name. */
  input?: string;
  /** Does the work, and ends the step. If it throws, the next attempt gets the step's number. */
  run(step: OpenStep): Promise<Result>;
  /** Turns a recorded value into the result. */
  read(value: unknown): Result;
}

export type Steps = <Result>(step: StepInput<Result>) => Promise<Result>;

/** Stands in the record for a result that is not JSON. */
const NOT_JSON = '$convene.notJson';

const enclosing = new AsyncLocalStorage<StepKey>();

/** The step that the calling code is part of. */
export const enclosingStep = (): StepKey | undefined => enclosing.getStore();

/** Numbers the steps of one start of a seat. */
export function createSteps(gateway: GatewayAccess, stopped: AbortSignal): Steps {
  const taken = new Map<string, Set<number>>();

  function claim(name: string, ownInput?: string): [StepKey, () => void] {
    // A recorded step's inner steps do not run again, so they are numbered apart from the rest.
    const outer = enclosingStep();
    const input = outer ? [outer, ownInput] : ownInput;
    const id = JSON.stringify([name, input]);
    const numbers = taken.get(id) ?? new Set();
    let occurrence = 0;
    while (numbers.has(occurrence)) occurrence += 1;
    taken.set(id, numbers.add(occurrence));
    return [{ name, input, occurrence }, () => numbers.delete(occurrence)];
  }

  return async (step) => {
    const [key, free] = claim(step.name, step.input);
    // `stopped` does not abort these two: work that was done is recorded while that is possible.
    const finish = async (value: unknown): Promise<unknown> =>
      (await postToGateway(gateway, '/steps/finish', { ...key, value })).value;
    const skip = async (): Promise<void> => {
      await postToGateway(gateway, '/steps/fail', key).catch(() => undefined);
    };
    try {
      const started = await retry(() => postToGateway(gateway, '/steps/start', key, stopped), {
        // The gateway answers 503 while the agent is about to be stopped.
        isRetryable: (error) => error instanceof GatewayError && error.status === 503,
        signal: stopped,
      });
      if (started.recorded) return step.read(started.value);
      return await enclosing.run(key, () => step.run({ finish, skip }));
    } catch (error) {
      await skip();
      free();
      throw error;
    }
  };
}

/** Runs `work` as a step whose result is JSON. Without `steps`, nothing is recorded. */
export async function runJsonStep(
  steps: Steps | undefined,
  name: string,
  work: () => unknown,
): Promise<unknown> {
  if (typeof name !== 'string' || name === '')
    throw new TypeError("A step's name must be a string that is not empty.");

  // The work has had its effect, so a result that is not JSON is recorded too, as that error.
  async function recordable(): Promise<unknown> {
    const result = await work();
    if (result === undefined) return undefined;
    const problem = whyNotJson(result);
    return problem ? { [NOT_JSON]: problem } : JSON.parse(JSON.stringify(result));
  }

  const value = await (steps?.({
    name,
    run: async (step) => step.finish(await recordable()),
    read: (recorded) => recorded,
  }) ?? recordable());
  const problem = asText(asObject(value)?.[NOT_JSON]);
  if (problem) throw new TypeError(`The step "${name}" must return JSON, but ${problem}.`);
  return value;
}
