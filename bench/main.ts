// `npm run bench [-- part…]`. Each part gets a new stack, as `convene up` starts it.
import { availableParallelism, cpus } from 'node:os';
import { startTestStack, type StackHandle } from '../test/support/stack';
import { catalogCompile } from './catalog';
import { runToDecision } from './decide';
import { burst, waitingRuns } from './endurance';
import { gatewayOverhead } from './gateway';
import { measureThroughput } from './measure';
import { latencyAndThroughput } from './speed';
import { storeReads } from './store';
import { manyStreams, outsideStreamDelay, streamDelay } from './streams';

function onWarmStack(...benchmarks: ((stack: StackHandle) => Promise<void>)[]) {
  return async (): Promise<void> => {
    const stack = await startTestStack();
    try {
      await measureThroughput(() => runToDecision(stack), 50, 2);
      for (const benchmark of benchmarks) await benchmark(stack);
    } finally {
      await stack.stop();
    }
  };
}

const PARTS: Record<string, () => Promise<void>> = {
  speed: onWarmStack(latencyAndThroughput),
  streams: onWarmStack(streamDelay, outsideStreamDelay, manyStreams),
  burst: onWarmStack(burst),
  waiting: onWarmStack(waitingRuns),
  store: storeReads,
  catalog: catalogCompile,
  gateway: gatewayOverhead,
};

async function main(requested: string[]): Promise<void> {
  const names = requested.length > 0 ? requested : Object.keys(PARTS);
  const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown)
    throw new Error(`No part "${unknown}". There are: ${Object.keys(PARTS).join(', ')}.`);
  console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, Node ${process.version}`);
  for (const name of names) {
    console.log(`\n== ${name}`);
    await PARTS[name]!();
  }
}

main(process.argv.slice(2)).then(
  () => process.exit(0),
  (error: unknown) => {
    console.error(error);
    process.exit(1);
  },
);
