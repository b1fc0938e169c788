import { NativeSelect } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import type { ReactNode } from 'react';
import type { CandidateRequest } from '../../lib/what-if/candidate';
import { useApi } from '../data/api';
import { JsonField, parseObject } from '../ui/form';
import { EXAMPLE_RULES } from '../ui/policy-rules';

const CUSTOM_RULES = '';

/** The policy to try (undefined while its rules are not a JSON object) and its form fields. */
export function useCandidate(mode?: string): [CandidateRequest | undefined, ReactNode] {
  const policies = useApi('GET /runtime/policies', { query: { mode } }).data ?? [];
  const [chosen, setChosen] = useInputState<string | undefined>(undefined);
  const [text, setText] = useInputState(EXAMPLE_RULES);
  const policyId = chosen ?? policies[0]?.policyId ?? CUSTOM_RULES;
  const { value: rules, problem } = parseObject(text);

  const fields = (
    <>
      <NativeSelect
        label="Policy to try"
        description={policies.find((each) => each.policyId === policyId)?.description}
        data={[
          ...policies.map((each) => each.policyId),
          { value: CUSTOM_RULES, label: 'Rules of my own…' },
        ]}
        value={policyId}
        onChange={setChosen}
      />
      {policyId === CUSTOM_RULES && (
        <JsonField label="Rules" rows={7} value={text} onChange={setText} error={problem} />
      )}
    </>
  );
  return [policyId === CUSTOM_RULES ? rules && { rules } : { policyId }, fields];
}
