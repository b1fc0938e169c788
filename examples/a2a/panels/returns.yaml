question: Should we refund this order?
inputs:
  daysSinceDelivery: integer
  price: number
outcomes:
  refund: { fields: { amount: number } }
  decline: The order cannot be returned
seats:
  returns-desk:
    a2a: ${RETURNS_AGENT_URL}
    timeout: 2m
