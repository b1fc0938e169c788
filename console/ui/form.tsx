import { Stack, Textarea, type TextareaProps } from '@mantine/core';
import type { ReactNode } from 'react';
import { ApiError } from '../../lib/client';
import { asObject, asText, type JsonObject } from '../../lib/run/json';

/** The server judges the values, so that the console and the API never disagree. */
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

/** A refusal's messages by field: `cron` for a field of the body, `/amount` for an input. */
export function fieldErrors(error: Error | null): Map<string, string> {
  const listed = error instanceof ApiError ? error.metadata?.errors : undefined;
  const found = new Map<string, string>();
  for (const each of Array.isArray(listed) ? listed : []) {
    const { field, instancePath, params, message } = asObject(each) ?? {};
    const missing = asText(asObject(params)?.missingProperty);
    const input = (asText(instancePath) ?? '') + (missing ? pointerStep(missing) : '');
    const text = missing ? 'is required' : (asText(message) ?? 'is not valid');
    found.set(
      asText(field)?.replace(/^body\./, '') ?? input,
      text.charAt(0).toUpperCase() + text.slice(1),
    );
  }
  return found;
}

/** One step of a JSON Pointer, which is how the server names an input. */
export const pointerStep = (name: string): string =>
  `/${name.replaceAll('~', '~0').replaceAll('/', '~1')}`;

export function parseObject(text: string): { value?: JsonObject; problem?: string } {
  try {
    const value = asObject(JSON.parse(text));
    return value ? { value } : { problem: 'Must be a JSON object, in { }' };
  } catch (error) {
    return { problem: (error as SyntaxError).message };
  }
}
