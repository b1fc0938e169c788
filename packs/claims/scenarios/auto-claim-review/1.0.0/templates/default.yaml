apiVersion: scenarios.macp.dev/v1
kind: ScenarioTemplate
metadata:
  scenarioVersion: claims/auto-claim-review@1.0.0
  slug: default
  name: Default

spec: {}
