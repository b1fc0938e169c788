import { shared } from './shared-stack-setup';

export default async function stopSharedStack(): Promise<void> {
  const stack = shared.conveneStack;
  await stack?.stop();
  if (process.env.SHOW_STACK_OUTPUT) console.error(stack?.output());
}
