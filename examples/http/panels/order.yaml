question: Should this order ship?
inputs: { amount: number }
outcomes: [ship, hold]
seats:
  risk:
    http: ${RISK_URL}/answer
    headers: { authorization: 'Bearer ${RISK_TOKEN}' }
    timeout: 30s
tests:
  - { inputs: { amount: 80 }, expect: ship }
  - { inputs: { amount: 5000 }, expect: hold }
