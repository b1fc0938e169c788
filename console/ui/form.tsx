import { Stack, Textarea, type TextareaProps } from '@mantine/core';
import type { ReactNode } from 'react';
import { ApiError } from '../../lib/client';
import { asObject, asText, type JsonObject } from '../../lib/run/json';
import { parseStrictJson } from '../../lib/run/strict-json';

/** A form without browser validation. Only the server validates, so the two never disagree. */
export function Form({
  onSubmit,
  children,
}: {
  onSubmit: () => void;
  children: ReactNode;
}): ReactNode {
  return (
    <form
      noValidate
      onSubmit={(event) => {
        event.preventDefault();
        onSubmit();
      }}
    >
      <Stack gap={12}>{children}</Stack>
    </form>
  );
}

export function JsonField(props: TextareaProps): ReactNode {
  return <Textarea className="json-field" resize="vertical" spellCheck={false} {...props} />;
}

/** An API error's messages by field: `cron` for a body field, `/amount` for a scenario input. */
export function fieldErrors(error: Error | null): Map<string, string> {
  const details = error instanceof ApiError ? error.metadata?.errors : undefined;
  const messages = new Map<string, string>();
  for (const each of Array.isArray(details) ? details : []) {
    const { field, instancePath, params, message } = asObject(each) ?? {};
    const missing = asText(asObject(params)?.missingProperty);
    const input = (asText(instancePath) ?? '') + (missing ? pointerSegment(missing) : '');
    const text = missing ? 'is required' : (asText(message) ?? 'is not valid');
    messages.set(
      asText(field)?.replace(/^body\./, '') ?? input,
      text.charAt(0).toUpperCase() + text.slice(1),
    );
  }
  return messages;
}

/** One escaped segment of a JSON Pointer. The server's errors identify inputs by JSON Pointer. */
export const pointerSegment = (name: string): string =>
  `/${name.replaceAll('~', '~0').replaceAll('/', '~1')}`;

export function parseObject(text: string): { value?: JsonObject; problem?: string } {
  try {
    const value = asObject(parseStrictJson(text));
    return value ? { value } : { problem: 'Must be a JSON object, in { }' };
  } catch (error) {
    return { problem: (error as Error).message };
  }
}
