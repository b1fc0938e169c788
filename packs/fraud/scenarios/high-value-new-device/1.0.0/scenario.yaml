apiVersion: scenarios.macp.dev/v1
kind: ScenarioVersion
metadata:
  pack: fraud
  scenario: high-value-new-device
  version: 1.0.0
  name: High Value Purchase From New Device
  summary: Fraud, growth and compliance specialists weigh a large purchase from an unfamiliar device.
  tags: [fraud, risk, growth, demo]

spec:
  runtime:
    kind: rust
    version: v1

  inputs:
    schema:
      type: object
      properties:
        customerId:
          type: string
          title: Customer ID
          minLength: 1
          maxLength: 200
          default: CUST-1001
        transactionAmount:
          type: number
          title: Transaction amount
          minimum: 1
          default: 2400
        deviceTrustScore:
          type: number
          title: Device trust score
          minimum: 0
          description: From 0 (never seen) to 1 (fully trusted)
          maximum: 1
          default: 0.18
        accountAgeDays:
          type: integer
          title: Account age in days
          minimum: 0
          default: 14
        isVipCustomer:
          type: boolean
          title: VIP customer
          default: true
        priorChargebacks:
          type: integer
          title: Prior chargebacks
          minimum: 0
          default: 1
      required:
        - customerId
        - transactionAmount
        - deviceTrustScore
        - accountAgeDays
        - isVipCustomer
        - priorChargebacks

  launch:
    modeName: macp.mode.decision.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    policyVersion: policy.default
    policyHints: !include ../../../../_shared/policy-hints/majority.yaml
    guardPolicy: guard.cedar
    toolData:
      customers: !include data/customers.yaml
    ttlMs: 300000
    initiatorParticipantId: risk-agent
    participants: !include ../../../../_shared/participants/decision-panel.yaml
    commitments: !include ../../../../_shared/commitments/decision-panel.yaml

    contextTemplate:
      customerId: '{{ inputs.customerId }}'
      transactionAmount: '{{ inputs.transactionAmount }}'
      deviceTrustScore: '{{ inputs.deviceTrustScore }}'
      accountAgeDays: '{{ inputs.accountAgeDays }}'
      isVipCustomer: '{{ inputs.isVipCustomer }}'
      priorChargebacks: '{{ inputs.priorChargebacks }}'

    metadataTemplate:
      demoType: fraud-decision
      intent: Decide whether to accept a purchase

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
              proposal_id: '{{ inputs.customerId }}-review'
              option: Accept the purchase
              rationale: Customer {{ inputs.customerId }} wants to spend {{ inputs.transactionAmount }}.

  execution:
    tags: [demo, fraud]

  outputs:
    expectedDecisionKinds: [approve, step_up, decline]
    expectedSignals: [suspicious_device, chargeback_history]
