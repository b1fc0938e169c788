# yaml-language-server: $schema=../schemas/panel.schema.json
#
#   npx convene run panels/support-triage.yaml --set ticketId=T-1042 --set orderValue=80 \
#     --set text="The kettle arrived with a cracked lid. I would like my money back."

question: What should we do with this support ticket?
title: 'Ticket {{ inputs.ticketId }}'

inputs:
  ticketId: string
  text: { type: string, description: What the customer wrote }
  orderValue: { type: number, minimum: 0, description: In dollars }
  daysSinceDelivery: { type: integer, minimum: 0, optional: true }
  refundsThisYear: { type: integer, minimum: 0, default: 0 }
  photo: { type: file, optional: true, description: A photo of the damage }

outcomes:
  refund:
    description: The goods are faulty or never came, and the customer wants the money back
    # The panel pays the median of the amounts that the seats name.
    fields:
      amount:
        type: number
        exclusiveMinimum: 0
        maximum: 1000
        description: In dollars, and at most the order's value
  replace: The goods are faulty, and the customer would take new ones
  reply: A question or a complaint for which nothing is owed
  escalate: Legal threats, injury, suspected fraud, or anything unclear

# These cases need a person, so no model is paid to read them.
rules:
  - when: inputs.orderValue > 1000
    outcome: escalate
    reason: The order is too large to settle unseen.
  - when: inputs.refundsThisYear >= 3
    outcome: escalate
    reason: 'The customer has had {{ inputs.refundsThisYear }} refunds this year.'

seats:
  policy:
    model: default
    prompt: |
      You apply our returns policy:
      - Goods that are faulty or missing are refunded or replaced within 30 days of delivery.
      - Cosmetic damage earns a refund of 20% of the order's value.
      - After 30 days, faulty goods are replaced and not refunded.
  customer:
    model: default
    prompt: You speak for the customer. Choose what would settle the complaint fairly.
    sees: [text, orderValue, photo]
  fraud:
    model: default
    prompt: >
      You look for false claims, such as a story that contradicts itself or the photo.
      Escalate if you find one. Otherwise choose what the customer's account calls for.

decide: { by: majority, otherwise: escalate }
budget: { usd: 0.25 }
