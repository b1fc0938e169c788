question: Should we refund this order?
inputs: { orderId: string, complaint: string }
outcomes: [refund, decline]
guardPolicy: ./orders.cedar
seats:
  clerk:
    model: default
    prompt: Look the order up. Refund it if it has not been delivered.
    tools:
      orders: { command: node, args: [./orders-server.mjs] }
tests:
  - { inputs: { orderId: A-1, complaint: It never came. }, expect: refund }
