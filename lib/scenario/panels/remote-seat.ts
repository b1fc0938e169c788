// The mistakes in the address and the headers of an `http`, `a2a` or `arp` seat.
import type { RemoteSeat } from '../../run/panel/definition';
import { errorIn, type Finding } from '../problem';
import { quote, type Path } from '../values';
import { VARIABLE_REFERENCE } from '../variables';
import { tokenize } from './action-text';
import { checkHeaders, checkUrl } from './actions';
import { under } from './check-panel';

const DID = /^did:[a-z\d]+:[\w.:%-]*[\w.-]$/;

export function checkRemoteSeat({ kind, address, headers = {} }: RemoteSeat): Finding[] {
  const placeholders = [
    ...checkFixed([kind], address),
    ...Object.entries(headers).flatMap(([name, value]) => checkFixed(['headers', name], value)),
  ];
  if (placeholders.length > 0) return placeholders;
  return [
    ...under([kind], kind === 'arp' ? checkDid(address) : checkUrl(kind, tokenize(address))),
    ...under(['headers'], checkHeaders(headers, ' itself')),
  ];
}

function checkFixed(path: Path, text: string): Finding[] {
  if (!text.includes('{{')) return [];
  return [errorIn(path, `${path[0]} cannot hold {{ }}: the seat gets the inputs in its case`)];
}

function checkDid(address: string): Finding[] {
  if (address.startsWith('${') || DID.test(address.replace(VARIABLE_REFERENCE, 'x'))) return [];
  return [
    errorIn([], `arp must be a DID such as did:web:agent.example.com, not ${quote(address)}`),
  ];
}
