// The worker and a code seat's process exchange files in a folder that is private to one start.
import type { Case } from '../../run/panel/definition';
import type { GatewayAccess } from '../bootstrap';

/** Names the folder. */
export const EXCHANGE_VARIABLE = 'CONVENE_SEAT_FOLDER';
export const REQUEST_FILE = 'request.json';
/** Written under another name and then renamed, so that it is whole if it exists. */
export const RESULT_FILE = 'result.json';

/** The token is here and not in a message, so that it is not in the memory of a fork server. */
export interface SeatRequest {
  case: Case;
  /** Set before the seat's file is imported. */
  env: Record<string, string>;
  gateway: GatewayAccess;
}

/** `failure` continues a sentence that starts with the file's name. */
export type SeatResult = { answer: unknown } | { failure: string; trace?: string };
