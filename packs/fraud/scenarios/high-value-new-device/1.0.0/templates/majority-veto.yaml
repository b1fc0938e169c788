apiVersion: scenarios.macp.dev/v1
kind: ScenarioTemplate
metadata:
  scenarioVersion: fraud/high-value-new-device@1.0.0
  slug: majority-veto
  name: Majority With Veto

spec:
  overrides:
    launch:
      policyVersion: policy.fraud.majority-veto
      policyHints: !include ../../../../../_shared/policy-hints/majority-veto.yaml
