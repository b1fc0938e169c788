- id: specialists-heard
  title: Specialists heard
  description: Each specialist has evaluated the proposal and voted on it.
  requiredRoles: [fraud, growth, compliance]
- id: decision-finalized
  title: Decision finalized
  description: The risk agent has weighed the panel under the policy and committed to a decision.
  requiredRoles: [risk]
