import { projectWith } from '../support/packs';

const problemsOf = (modeName: string, messageType: string, payload: object) =>
  projectWith({
    inputs: { schema: { properties: { choice: { type: 'string' } } } },
    launch: { modeName, kickoffTemplate: [{ from: 'risk', messageType, payload }] },
  })
    .problems()
    .filter((problem) => problem.includes('will refuse'));

test('validation warns of a kickoff value that the runtime refuses, at its line', () => {
  const payload = { requestId: 'r', requiredApprovals: 3 };
  expect(problemsOf('macp.mode.quorum.v1', 'ApprovalRequest', payload)).toEqual([
    expect.stringMatching(/yaml:\d+:\d+ warning: .*"required_approvals" must be from 1 to 2/),
  ]);
});

test('a value from an input is not judged, but the others are', () => {
  expect(
    problemsOf('macp.mode.decision.v1', 'Proposal', { option: '{{ inputs.choice }}' }),
  ).toEqual([expect.stringContaining('"proposal_id" must be text that is not blank')]);
});
