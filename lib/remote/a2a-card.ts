// Finds an A2A agent's card, and chooses one of the interfaces that it lists.
import {
  A2A_PROTOCOL_VERSION,
  A2A_VERSION_HEADER,
  AgentCard,
  type AgentInterface,
} from '@a2a-js/sdk';
import { DefaultAgentCardResolver } from '@a2a-js/sdk/client';
import { parseJson } from '../models/apis/json';
import { isObject } from '../run/json';
import { messageOf } from '../util/errors';
import { wordsIn } from './errors';
import { RemoteError, type RemoteFetch } from './protocol';
import { responseText, statusError } from './response';

const CARD_PATH = '/.well-known/agent-card.json';
/** Where cards were before A2A 0.3, and where some agents still keep theirs. */
const OLD_CARD_PATH = '/.well-known/agent.json';
const BINDINGS = ['JSONRPC', 'HTTP+JSON'];

/** The card, in the form of A2A 1.0 and with only the interface to use. */
export async function findCard(address: string, fetch: RemoteFetch): Promise<AgentCard> {
  const base = new URL(address);
  const folder = withoutEndSlash(base.pathname);
  const paths = folder.endsWith('.json') ? [folder] : [folder + CARD_PATH, folder + OLD_CARD_PATH];
  for (const path of paths) {
    const card = await fetchCard(base, path, fetch);
    if (card) return { ...card, supportedInterfaces: [chooseInterface(card, base)] };
  }
  // The host's own card may be another agent's, so it counts only if it lists this address.
  const hostCard = folder && (await fetchCard(base, CARD_PATH, fetch).catch(rethrowIfTransient));
  const isAtAddress = ({ url }: AgentInterface): boolean =>
    withoutEndSlash(url) === base.origin + folder;
  if (hostCard && hostCard.supportedInterfaces.some(isAtAddress)) {
    const listed = { supportedInterfaces: hostCard.supportedInterfaces.filter(isAtAddress) };
    return { ...hostCard, supportedInterfaces: [chooseInterface(listed, base)] };
  }
  throw new RemoteError(
    `It has no agent card at ${paths[0]}. Give the agent's base URL, or the URL of its card.`,
  );
}

const withoutEndSlash = (text: string): string => text.replace(/\/$/, '');

function rethrowIfTransient(error: unknown): undefined {
  if (!(error instanceof RemoteError) || error.isTransient) throw error;
  return undefined;
}

async function fetchCard(
  base: URL,
  path: string,
  fetch: RemoteFetch,
): Promise<AgentCard | undefined> {
  const headers = { accept: 'application/json', [A2A_VERSION_HEADER]: A2A_PROTOCOL_VERSION };
  const response = await fetch(base.origin + path + base.search, { headers });
  if (response.ok) return parseCard(await responseText(response));
  const error = await statusError(response);
  if ([404, 405].includes(response.status)) return undefined;
  throw new RemoteError(`Its agent card could not be fetched. ${error.message}`, error);
}

function parseCard(text: string): AgentCard {
  const json = parseJson(text);
  if (!isObject(json))
    throw new RemoteError(`Its agent card is not a JSON object: ${wordsIn(text) || 'it is empty'}`);
  try {
    const resolver = new DefaultAgentCardResolver({ legacyCompat: { enabled: true } });
    // The resolver returns a 1.0 card unchecked, so `fromJSON` gives each field its type.
    return AgentCard.fromJSON(resolver.normalizeAgentCard(json));
  } catch (error) {
    throw new RemoteError(`Its agent card is not valid: ${messageOf(error)}`);
  }
}

/** Prefers the seat's own origin, which alone gets its headers, then A2A 1.0, then the card's order. */
function chooseInterface(
  { supportedInterfaces: listed }: Pick<AgentCard, 'supportedInterfaces'>,
  base: URL,
): AgentInterface {
  const usable = listed
    .filter(({ protocolBinding }) => BINDINGS.includes(protocolBinding.toUpperCase()))
    .filter(
      ({ url, protocolVersion }) =>
        /^https?:/i.test(url) && URL.canParse(url) && /^([01]\b|$)/.test(protocolVersion),
    )
    // The SDK knows only these two versions, and 0.2 has the same requests as 0.3.
    .map((each) => ({
      ...each,
      protocolVersion: each.protocolVersion.startsWith('0') ? '0.3' : '1.0',
    }));
  if (usable.length === 0) {
    const offers = listed.map(
      (each) => `${each.protocolBinding} ${each.protocolVersion} at "${each.url}"`,
    );
    throw new RemoteError(
      `Its agent card lists no ${BINDINGS.join(' or ')} interface of A2A 1.0 or 0.3 with an HTTP URL. ` +
        `It lists: ${offers.join(', ') || 'none'}.`,
    );
  }
  const rank = ({ url, protocolVersion }: AgentInterface): number =>
    (new URL(url).origin === base.origin ? 0 : 2) + (protocolVersion === '1.0' ? 0 : 1);
  const [best] = usable
    .filter(({ url }) => base.protocol === 'http:' || new URL(url).protocol === 'https:')
    .toSorted((a, b) => rank(a) - rank(b));
  if (best) return best;
  throw new RemoteError(
    `Its agent card names ${new URL(usable[0]!.url).origin}, which is not encrypted.`,
  );
}
