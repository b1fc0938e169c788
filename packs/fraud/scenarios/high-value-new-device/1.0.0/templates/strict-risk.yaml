apiVersion: scenarios.macp.dev/v1
kind: ScenarioTemplate
metadata:
  scenarioVersion: fraud/high-value-new-device@1.0.0
  slug: strict-risk
  name: Strict Risk

spec:
  defaults:
    deviceTrustScore: 0.08
    priorChargebacks: 2

  overrides:
    launch:
      policyVersion: policy.fraud.supermajority
      policyHints: !include ../../../../../_shared/policy-hints/supermajority.yaml
      ttlMs: 180000
      metadataTemplate:
        posture: strict-risk
    execution:
      tags: [strict, fraud]
