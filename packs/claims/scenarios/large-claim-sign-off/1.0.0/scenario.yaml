apiVersion: scenarios.macp.dev/v1
kind: ScenarioVersion
metadata:
  pack: claims
  scenario: large-claim-sign-off
  version: 1.0.0
  name: Large Claim Sign-off
  summary: Three specialists review a large motor claim, then it waits for a claims officer's ballot.
  tags: [claims, insurance, approval, demo]

spec:
  runtime:
    kind: rust
    version: v1

  inputs:
    schema:
      type: object
      properties:
        claimId: { type: string, title: Claim ID, minLength: 1, maxLength: 200, default: CLM-7001 }
        claimAmount: { type: number, title: Claim amount, minimum: 10000, default: 42000 }
        policyAge: { type: integer, title: Policy age in months, minimum: 0, default: 30 }
        priorClaims: { type: integer, title: Prior claims, minimum: 0, default: 0 }
        isHighValuePolicy: { type: boolean, title: High-value policy, default: true }
        incidentSeverity:
          type: string
          title: Incident severity
          enum: [minor, moderate, severe, total_loss]
          default: total_loss
        assessorNote:
          type: string
          title: Assessor's note
          description: For the claims officer. The agents do not read it.
          maxLength: 2000
          default: Flooded in an underground car park. Inspected on site; repair exceeds the car's value.
      required: [claimId, claimAmount, policyAge, priorClaims, isHighValuePolicy, incidentSeverity]

  launch:
    modeName: macp.mode.decision.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    policyVersion: policy.claims.majority
    # Eight hours: a working day for the officer.
    ttlMs: 28800000
    initiatorParticipantId: risk-agent

    participants:
      - { id: fraud-agent, role: fraud, agentRef: fraud-agent }
      - { id: growth-agent, role: growth, agentRef: growth-agent }
      - { id: compliance-agent, role: compliance, agentRef: compliance-agent }
      # Add `allowedKeys: [name, …]` to limit the seat to some of AUTH_API_KEYS.
      - { id: claims-officer, role: officer, agentRef: human, displayName: Claims officer }
      - { id: risk-agent, role: risk, agentRef: risk-agent }

    commitments:
      - id: claim-signed-off
        title: Claim signed off
        description: The claims officer has read the specialists' findings and cast a ballot.
        requiredRoles: [officer, risk]

    metadataTemplate:
      intent: Decide, with a claims officer, whether to pay a large claim

    kickoffTemplate:
      - from: risk-agent
        to: [fraud-agent, growth-agent, compliance-agent, claims-officer]
        kind: proposal
        payload:
          proposal_id: '{{ inputs.claimId }}-sign-off'
          option: Pay the claim
          rationale: Claim {{ inputs.claimId }} is for {{ inputs.claimAmount }}.

  outputs:
    expectedDecisionKinds: [approve, step_up, decline]
