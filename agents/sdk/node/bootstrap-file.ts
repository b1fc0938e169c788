import { z } from 'zod';
import type { BootstrapDocument } from '../../../lib/hosting/bootstrap';
import { parseJsonBytes } from '../../../lib/macp/json-bytes';
import { ConveneError } from '../../../lib/util/errors';
import { readTextFile } from '../../../lib/util/text-file';

const MAX_BYTES = 16 * 1024 * 1024;
const nonEmptyString = z.string().min(1);

/** Only the fields that the kit needs. Other fields reach the agent unvalidated. */
const requiredFieldsSchema = z.object({
  participant_id: nonEmptyString,
  session_id: nonEmptyString,
  mode: nonEmptyString,
  runtime_url: nonEmptyString,
  auth_token: nonEmptyString,
  participants: z.array(nonEmptyString),
  metadata: z.object({ scenario_ref: z.string(), session_context: z.object({}) }),
});

export function readBootstrapFile(file: string | undefined): BootstrapDocument {
  if (!file) {
    throw new ConveneError(
      'INVALID_CONFIG',
      "MACP_BOOTSTRAP_FILE must name the run's bootstrap file.",
    );
  }
  const text = readTextFile(file, { code: 'INVALID_CONFIG', maxBytes: MAX_BYTES });
  // JSON.parse's error message would quote the file, which contains the auth token.
  const document = parseJsonBytes(Buffer.from(text));
  if (document === undefined) throw new ConveneError('INVALID_CONFIG', `${file} is not JSON.`);
  const { error } = requiredFieldsSchema.safeParse(document);
  if (error) {
    throw new ConveneError(
      'INVALID_CONFIG',
      `${file} is not a bootstrap file:\n${z.prettifyError(error)}`,
    );
  }
  return document as BootstrapDocument;
}
