apiVersion: scenarios.macp.dev/v1
kind: ScenarioVersion
metadata:
  pack: lending
  scenario: loan-underwriting
  version: 1.0.0
  name: Loan Underwriting Review
  summary: Fraud, growth and compliance specialists weigh a loan application.
  tags: [lending, credit, demo]

spec:
  runtime:
    kind: rust
    version: v1

  inputs:
    schema:
      type: object
      properties:
        applicantId:
          type: string
          title: Applicant ID
          minLength: 1
          maxLength: 200
          default: APP-1001
        loanAmount:
          type: number
          title: Loan amount
          minimum: 1
          default: 25000
        creditScore:
          type: integer
          title: Credit score
          minimum: 300
          maximum: 850
          default: 680
        debtToIncomeRatio:
          type: number
          title: Debt-to-income ratio
          minimum: 0
          description: Monthly debt payments over monthly income, such as 0.35
          maximum: 1
          default: 0.35
        employmentYears:
          type: number
          title: Years in employment
          minimum: 0
          default: 3
        isExistingCustomer:
          type: boolean
          title: Existing customer
          default: true
        priorDefaults:
          type: integer
          title: Prior defaults
          minimum: 0
          default: 0
      required:
        - applicantId
        - loanAmount
        - creditScore
        - debtToIncomeRatio
        - employmentYears
        - isExistingCustomer
        - priorDefaults

  launch:
    modeName: macp.mode.decision.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    policyVersion: policy.lending.conservative
    policyHints: !include ../../../../_shared/policy-hints/supermajority.yaml
    ttlMs: 300000
    initiatorParticipantId: risk-agent
    participants: !include ../../../../_shared/participants/decision-panel.yaml
    commitments: !include ../../../../_shared/commitments/decision-panel.yaml

    contextTemplate:
      applicantId: '{{ inputs.applicantId }}'
      loanAmount: '{{ inputs.loanAmount }}'
      creditScore: '{{ inputs.creditScore }}'
      debtToIncomeRatio: '{{ inputs.debtToIncomeRatio }}'
      employmentYears: '{{ inputs.employmentYears }}'
      isExistingCustomer: '{{ inputs.isExistingCustomer }}'
      priorDefaults: '{{ inputs.priorDefaults }}'

    metadataTemplate:
      demoType: lending-decision
      intent: Decide whether to grant a loan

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
              proposal_id: '{{ inputs.applicantId }}-review'
              option: Grant the loan
              rationale: Applicant {{ inputs.applicantId }} asks for {{ inputs.loanAmount }}.

  execution:
    tags: [demo, lending]

  outputs:
    expectedDecisionKinds: [approve, step_up, decline]
    expectedSignals: [default_history, high_debt_load]
