// Shows what was signed. A peer wrote it, so it must not be able to hide or to imitate any part.
import type { ConnectionToken } from '../../../lib/arp/token';

/** Characters that control a terminal, reorder text or show as nothing. */
const HIDDEN = /[\p{C}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}]/gu;

const visible = (text: string): string =>
  text.replace(HIDDEN, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);

/** Runs of white space are shortened, as they could push a rule off the screen. */
const toLine = (text: string): string =>
  visible(text.replaceAll('\t', '  ').replace(/\p{Zs}{17,}/gu, ' '.repeat(16))).trimEnd();

/** Cedar ends a comment at a lone carriage return too. */
const quoted = (text: string): string[] =>
  text
    .split(/[\r\n]/)
    .map(toLine)
    .filter(Boolean)
    .map((line) => `  | ${line}`);

export function formatTerms(token: ConnectionToken, role: 'subject' | 'audience'): string {
  const { connection_id, subject, audience, issuer, expires, replaces, obligations } = token;
  const named = (did: string): string => (did === token[role] ? `${did} (this agent)` : did);
  return [
    `Connection  ${connection_id}`,
    `Caller      ${named(audience)}`,
    `May call    ${named(subject)}`,
    `Granted by  ${issuer}`,
    `Expires     ${expires}`,
    ...(replaces ? [`Replaces    ${replaces}, which ends`] : []),
    'Purpose',
    ...quoted(token.purpose),
    'Policy',
    ...token.cedar_policies.flatMap(quoted),
    obligations.length > 0 ? 'Obligations' : 'Obligations none',
    ...obligations.flatMap(({ type, params }) => quoted(`${type} ${JSON.stringify(params)}`)),
  ].join('\n');
}
