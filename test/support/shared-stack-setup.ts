import { SHARED_STACK_VARIABLE, startTestStack, type TestStack } from './stack';

/** Jest's global setup and teardown run in one process, and meet here. */
export const shared = globalThis as { conveneStack?: TestStack };

export default async function startSharedStack(): Promise<void> {
  shared.conveneStack = await startTestStack();
  process.env[SHARED_STACK_VARIABLE] = JSON.stringify(shared.conveneStack.env);
}
