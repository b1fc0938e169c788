import pino from 'pino';
import type { Config } from '.';

export type Logger = pino.Logger;

/** Logs JSON lines to stderr, so that stdout holds only a command's output. */
export function createLogger(config: Pick<Config, 'LOG_LEVEL'>): Logger {
  return pino(
    {
      level: config.LOG_LEVEL,
      timestamp: pino.stdTimeFunctions.isoTime,
      // pg attaches its whole client to an error, including the cancellation key.
      redact: { paths: ['err.client'], remove: true },
      formatters: { level: (level) => ({ level }) },
    },
    pino.destination(2),
  );
}
