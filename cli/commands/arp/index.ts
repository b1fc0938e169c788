import { Command } from 'commander';
import { collect } from '../../options';
import type { AcceptOptions, InitOptions, InviteOptions, OutputOptions } from './handlers';

const handlers = () => import('./handlers.js');

export const arpCommand = new Command('arp').description(
  'pair with other agents over the Agent Relationship Protocol',
);

const subcommand = (name: string, description: string): Command =>
  arpCommand.command(name).description(description).option('--json', 'print the result as JSON');

subcommand('init [domain]', 'turn ARP on as did:web:DOMAIN, and print the DNS records to publish')
  .option('--url <url>', 'where peers reach the API (default: https://DOMAIN)')
  .option('--name <text>', "the name in the agent's card")
  .option('--description <text>', "the description in the agent's card")
  .option('--agent-key <file>', 'import an Ed25519 key: PEM, a JWK, or a seed in hex or base64')
  .option('--principal-key <file>', "import the owner's key, which signs pairings")
  .option('--change-domain', 'correct the domain, before the first pairing')
  .action(async (domain: string | undefined, options: InitOptions) =>
    (await handlers()).init(domain, options),
  );

subcommand('invite <did>', 'print a link that lets another agent call this one')
  .option('--panel <name>', 'a panel that it may ask; may be repeated', collect)
  .option('--scenario <ref>', 'a scenario that it may ask; may be repeated', collect)
  .option('--live', "make their runs live, which sends a panel's actions (default: sandbox)")
  .option('--policy <file>', 'a Cedar policy of your own')
  .option('--obligations <file>', 'a JSON or YAML list of {type, params}')
  .option('--purpose <text>', 'what the connection is for')
  .option('--expires-in <duration>', 'how long the connection lasts (default: 180d)')
  .option('--replaces <id>', 'a connection with the same agent, which the new one ends')
  .action(async (did: string, options: InviteOptions) => (await handlers()).invite(did, options));

subcommand('accept <invitation>', 'show the terms of an invitation or a returned token, and pair')
  .option('-y, --yes', 'consent without being asked; needed without a terminal')
  .addHelpText('after', '\nGive a link, its payload, JSON, a file, or - for standard input.')
  .action(async (invitation: string, options: AcceptOptions) =>
    (await handlers()).accept(invitation, options),
  );

subcommand('list', 'list the connections').action(async (options: OutputOptions) =>
  (await handlers()).list(options),
);

subcommand('show <id>', "print a connection's terms and its token").action(
  async (id: string, options: OutputOptions) => (await handlers()).show(id, options),
);

subcommand('audit <id>', "print and verify a connection's audit chain").action(
  async (id: string, options: OutputOptions) => (await import('./audit.js')).audit(id, options),
);

subcommand('revoke <id>', 'end a connection for good')
  .option('--reason <text>', 'published in the revocation list (default: owner_revoked)')
  .action(async (id: string, options: OutputOptions & { reason?: string }) =>
    (await handlers()).change('revoke', id, options),
  );

subcommand('suspend <id>', "deny a connection's requests until it is resumed").action(
  async (id: string, options: OutputOptions) => (await handlers()).change('suspend', id, options),
);

subcommand('resume <id>', 'resume a suspended connection').action(
  async (id: string, options: OutputOptions) => (await handlers()).change('resume', id, options),
);

subcommand('rotate', "replace the agent's key; connections keep working").action(
  async (options: OutputOptions) => (await handlers()).rotate(options),
);
