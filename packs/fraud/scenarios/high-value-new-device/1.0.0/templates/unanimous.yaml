apiVersion: scenarios.macp.dev/v1
kind: ScenarioTemplate
metadata:
  scenarioVersion: fraud/high-value-new-device@1.0.0
  slug: unanimous
  name: Unanimous

spec:
  overrides:
    launch:
      policyVersion: policy.fraud.unanimous
      policyHints: !include ../../../../../_shared/policy-hints/unanimous.yaml
