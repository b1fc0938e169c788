apiVersion: scenarios.macp.dev/v1
kind: ScenarioVersion
metadata:
  pack: starter
  scenario: expense-review
  version: 1.0.0
  name: Expense Review
  summary: Your agent reviews an expense, and the shipped risk agent commits to the outcome.

spec:
  # A JSON Schema that validates each run's inputs and generates the console's form.
  inputs:
    schema:
      type: object
      properties:
        amount: { type: number, title: Amount, minimum: 0, default: 120 }
        hasReceipt: { type: boolean, title: Has a receipt, default: true }
      required: [amount, hasReceipt]

  launch:
    modeName: macp.mode.decision.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    # A policy in policies/. The runtime rejects a decision that violates the policy.
    policyVersion: policy.starter.majority
    ttlMs: 300000
    initiatorParticipantId: risk-agent

    # Each agentRef names a manifest: yours in agents/manifests/, or a shipped one.
    participants:
      - { id: expense-reviewer, role: reviewer, agentRef: expense-reviewer }
      - { id: risk-agent, role: risk, agentRef: risk-agent }

    # Agents read these values from `session.context`.
    contextTemplate:
      amount: '{{ inputs.amount }}'
      hasReceipt: '{{ inputs.hasReceipt }}'

    kickoffTemplate:
      - from: risk-agent
        to: [expense-reviewer]
        messageType: Proposal
        payload:
          proposal_id: expense
          option: Repay the expense
          rationale: An employee claims {{ inputs.amount }}.

  outputs:
    expectedDecisionKinds: [approve, step_up, decline]
