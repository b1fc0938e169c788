import { createHmac } from 'node:crypto';
import http from 'node:http';
import https from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { permittedAddresses, type AddressGuard } from './address-guard';

interface SignedPost {
  url: string;
  secret: string;
  deliveryId: string;
  event: string;
  body: string;
}

/** Posts a delivery once, and gives the answer's status. Redirects are not followed. */
export async function postDelivery(
  { secret, deliveryId, event, body, ...target }: SignedPost,
  guard: AddressGuard,
  signal: AbortSignal,
): Promise<number> {
  const url = new URL(target.url);
  const lookup = pinnedTo(await permittedAddresses(url, guard, signal));
  const headers = {
    'Content-Type': 'application/json',
    'Content-Length': Buffer.byteLength(body),
    'User-Agent': 'convene',
    'X-MACP-Event': event,
    'X-MACP-Delivery': deliveryId,
    'X-MACP-Signature': createHmac('sha256', secret).update(body).digest('hex'),
  };
  const { request } = url.protocol === 'https:' ? https : http;
  return new Promise((resolve, reject) => {
    // No shared agent, whose open socket to this host would skip the check above.
    request(url, { method: 'POST', headers, lookup, signal, agent: false })
      .on('response', (response) => {
        resolve(response.statusCode!);
        response.destroy();
      })
      .on('error', reject)
      // Reached first only by an answer that is no response, such as a protocol upgrade.
      .on('close', () => reject(new Error('The connection closed without an answer.')))
      .end(body);
  });
}

function pinnedTo(addresses: string[]): LookupFunction {
  const entries = addresses.map((address) => ({ address, family: isIP(address) }));
  const { address, family } = entries[0]!;
  return (_host, { all }, answer) =>
    process.nextTick(() => (all ? answer(null, entries) : answer(null, address, family)));
}
