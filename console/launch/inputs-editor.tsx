import { SegmentedControl } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { asObject, type JsonObject } from '../../lib/run/json';
import type { LaunchForm } from '../../lib/scenario/launch-form';
import { JsonField, parseObject } from '../ui/form';
import { json } from '../ui/format';
import { Muted, Panel } from '../ui/layout';
import { SchemaFields } from './schema-fields';

interface InputsEditorProps {
  form: LaunchForm;
  initial: JsonObject;
  /** Gets nothing while the JSON view holds something that is not an object. */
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
  const [syntaxProblem, setSyntaxProblem] = useState<string>();

  function change({ value, problem }: ReturnType<typeof parseObject>): void {
    setSyntaxProblem(problem);
    if (value) setValues(value);
    onChange(value);
  }
  const views = (
    <SegmentedControl
      aria-label="View"
      data={['Form', 'JSON']}
      value={view}
      onChange={setView}
      disabled={!!syntaxProblem}
    />
  );

  return (
    <Panel title="Inputs" aside={views}>
      {view === 'JSON' ? (
        <JsonField
          aria-label="Inputs as JSON"
          rows={12}
          defaultValue={json(values)}
          onChange={({ target }) => change(parseObject(target.value))}
          error={syntaxProblem}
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
