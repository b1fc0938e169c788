# yaml-language-server: $schema=../schemas/panel.schema.json
#
#   npx convene run panels/code-change-risk.yaml --set summary="$(git log -1 --format=%s)" \
#     --set diff="$(git show --format=)"

question: How much review does this code change need before it is merged?
title: '{{ inputs.summary }}'

inputs:
  summary: { type: string, description: What the author says that the change does }
  diff: { type: string, description: The output of git diff }
  testsPass: { type: boolean, default: true }

outcomes:
  merge: A mistake is unlikely, and would be easy to undo
  review: A person should read it first
  block:
    description: It has a defect that must be fixed first
    fields:
      defect: { type: string, maxLength: 500, description: The file and what is wrong in it }

rules:
  - when: inputs.testsPass == false
    outcome: block
    fields: { defect: The tests fail. }
  - when: size(inputs.diff) > 60000
    outcome: review
    reason: The diff is too long to judge in one reading.
  - when: inputs.diff.matches('(^|\n)diff --git [^\n]*/(migrations|auth|[.]github)/')
    outcome: review
    reason: A person reads every change to migrations, authentication or CI.

seats:
  correctness:
    model: default
    prompt: You look for logic errors, unhandled failures and changed behavior without a test.
  security:
    model: default
    prompt: You look for injection, leaked secrets, missing access checks and unsafe dependencies.
    # No outcome reaches the bar without this seat.
    weight: 2
    # It judges the code, and not the author's account of it.
    sees: [diff]
  operations:
    model: default
    prompt: You look for what could break a deployment, lose data or be hard to roll back.

decide: { by: 0.75, otherwise: review }
budget: { usd: 1 }
