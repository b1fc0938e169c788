apiVersion: scenarios.macp.dev/v1
kind: ScenarioPack
metadata:
  slug: starter
  name: Starter
  description: Your first scenarios. `npx convene scenario lint packs` checks them.
