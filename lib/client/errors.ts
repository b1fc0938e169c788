import type { RunRecord } from '../run/record';

/** The run failed or was cancelled. */
export class RunFailedError extends Error {
  override readonly name = 'RunFailedError';
  /** The run's error code, such as `NO_AGREEMENT`. */
  readonly code: string;

  constructor(readonly run: RunRecord) {
    super(`Run ${run.id} ended as ${run.status}: ${run.errorMessage ?? 'no decision'}`);
    this.code = run.errorCode ?? 'INTERNAL_ERROR';
  }
}

/** The wait is over, and the run continues. Resume with `waitForDecision(runId)`. */
export class WaitTimeoutError extends Error {
  override readonly name = 'WaitTimeoutError';
  readonly code = 'WAIT_TIMEOUT';

  constructor(
    readonly runId: string,
    options?: ErrorOptions,
  ) {
    super(`The wait for run ${runId} timed out. The run was not cancelled.`, options);
  }
}

/** The wait is over, and the backtest continues. Resume with `waitForBacktest(backtestId)`. */
export class BacktestWaitTimeoutError extends Error {
  override readonly name = 'BacktestWaitTimeoutError';
  readonly code = 'WAIT_TIMEOUT';

  constructor(
    readonly backtestId: string,
    options?: ErrorOptions,
  ) {
    super(
      `The wait for backtest ${backtestId} timed out. The backtest was not cancelled.`,
      options,
    );
  }
}
