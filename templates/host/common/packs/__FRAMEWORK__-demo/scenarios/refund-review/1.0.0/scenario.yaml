apiVersion: scenarios.macp.dev/v1
kind: ScenarioVersion
metadata:
  pack: __FRAMEWORK__-demo
  scenario: refund-review
  version: 1.0.0
  name: Refund Review
  summary: Your agent reviews a refund, and the shipped risk agent commits to the outcome.

spec:
  inputs:
    schema:
      type: object
      properties:
        amount:
          type: number
          title: Amount
          minimum: 0
          default: 40
      required: [amount]

  launch:
    modeName: macp.mode.decision.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    policyVersion: policy.default
    ttlMs: 300000
    initiatorParticipantId: risk-agent
    participants:
      - id: __FRAMEWORK__-agent
        role: reviewer
        agentRef: __FRAMEWORK__-agent
      - id: risk-agent
        role: risk
        agentRef: risk-agent

    # What the agents are told.
    contextTemplate:
      amount: '{{ inputs.amount }}'

    kickoffTemplate:
      - from: risk-agent
        to: [__FRAMEWORK__-agent]
        messageType: Proposal
        payload:
          proposal_id: refund
          option: Pay the refund
          rationale: The customer asks for {{ inputs.amount }}.

  outputs:
    expectedDecisionKinds: [approve, step_up, decline]
