import type { VariableLookup } from '../config/project-env';
import type { Part } from '../records/action';
import type { RemoteSeat } from '../run/panel/definition';
import { tokenize } from '../scenario/panels/action-text';
import { joinParts, requireVariables, resolveHeaders, resolveUrl } from './variables';

export interface SeatAddress {
  address: string;
  /** By lower-case name. */
  headers: Record<string, string>;
  /** The same as `address`, unless that is a DID. */
  url?: string;
}

/** Loading a panel refuses `{{ CEL }}` in a seat. */
const partsOf = (text: string): Part[] => tokenize(text.trim()) as Part[];

/** Throws `INVALID_CONFIG` for a variable that is not set, or that does not fit its place. */
export function resolveAddress(seat: RemoteSeat, variables: VariableLookup): SeatAddress {
  const address = partsOf(seat.address);
  const headers = Object.fromEntries(
    Object.entries(seat.headers ?? {}).map(([name, text]) => [name.toLowerCase(), partsOf(text)]),
  );
  const parts = [address, ...Object.values(headers)].flat();
  const read = requireVariables(parts, variables, 'Set it for the worker.');
  if (seat.kind === 'arp') return { address: joinParts(address, read), headers: {} };
  const { origin, path } = resolveUrl(address, read);
  return { address: origin + path, url: origin + path, headers: resolveHeaders(headers, read) };
}
