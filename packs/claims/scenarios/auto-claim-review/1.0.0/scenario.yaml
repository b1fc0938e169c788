apiVersion: scenarios.macp.dev/v1
kind: ScenarioVersion
metadata:
  pack: claims
  scenario: auto-claim-review
  version: 1.0.0
  name: Auto Claim Review
  summary: Fraud, growth and compliance specialists weigh a motor insurance claim.
  tags: [claims, insurance, demo]

spec:
  runtime:
    kind: rust
    version: v1

  inputs:
    schema:
      type: object
      properties:
        claimId:
          type: string
          title: Claim ID
          minLength: 1
          maxLength: 200
          default: CLM-1001
        claimAmount:
          type: number
          title: Claim amount
          minimum: 1
          default: 8500
        policyAge:
          type: integer
          title: Policy age in months
          minimum: 0
          default: 24
        priorClaims:
          type: integer
          title: Prior claims
          minimum: 0
          default: 1
        isHighValuePolicy:
          type: boolean
          title: High-value policy
          default: false
        incidentSeverity:
          type: string
          title: Incident severity
          enum: [minor, moderate, severe, total_loss]
          default: moderate
      required:
        - claimId
        - claimAmount
        - policyAge
        - priorClaims
        - isHighValuePolicy
        - incidentSeverity

  launch:
    modeName: macp.mode.decision.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    policyVersion: policy.claims.majority
    policyHints: !include ../../../../_shared/policy-hints/majority.yaml
    ttlMs: 300000
    initiatorParticipantId: risk-agent
    participants: !include ../../../../_shared/participants/decision-panel.yaml
    commitments: !include ../../../../_shared/commitments/decision-panel.yaml

    contextTemplate:
      claimId: '{{ inputs.claimId }}'
      claimAmount: '{{ inputs.claimAmount }}'
      policyAge: '{{ inputs.policyAge }}'
      priorClaims: '{{ inputs.priorClaims }}'
      isHighValuePolicy: '{{ inputs.isHighValuePolicy }}'
      incidentSeverity: '{{ inputs.incidentSeverity }}'

    metadataTemplate:
      demoType: claims-decision
      intent: Decide whether to pay a claim

    kickoffTemplate:
      - from: risk-agent
        to: [fraud-agent, growth-agent, compliance-agent]
        kind: proposal
        messageType: Proposal
        payloadEnvelope:
          encoding: proto
          proto:
            typeName: macp.modes.decision.v1.ProposalPayload
            value:
              proposal_id: '{{ inputs.claimId }}-review'
              option: Pay the claim
              rationale: Claim {{ inputs.claimId }} is for {{ inputs.claimAmount }}.

  execution:
    tags: [demo, claims]

  outputs:
    expectedDecisionKinds: [approve, step_up, decline]
    expectedSignals: [early_claim, inflated_claim]
