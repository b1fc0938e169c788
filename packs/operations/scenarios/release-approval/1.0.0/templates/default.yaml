apiVersion: scenarios.macp.dev/v1
kind: ScenarioTemplate
metadata:
  scenarioVersion: operations/release-approval@1.0.0
  slug: default
  name: Default

spec: {}
