apiVersion: scenarios.macp.dev/v1
kind: ScenarioTemplate
metadata:
  scenarioVersion: claims/auto-claim-review@1.0.0
  slug: with-exposure
  name: Exposure in place of growth

spec:
  overrides:
    launch:
      participants:
        - { id: fraud-agent, role: fraud, agentRef: fraud-agent }
        - { id: compliance-agent, role: compliance, agentRef: compliance-agent }
        - { id: exposure-agent, role: exposure, agentRef: exposure-agent }
        - { id: risk-agent, role: risk, agentRef: risk-agent }
      kickoffTemplate:
        - from: risk-agent
          to: [fraud-agent, compliance-agent, exposure-agent]
          messageType: Proposal
          payload:
            proposal_id: '{{ inputs.claimId }}-review'
            option: Pay the claim
            rationale: Claim {{ inputs.claimId }} is for {{ inputs.claimAmount }}.
