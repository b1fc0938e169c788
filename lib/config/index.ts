import { readFileSync } from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { userCacheFolder } from '../util/cache-folder';
import { ConveneError, messageOf } from '../util/errors';

const text = z.string().optional();
const folder = z.string().transform((value) => path.resolve(value));
const count = (min: number) => z.coerce.number().int().min(min);
const flag = z.stringbool().default(false);
const httpUrl = z.url({ protocol: /^https?$/ }).optional();

/** Every environment variable that Convene reads. */
export const configSchema = z.object({
  // The server
  PORT: count(0)
    .max(65535)
    .optional()
    .describe('API port. Unset: 3000, or another if it is taken.'),
  HOST: z.string().default('127.0.0.1').describe('Address that the API listens on.'),
  LOG_LEVEL: z
    .enum(['trace', 'debug', 'info', 'warn', 'error', 'silent'])
    .default('warn')
    .describe('Least severe level that is logged.'),
  NODE_ENV: z
    .string()
    .default('development')
    .describe('Recorded as the `environment` of each run.'),
  AUTH_API_KEYS: text.describe(
    'Comma-separated keys: `secret`, `name:secret` or `name:secret:read`. Unset: none is needed.',
  ),
  CONVENE_ALLOW_NO_KEYS: flag.describe('Listen beyond loopback although no key is set.'),
  CONVENE_ALLOWED_HOSTS: text.describe('Host names, besides localhost, of a server without keys.'),
  CORS_ORIGIN: text.describe('Origins whose pages may call the API, with `*` as a wildcard.'),
  CONVENE_REQUESTS_PER_MINUTE: count(1).default(60_000).describe('For each key, or each address.'),
  CONVENE_MAX_STREAMS: count(1).default(5000).describe('Event streams that one API keeps open.'),

  // The command line
  CONVENE_URL: httpUrl.describe('Server that commands talk to. Unset: the one in `stack.json`.'),
  CONVENE_API_KEY: text.describe('Key that commands send to the server.'),

  // Folders
  CONVENE_DATA_DIR: folder.prefault('.convene').describe('Holds everything that a stack stores.'),
  CONVENE_CACHE_DIR: folder.prefault(userCacheFolder).describe('Holds provisioned tools.'),
  PACKS_DIR: folder.optional().describe('Scenario packs. Unset: `./packs` and the shipped ones.'),
  PANELS_DIR: folder.prefault('panels').describe('Panel files, beside the shipped ones.'),
  POLICIES_DIR: folder.prefault('policies').describe('Policy files, beside the shipped ones.'),
  AGENTS_DIR: folder.prefault('agents').describe('Agent manifests, beside the shipped ones.'),
  REGISTRY_CACHE_TTL_MS: count(0)
    .default(0)
    .describe('How long an edited pack may go unnoticed. 0: the next request sees it.'),

  // Agents
  CONVENE_AGENT_START: z
    .enum(['warm', 'cold'])
    .default('warm')
    .describe('`warm` imports each framework once; `cold` starts a process for every run.'),
  CONVENE_PYTHON: text.describe('Interpreter for Python agents. Unset: the provisioned one.'),
  CONVENE_MAX_RUNS: count(1).default(16).describe('Panels that one worker hosts at once.'),
  CONVENE_HOST_MAX_RUNS: count(1)
    .default(5000)
    .describe('Runs after which a resident agent is replaced.'),
  CONVENE_HOST_MAX_GROWTH_MB: count(1)
    .default(200)
    .describe('Memory that a resident agent may gain after its start before it is replaced.'),
  CONVENE_HOST_IDLE_MS: count(0)
    .default(30 * 60 * 1000)
    .describe('How long an unused warm host is kept.'),
  CONVENE_MODEL_BASE_URL: httpUrl.describe('OpenAI-compatible endpoint. Unset: agents use rules.'),
  CONVENE_MODEL: text.describe('Model that agents ask that endpoint for.'),
  CONVENE_MODEL_API_KEY: text.describe('Key for that endpoint.'),
  MODELS_FILE: folder
    .optional()
    .describe('Model providers, prices and budgets. Unset: `./models.yaml`, if it exists.'),
  CONVENE_HIDE_PROMPTS: flag.describe(
    'Keep model requests and replies out of the API and exports.',
  ),

  // Temporal
  TEMPORAL_ADDRESS: text.describe('`host:port` of a Temporal server. Unset: the embedded one.'),
  TEMPORAL_NAMESPACE: z.string().default('default').describe('Temporal namespace.'),
  TEMPORAL_TASK_QUEUE: z.string().default('convene').describe('Temporal task queue.'),
  TEMPORAL_TLS: flag.describe('Reach Temporal over TLS. The next four settings imply it.'),
  TEMPORAL_TLS_CA: text.describe("PEM file of its certificate's authority. Unset: the system's."),
  TEMPORAL_TLS_CERT: text.describe('PEM file of our certificate, for mutual TLS.'),
  TEMPORAL_TLS_KEY: text.describe("PEM file of that certificate's key."),
  TEMPORAL_API_KEY: text.describe('API key for Temporal Cloud.'),
  CONVENE_PAYLOAD_KEYS: text.describe(
    'Base64 AES-256 keys; the first encrypts what Temporal stores.',
  ),
  TEMPORAL_UI_URL: httpUrl.describe('Temporal UI that runs link to.'),

  // The MACP runtime
  MACP_RUNTIME_ADDRESS: text.describe('`host:port` of a MACP runtime. Unset: the embedded one.'),
  MACP_RUNTIME_TLS: flag.describe('Reach that runtime over TLS.'),
  MACP_RUNTIME_TLS_CA: text.describe(
    "PEM file of its certificate's authority. Unset: the system's.",
  ),
  CONVENE_PUBLIC_RUNTIME_ADDRESS: text.describe(
    '`host:port` at which external agents reach the runtime. Unset: the one that Convene uses.',
  ),
  CONVENE_PUBLIC_RUNTIME_TLS: z
    .stringbool()
    .optional()
    .describe('External agents reach it over TLS. Unset: as `MACP_RUNTIME_TLS`.'),
  CONVENE_SIGNING_KEY: text.describe(
    'P-256 private keys in PEM; the first signs tokens. Unset: keys in the data folder.',
  ),
  MACP_AUTH_SERVICE_URL: httpUrl.describe('Service that mints tokens. Unset: the built-in signer.'),
  MACP_AUTH_SERVICE_TIMEOUT_MS: count(1).default(5000).describe('How long that service may take.'),
  CONVENE_RUNTIME_OPT_LEVEL: z
    .enum(['0', '1', '2', '3'])
    .optional()
    .describe('How far the embedded runtime is optimised. Unset: 0, which builds fastest.'),
  MACP_AUTH_TOKEN_TTL_SECONDS: count(60).default(3600).describe('Lifetime of a token.'),

  // Webhooks
  CONVENE_WEBHOOK_ALLOW: text.describe(
    'Comma-separated addresses and CIDR ranges that webhooks and URLs from peers may reach, beside public ones.',
  ),
  CONVENE_SECRETS_KEY: z
    .string()
    .min(32)
    .optional()
    .describe(
      "Seals webhooks' secrets and ARP keys, and signs review links; 32 characters or more. Unset: a key in the data folder.",
    ),

  // Notifications
  CONVENE_PUBLIC_URL: httpUrl.describe(
    "Address of the API in links that people are sent. Unset: the embedded server's own.",
  ),
  CONVENE_SMTP_URL: z
    .url({ protocol: /^smtps?$/ })
    .optional()
    .describe('`smtp://` or `smtps://` URL of the mail server, with its user and password.'),
  CONVENE_MAIL_FROM: text.describe("Sender's address of the e-mails about reviews."),

  // ARP
  CONVENE_ARP_PEERS: text.describe(
    'Comma-separated `DID=URL` pairs: peers that are reached at that URL, not by their DID.',
  ),
  CONVENE_ARP_POLL_SECONDS: count(1)
    .max(86_400)
    .default(300)
    .describe("How often a worker reads the peers' revocation lists."),
  CONVENE_ARP_TLS_CERT: text.describe(
    "PEM file of the public host's certificate, or its SHA-256 fingerprint, for `/health`.",
  ),

  // Traces
  OTEL_EXPORTER_OTLP_ENDPOINT: httpUrl.describe('OTLP/HTTP collector. Unset: nothing is traced.'),
  OTEL_SERVICE_NAME: z.string().default('convene').describe('Service name of exported spans.'),
  JAEGER_BASE_URL: httpUrl.describe('Jaeger that `/api/jaeger/*` forwards to.'),

  // The store
  DATABASE_URL: text.describe('`postgres://` URL of the store. Unset: SQLite in the data folder.'),
  CONVENE_SESSION_MEMORY_SECS: count(1)
    .optional()
    .describe(
      'When the embedded runtime archives an ended session. Unset: a minute; with `--no-api` or `--no-worker`, a week.',
    ),
  CONVENE_RETENTION_DAYS: z.coerce
    .number()
    .positive()
    .max(36_500)
    .optional()
    .describe('Days after its last change that an ended run is purged. Unset: runs are kept.'),
});

export type Config = z.output<typeof configSchema>;

/**
 * Reads the configuration. An empty variable counts as unset, because Compose files pass unset
 * variables as empty.
 */
export function loadConfig(env: NodeJS.ProcessEnv = process.env): Config {
  const given = Object.fromEntries(Object.entries(env).filter(([, value]) => value !== ''));
  const parsed = configSchema.safeParse(given);
  if (parsed.success) return parsed.data;
  // Values are left out of the message, because some of them are secrets.
  const problems = parsed.error.issues.map((issue) => `${issue.path.join('.')}: ${issue.message}`);
  throw new ConveneError('INVALID_CONFIG', problems.join('; '), { cause: parsed.error });
}

type FileSetting = Extract<keyof Config, `${string}_TLS_${string}`>;

/** The certificate or key in the file that a setting names, if it is set. */
export function readPem(config: Config, setting: FileSetting): Buffer | undefined {
  const file = config[setting];
  try {
    return file === undefined ? undefined : readFileSync(file);
  } catch (cause) {
    throw new ConveneError('INVALID_CONFIG', `${setting}: ${messageOf(cause)}`, { cause });
  }
}
