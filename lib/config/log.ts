import pino from 'pino';
import type { Config } from '.';

export type Logger = pino.Logger;

/** JSON lines on stderr, which leaves stdout to a command's result. */
export function createLogger(config: Pick<Config, 'LOG_LEVEL'>): Logger {
  return pino(
    {
      level: config.LOG_LEVEL,
      timestamp: pino.stdTimeFunctions.isoTime,
      // pg hangs its whole connection on an error, cancellation key included.
      redact: { paths: ['err.client'], remove: true },
      formatters: { level: (level) => ({ level }) },
    },
    pino.destination(2),
  );
}
