// `http` seats: the case is posted as JSON, and the response's body is the answer.
import { mapValues } from '../scenario/values';
import type { RemoteRequest } from './protocol';
import { responseText, statusError } from './response';

export async function askOverHttp(request: RemoteRequest): Promise<string> {
  const { seatCase, address, idempotencyKey } = request;
  const files = mapValues(request.files, ({ content, ...file }) => ({
    ...file,
    data: content.toString('base64'),
  }));
  const response = await request.fetch(address, {
    method: 'POST',
    headers: {
      accept: 'application/json, */*;q=0.1',
      'content-type': 'application/json',
      'x-convene-mode': request.mode,
      'idempotency-key': idempotencyKey,
    },
    body: JSON.stringify({ ...seatCase, inputs: { ...seatCase.inputs, ...files } }),
  });
  if (!response.ok) throw await statusError(response);
  return responseText(response);
}
