apiVersion: scenarios.macp.dev/v1
kind: ScenarioTemplate
metadata:
  scenarioVersion: operations/maintenance-window@1.0.0
  slug: default
  name: Default

spec: {}
