import {
  Checkbox,
  Fieldset,
  Group,
  NativeSelect,
  SimpleGrid,
  Textarea,
  TextInput,
} from '@mantine/core';
import type { ReactNode } from 'react';
import { asNumber, asObject, asText, asTexts, type JsonObject } from '../../lib/run/json';
import { pointerStep } from '../ui/form';
import { inWords, valueInWords } from '../ui/format';

interface FieldsProps {
  schema: JsonObject;
  values: JsonObject;
  /** What the server takes for a value that is left out. */
  defaults: JsonObject;
  onChange: (values: JsonObject) => void;
  /** By JSON Pointer. */
  errors: Map<string, string>;
  pointer?: string;
}

/** A field for each property of a JSON Schema. Text fields read `values` only when they appear. */
export function SchemaFields({
  schema,
  values,
  defaults,
  onChange,
  errors,
  pointer = '',
}: FieldsProps): ReactNode {
  return (
    <SimpleGrid cols={2} spacing={12}>
      {Object.entries(asObject(schema.properties) ?? {}).map(([name, property]) => (
        <Field
          key={name}
          name={name}
          schema={asObject(property) ?? {}}
          required={asTexts(schema.required).includes(name)}
          value={Object.hasOwn(values, name) ? values[name] : undefined}
          fallback={Object.hasOwn(defaults, name) ? defaults[name] : undefined}
          onChange={(value) => onChange({ ...values, [name]: value })}
          errors={errors}
          pointer={pointer + pointerStep(name)}
        />
      ))}
    </SimpleGrid>
  );
}

interface FieldProps extends Required<Pick<FieldsProps, 'schema' | 'errors' | 'pointer'>> {
  name: string;
  required: boolean;
  value: unknown;
  fallback: unknown;
  onChange: (value: unknown) => void;
}

const WHOLE_ROW = { gridColumn: '1 / -1' };

function Field({
  name,
  schema,
  required,
  value,
  fallback,
  onChange,
  errors,
  pointer,
}: FieldProps): ReactNode {
  const label = asText(schema.title) ?? inWords(name);
  const problem = [...errors].find(([place]) => `${place}/`.startsWith(`${pointer}/`))?.[1];
  const error = problem && required && value === null ? 'Is required' : problem;
  const field = { label, error, description: asText(schema.description) ?? rangeOf(schema) };
  // Left out, a required input would quietly take its default. Null has the server refuse it.
  const blank = required ? null : undefined;
  const placeholder =
    fallback === undefined || value === null ? undefined : `Default: ${valueInWords(fallback)}`;
  const typed = (read: (text: string) => unknown) => ({
    ...field,
    required,
    onChange: ({ target }: { target: { value: string } }) =>
      onChange(target.value === '' ? blank : read(target.value)),
  });
  const choices = asTexts(asObject(schema.items)?.enum);

  if (asObject(schema.properties)) {
    return (
      <Fieldset legend={label} style={WHOLE_ROW}>
        <SchemaFields
          {...{ schema, onChange, errors, pointer }}
          values={asObject(value) ?? {}}
          defaults={asObject(fallback) ?? {}}
        />
      </Fieldset>
    );
  }
  if (Array.isArray(schema.enum)) {
    const options = schema.enum.map((each) => ({
      value: JSON.stringify(each),
      label: valueInWords(each),
    }));
    const none = { value: '', label: placeholder ?? 'Not set' };
    return (
      <NativeSelect
        {...typed(JSON.parse)}
        data={[none, ...options]}
        value={JSON.stringify(value) ?? ''}
      />
    );
  }
  if (schema.type === 'array' && choices.length > 0) {
    return (
      <Checkbox.Group
        {...field}
        style={WHOLE_ROW}
        value={asTexts(value ?? fallback)}
        onChange={onChange}
      >
        <Group my={6}>
          {choices.map((choice) => (
            <Checkbox key={choice} value={choice} label={inWords(choice)} />
          ))}
        </Group>
      </Checkbox.Group>
    );
  }
  switch (schema.type) {
    case 'boolean':
      return (
        <Checkbox
          {...field}
          mt={32}
          checked={(value ?? fallback) === true}
          indeterminate={(value ?? fallback) === undefined}
          onChange={({ target }) => onChange(target.checked)}
        />
      );
    case 'number':
    case 'integer':
      return (
        <TextInput
          {...typed(readNumber)}
          placeholder={placeholder}
          inputMode="decimal"
          defaultValue={asNumber(value) ?? asText(value)}
        />
      );
    case 'string':
      return (
        <TextInput {...typed(String)} placeholder={placeholder} defaultValue={asText(value)} />
      );
    default:
      return (
        <Textarea
          {...typed(readJson)}
          placeholder={placeholder}
          description={field.description ?? 'As JSON'}
          style={WHOLE_ROW}
          resize="vertical"
          defaultValue={JSON.stringify(value)}
        />
      );
  }
}

// What cannot be read is passed on as text, and the server says what it should have been.

function readNumber(text: string): unknown {
  return /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i.test(text) ? Number(text) : text;
}

function readJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function rangeOf(schema: JsonObject): string | undefined {
  const [least, most] = [asNumber(schema.minimum), asNumber(schema.maximum)];
  return least === undefined || most === undefined
    ? undefined
    : `From ${least} to ${most.toLocaleString()}`;
}
