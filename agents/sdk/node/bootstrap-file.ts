import { z } from 'zod';
import type { BootstrapDocument } from '../../../lib/hosting/bootstrap';
import { parseJsonBytes } from '../../../lib/macp/json-bytes';
import { ConveneError } from '../../../lib/util/errors';
import { readTextFile } from '../../../lib/util/text-file';

const MAX_BYTES = 16 * 1024 * 1024;
const word = z.string().min(1);

/** What the kit itself relies on. The rest is the agent's to read. */
const essentialsSchema = z.object({
  participant_id: word,
  session_id: word,
  mode: word,
  runtime_url: word,
  auth_token: word,
  participants: z.array(word),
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
  // JSON.parse's own message would quote the file, token and all.
  const document = parseJsonBytes(Buffer.from(text));
  if (document === undefined) throw new ConveneError('INVALID_CONFIG', `${file} is not JSON.`);
  const { error } = essentialsSchema.safeParse(document);
  if (error) {
    throw new ConveneError(
      'INVALID_CONFIG',
      `${file} is not a bootstrap file:\n${z.prettifyError(error)}`,
    );
  }
  return document as BootstrapDocument;
}
