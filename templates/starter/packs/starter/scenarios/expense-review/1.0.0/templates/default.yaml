apiVersion: scenarios.macp.dev/v1
kind: ScenarioTemplate
metadata:
  scenarioVersion: starter/expense-review@1.0.0
  slug: default
  name: Default

spec: {}
