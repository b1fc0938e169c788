import { createHmac } from 'node:crypto';
import http from 'node:http';
import https from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { permittedAddresses, type AddressGuard } from './address-guard';

interface DeliveryRequest {
  url: string;
  secret: string;
  deliveryId: string;
  event: string;
  body: string;
}

/** Posts a delivery once and returns the response's status code. Redirects are not followed. */
export async function postDelivery(
  { secret, deliveryId, event, body, ...target }: DeliveryRequest,
  guard: AddressGuard,
  signal: AbortSignal,
): Promise<number> {
  const url = new URL(target.url);
  const lookup = pinnedLookup(await permittedAddresses(url, guard, signal));
  const headers = {
    'Content-Type': 'application/json',
    'Content-Length': Buffer.byteLength(body),
    'User-Agent': 'convene',
    'X-MACP-Event': event,
    'X-MACP-Delivery': deliveryId,
    'X-MACP-Signature': createHmac('sha256', secret).update(body).digest('hex'),
    ...standardHeaders(secret, deliveryId, body),
  };
  const { request } = url.protocol === 'https:' ? https : http;
  return new Promise((resolve, reject) => {
    // No shared HTTP agent: reusing an open socket would bypass the address check above.
    request(url, { method: 'POST', headers, lookup, signal, agent: false })
      .on('response', (response) => {
        resolve(response.statusCode!);
        response.destroy();
      })
      .on('error', reject)
      // Fires first only if there was no 'response' event, as with a protocol upgrade.
      .on('close', () => reject(new Error('The connection closed without an answer.')))
      .end(body);
  });
}

/** The headers of Standard Webhooks. The time is the attempt's, as verifiers refuse an old one. */
function standardHeaders(secret: string, id: string, body: string): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const hmac = createHmac('sha256', standardKey(secret)).update(`${id}.${timestamp}.${body}`);
  return {
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${hmac.digest('base64')}`,
  };
}

/** The bytes that a `whsec_` secret encodes in base64. Any other secret is its own key, as UTF-8. */
function standardKey(secret: string): Buffer {
  // Verifiers also ignore the white space around a pasted secret.
  const encoded = /^whsec_([A-Za-z0-9+/]{2,}={0,2})$/.exec(secret.trim())?.[1];
  return encoded ? Buffer.from(encoded, 'base64') : Buffer.from(secret);
}

function pinnedLookup(addresses: string[]): LookupFunction {
  const entries = addresses.map((address) => ({ address, family: isIP(address) }));
  const { address, family } = entries[0]!;
  return (_host, { all }, callback) =>
    process.nextTick(() => (all ? callback(null, entries) : callback(null, address, family)));
}
