- id: fraud-agent
  role: fraud
  agentRef: fraud-agent
- id: growth-agent
  role: growth
  agentRef: growth-agent
- id: compliance-agent
  role: compliance
  agentRef: compliance-agent
- id: risk-agent
  role: risk
  agentRef: risk-agent
