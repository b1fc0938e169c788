apiVersion: scenarios.macp.dev/v1
kind: ScenarioPack
metadata:
  slug: __FRAMEWORK__-demo
  name: Agents on __FRAMEWORK__
  description: Scenarios that seat __FRAMEWORK__-agent.
