import type { FailingDelivery } from './record';

/** Such as "1 action failed, 2 webhook deliveries retrying". */
export function describeFailing(failing: FailingDelivery[] = []): string {
  const phrases = failing.map(({ kind, status, count }) => {
    const [one, many] =
      kind === 'webhook' ? ['webhook delivery', 'webhook deliveries'] : [kind, `${kind}s`];
    return `${count} ${count === 1 ? one : many} ${status}`;
  });
  return phrases.join(', ');
}
