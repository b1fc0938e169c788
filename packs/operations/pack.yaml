apiVersion: scenarios.macp.dev/v1
kind: ScenarioPack
metadata:
  slug: operations
  name: Operations
  description: Everyday coordination, with one scenario for each mode besides decision mode
  tags: [operations, demo]
