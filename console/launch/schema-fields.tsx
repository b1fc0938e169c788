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
import { isFileRef, isFileSchema } from '../../lib/run/panel/files';
import { isExactNumber, parseStrictJson } from '../../lib/run/strict-json';
import { pointerSegment } from '../ui/form';
import { formatValue, humanize } from '../ui/format';
import { FileField } from './file-field';

interface FieldsProps {
  schema: JsonObject;
  values: JsonObject;
  /** The values that the server uses for omitted inputs. */
  defaults: JsonObject;
  onChange: (values: JsonObject) => void;
  /** Error messages, keyed by JSON Pointer. */
  errors: Map<string, string>;
  pointer?: string;
}

/** A field for each property of a JSON Schema. Text fields read `values` only on mount. */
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
          pointer={pointer + pointerSegment(name)}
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
  const label = asText(schema.title) ?? humanize(name);
  const problem = [...errors].find(([errorPointer]) =>
    `${errorPointer}/`.startsWith(`${pointer}/`),
  )?.[1];
  const error = problem && required && value === null ? 'Is required' : problem;
  const field = { label, error, description: asText(schema.description) ?? describeRange(schema) };
  // An omitted required input would silently get its default. Null makes the server reject it.
  const blank = required ? null : undefined;
  const placeholder =
    fallback === undefined || value === null ? undefined : `Default: ${formatValue(fallback)}`;
  const inputProps = (parse: (text: string) => unknown) => ({
    ...field,
    required,
    onChange: ({ target }: { target: { value: string } }) =>
      onChange(target.value === '' ? blank : parse(target.value)),
  });
  const choices = asTexts(asObject(schema.items)?.enum);

  if (isFileSchema(schema)) {
    const file = isFileRef(value) ? value : undefined;
    return <FileField {...field} required={required} value={file} onChange={onChange} />;
  }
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
      label: formatValue(each),
    }));
    const none = { value: '', label: placeholder ?? 'Not set' };
    return (
      <NativeSelect
        {...inputProps(JSON.parse)}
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
            <Checkbox key={choice} value={choice} label={humanize(choice)} />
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
          {...inputProps(parseNumber)}
          placeholder={placeholder}
          inputMode="decimal"
          defaultValue={asNumber(value) ?? asText(value)}
        />
      );
    case 'string':
      return (
        <TextInput {...inputProps(String)} placeholder={placeholder} defaultValue={asText(value)} />
      );
    default:
      return (
        <Textarea
          {...inputProps(parseJson)}
          placeholder={placeholder}
          description={field.description ?? 'As JSON'}
          style={WHOLE_ROW}
          resize="vertical"
          defaultValue={JSON.stringify(value)}
        />
      );
  }
}

// Text that does not parse is sent as a string, so that the server reports the expected type.

function parseNumber(text: string): unknown {
  const isNumber = /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i.test(text);
  return isNumber && isExactNumber(text) ? Number(text) : text;
}

function parseJson(text: string): unknown {
  try {
    return parseStrictJson(text);
  } catch {
    return text;
  }
}

function describeRange(schema: JsonObject): string | undefined {
  const [min, max] = [asNumber(schema.minimum), asNumber(schema.maximum)];
  return min === undefined || max === undefined
    ? undefined
    : `From ${min} to ${max.toLocaleString()}`;
}
