// Claude and Gemini sign their thinking, and want the signatures back in a tool loop. Nothing is
// stored: they travel in fields of the reply that the client returns with its next request.
import type { SharedV3ProviderMetadata, SharedV3ProviderOptions } from '@ai-sdk/provider';
import { z } from 'zod';
import type { JsonObject } from '../../../run/json';
import { parseJson } from '../json';
import type { AssistantPart, ThinkingPart } from './types';

const signaturesSchema = z
  .object({
    // Claude's, from Anthropic or Bedrock.
    signature: z.string(),
    redactedData: z.string(),
    redactedContent: z.string(),
    // Gemini's. With `callId` it belongs to that tool call.
    thoughtSignature: z.string(),
    callId: z.string(),
  })
  .partial();

export type Signatures = z.infer<typeof signaturesSchema>;

const PREFIX = 'convene.';

export function signaturesIn(metadata: SharedV3ProviderMetadata = {}): Signatures {
  return signaturesSchema.safeParse(Object.assign({}, ...Object.values(metadata))).data ?? {};
}

export function providerOptionsOf(signatures: Signatures): SharedV3ProviderOptions {
  const { signature, redactedData, redactedContent, thoughtSignature } = signatures;
  return {
    anthropic: { signature, redactedData },
    bedrock: { signature, redactedData, redactedContent },
    google: { thoughtSignature },
  };
}

export function isSignedByClaude({ signatures }: ThinkingPart): boolean {
  return Boolean(signatures.signature ?? signatures.redactedData ?? signatures.redactedContent);
}

/** One opaque string, or '' if there is nothing to carry. */
export function packSignatures(signatures: Signatures): string {
  const json = JSON.stringify(signatures);
  return json === '{}' ? '' : PREFIX + Buffer.from(json).toString('base64url');
}

/** Undefined if the string is a vendor's own. */
export function unpackSignatures(packed = ''): Signatures | undefined {
  if (!packed.startsWith(PREFIX)) return undefined;
  const json = Buffer.from(packed.slice(PREFIX.length), 'base64url').toString();
  return signaturesSchema.safeParse(parseJson(json)).data ?? {};
}

/** For an API whose tool calls have no field for a signature: an empty thought precedes the call. */
export function withCallSignaturesAsThinking(parts: AssistantPart[]): AssistantPart[] {
  return parts.flatMap((part): AssistantPart[] => {
    if (part.type !== 'tool-call' || !part.thoughtSignature) return [part];
    const signatures = { callId: part.id, thoughtSignature: part.thoughtSignature };
    return [{ type: 'thinking', text: '', signatures }, part];
  });
}

/** The reverse of `withCallSignaturesAsThinking`. */
export function withCallSignaturesRestored(parts: AssistantPart[]): AssistantPart[] {
  const byCall = new Map<string, string | undefined>();
  return parts.flatMap((part): AssistantPart[] => {
    if (part.type === 'thinking' && part.signatures.callId !== undefined) {
      byCall.set(part.signatures.callId, part.signatures.thoughtSignature);
      return [];
    }
    if (part.type !== 'tool-call') return [part];
    return [{ ...part, thoughtSignature: part.thoughtSignature ?? byCall.get(part.id) }];
  });
}

/** Anthropic's block. Claude's signatures stay as they are, so that Anthropic also accepts them. */
export function thinkingBlockOf({ text, signatures }: ThinkingPart): JsonObject {
  if (text === '' && !signatures.signature) {
    return {
      type: 'redacted_thinking',
      data: signatures.redactedData ?? packSignatures(signatures),
    };
  }
  const signature = signatures.signature ?? packSignatures(signatures);
  return { type: 'thinking', thinking: text, signature };
}

export const thinkingBlock = z.discriminatedUnion('type', [
  z.object({ type: z.literal('thinking'), thinking: z.string(), signature: z.string().nullish() }),
  z.object({ type: z.literal('redacted_thinking'), data: z.string() }),
]);

export function readThinkingBlock(block: z.infer<typeof thinkingBlock>): ThinkingPart {
  if (block.type === 'redacted_thinking') {
    const signatures = unpackSignatures(block.data) ?? { redactedData: block.data };
    return { type: 'thinking', text: '', signatures };
  }
  const { thinking, signature } = block;
  const signatures = signature ? (unpackSignatures(signature) ?? { signature }) : {};
  return { type: 'thinking', text: thinking, signatures };
}
