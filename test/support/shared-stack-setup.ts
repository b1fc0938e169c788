import { SHARED_STACK_VARIABLE, startTestStack, type TestStack } from './stack';

/** Jest's global setup and teardown run in one process, and meet here. */
export const shared = globalThis as { conveneStack?: TestStack };

export default async function startSharedStack(): Promise<void> {
  // Tests read a session's history straight from the runtime, however slow the machine.
  shared.conveneStack = await startTestStack({ env: { CONVENE_SESSION_MEMORY_SECS: '3600' } });
  process.env[SHARED_STACK_VARIABLE] = JSON.stringify(shared.conveneStack.env);
}
