import { SegmentedControl } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { asObject, type JsonObject } from '../../lib/run/json';
import type { LaunchForm } from '../../lib/scenario/launch-form';
import { JsonField, parseObject } from '../ui/form';
import { formatJson } from '../ui/format';
import { Muted, Panel } from '../ui/layout';
import { SchemaFields } from './schema-fields';

interface InputsEditorProps {
  form: LaunchForm;
  initial: JsonObject;
  /** Called with undefined while the text in the JSON view is not a valid JSON object. */
  onChange: (inputs?: JsonObject) => void;
  errors: Map<string, string>;
}

/** A scenario's inputs, as a form or as JSON. */
export function InputsEditor({
  form: { formSchema: schema, defaults },
  initial,
  onChange,
  errors,
}: InputsEditorProps): ReactNode {
  const [view, setView] = useState('Form');
  const [values, setValues] = useState(initial);
  const [syntaxError, setSyntaxError] = useState<string>();

  function change({ value, problem }: ReturnType<typeof parseObject>): void {
    setSyntaxError(problem);
    if (value) setValues(value);
    onChange(value);
  }
  const views = (
    <SegmentedControl
      aria-label="View"
      data={['Form', 'JSON']}
      value={view}
      onChange={setView}
      disabled={!!syntaxError}
    />
  );

  return (
    <Panel title="Inputs" aside={views}>
      {view === 'JSON' ? (
        <JsonField
          aria-label="Inputs as JSON"
          rows={12}
          defaultValue={formatJson(values)}
          onChange={({ target }) => change(parseObject(target.value))}
          error={syntaxError}
        />
      ) : asObject(schema.properties) ? (
        <SchemaFields
          schema={schema}
          values={values}
          defaults={defaults}
          errors={errors}
          onChange={(value) => change({ value })}
        />
      ) : (
        <Muted>This scenario names no inputs. Any that it takes go in the JSON view.</Muted>
      )}
    </Panel>
  );
}
