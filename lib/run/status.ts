export const ACTIVE_STATUSES = [
  'queued',
  'starting',
  'binding_session',
  'running',
  'suspended',
] as const;
export const TERMINAL_STATUSES = ['completed', 'failed', 'cancelled'] as const;
export const RUN_STATUSES = [...ACTIVE_STATUSES, ...TERMINAL_STATUSES] as const;

export type RunStatus = (typeof RUN_STATUSES)[number];

export function isTerminal(status: RunStatus): boolean {
  return (TERMINAL_STATUSES as readonly string[]).includes(status);
}

export function isRetryable(status: RunStatus): boolean {
  return status === 'failed' || status === 'cancelled';
}

const STATUS_BY_EVENT = new Map<string, RunStatus>([
  ['run.created', 'queued'],
  ['run.started', 'starting'],
  ['session.bound', 'binding_session'],
  ['run.suspended', 'suspended'],
  ['run.resumed', 'running'],
  ['run.completed', 'completed'],
  ['run.failed', 'failed'],
  ['run.cancelled', 'cancelled'],
]);

export function statusAfter(status: RunStatus, eventType: string): RunStatus {
  if (status === 'binding_session' && eventType === 'session.state.changed') return 'running';
  return STATUS_BY_EVENT.get(eventType) ?? status;
}

export function isTerminalEvent(event: { type: string }): boolean {
  return isTerminal(STATUS_BY_EVENT.get(event.type) ?? 'running');
}
