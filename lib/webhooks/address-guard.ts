import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { ConveneError } from '../util/errors';
import { splitAtCommas } from '../util/text';

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type AddressRange = [network: Address, prefixLength: number];

export interface AddressGuard {
  /** Ranges that are reachable although they are not public. */
  allowed: AddressRange[];
  /** Default: the system's resolver. */
  resolve?: (host: string) => Promise<{ address: string }[]>;
}

const GLOBAL_UNICAST = ipaddr.parseCIDR('2000::/3');
const NAT64 = ipaddr.parseCIDR('64:ff9b::/96');
const KIND_NAMES = new Map([
  ['linkLocal', 'link-local'],
  ['uniqueLocal', 'private'],
  ['carrierGradeNat', 'private'],
  ['private', 'private'],
  ['loopback', 'loopback'],
]);

/** Reads CONVENE_WEBHOOK_ALLOW: addresses and CIDR ranges, with commas between them. */
export function parseRanges(list = ''): AddressRange[] {
  return splitAtCommas(list).map((entry) => {
    const cidr = entry.includes('/') ? entry : `${entry}/${isIP(entry) === 4 ? 32 : 128}`;
    // The library would also take `10/8`, and read it as 0.0.0.10/8.
    if (isIP(cidr.split('/')[0]!) && ipaddr.isValidCIDR(cidr)) return ipaddr.parseCIDR(cidr);
    throw new ConveneError(
      'INVALID_CONFIG',
      `CONVENE_WEBHOOK_ALLOW: "${entry}" is no address or range such as 127.0.0.1 or 10.0.0.0/8`,
    );
  });
}

/** The kind of address, such as `loopback`, if it is blocked. Undefined if it is permitted. */
export function blockedAddressKind(text: string, allowed: AddressRange[]): string | undefined {
  const address = unwrapIPv4(ipaddr.parse(text));
  if (allowed.some((range) => isWithin(address, range))) return undefined;
  const isAssigned = address.kind() === 'ipv4' || isWithin(address, GLOBAL_UNICAST);
  if (isAssigned && address.range() === 'unicast') return undefined;
  return KIND_NAMES.get(address.range()) ?? 'reserved';
}

/** The IPv4 address inside an IPv4-mapped or NAT64 address. Other addresses are unchanged. */
function unwrapIPv4(address: Address): Address {
  const wrapsIPv4 = address.range() === 'ipv4Mapped' || isWithin(address, NAT64);
  return wrapsIPv4 ? ipaddr.fromByteArray(address.toByteArray().slice(12)) : address;
}

function isWithin(address: Address, range: AddressRange): boolean {
  return address.kind() === range[0].kind() && address.match(range);
}

/**
 * Resolves the URL's host to its permitted addresses, or throws `VALIDATION_ERROR` if there are
 * none. Connect only to these addresses: a second DNS lookup may return different ones.
 */
export async function permittedAddresses(
  url: URL,
  { allowed, resolve = (host) => lookup(host, { all: true }) }: AddressGuard,
  signal: AbortSignal,
  subject = 'Webhooks',
): Promise<string[]> {
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const found = isIP(host) ? [{ address: host }] : await rejectOnAbort(resolve(host), signal);
  const addresses = found.map(({ address }) => address);
  const permitted = addresses.filter((address) => !blockedAddressKind(address, allowed));
  if (permitted.length > 0) return permitted;

  const first = addresses[0]!;
  throw new ConveneError(
    'VALIDATION_ERROR',
    `${host} ${isIP(host) ? 'is' : 'resolves to'} a ${blockedAddressKind(first, allowed)} address. ` +
      `${subject} reach only public addresses, and the ranges in CONVENE_WEBHOOK_ALLOW.`,
  );
}

/** For work that cannot be cancelled, such as the system's resolver: an abort only stops the wait. */
export function rejectOnAbort<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal.reason as Error);
    if (signal.aborted) onAbort();
    signal.addEventListener('abort', onAbort, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', onAbort));
  });
}
