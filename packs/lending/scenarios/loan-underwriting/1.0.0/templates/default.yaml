apiVersion: scenarios.macp.dev/v1
kind: ScenarioTemplate
metadata:
  scenarioVersion: lending/loan-underwriting@1.0.0
  slug: default
  name: Default

spec: {}
