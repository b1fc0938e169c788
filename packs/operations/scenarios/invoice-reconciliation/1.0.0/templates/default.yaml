apiVersion: scenarios.macp.dev/v1
kind: ScenarioTemplate
metadata:
  scenarioVersion: operations/invoice-reconciliation@1.0.0
  slug: default
  name: Default

spec: {}
