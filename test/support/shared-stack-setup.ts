import { SHARED_STACK_VARIABLE, startTestStack, type TestStack } from './stack';

/** Jest's global setup and teardown run in one process, and share the stack through this global. */
export const shared = globalThis as { conveneStack?: TestStack };

export default async function startSharedStack(): Promise<void> {
  // Sessions stay in the runtime's memory for an hour, so slow tests can still read their history.
  shared.conveneStack = await startTestStack({ env: { CONVENE_SESSION_MEMORY_SECS: '3600' } });
  process.env[SHARED_STACK_VARIABLE] = JSON.stringify(shared.conveneStack.env);
}
