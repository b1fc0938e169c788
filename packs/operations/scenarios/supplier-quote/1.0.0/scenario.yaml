apiVersion: scenarios.macp.dev/v1
kind: ScenarioVersion
metadata:
  pack: operations
  scenario: supplier-quote
  version: 1.0.0
  name: Supplier Quote
  summary: A buyer and a supplier negotiate the unit price of an order.
  tags: [proposal, demo]

spec:
  runtime:
    kind: rust
    version: v1

  inputs:
    schema:
      type: object
      properties:
        item:
          type: string
          title: Item
          minLength: 1
          maxLength: 200
          default: Monitor arm
        quantity:
          type: integer
          title: Quantity
          description: The supplier can take 10% off from 100 units, and 20% from 500
          minimum: 1
          default: 120
        listPrice:
          type: number
          title: List price per unit
          minimum: 0.01
          maximum: 1000000
          default: 50
        openingOffer:
          type: number
          title: Opening offer per unit
          minimum: 0.01
          default: 40
        budget:
          type: number
          title: Budget per unit
          minimum: 0.01
          default: 46
      required: [item, quantity, listPrice, openingOffer, budget]

  launch:
    modeName: macp.mode.proposal.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    policyVersion: policy.default
    ttlMs: 300000
    initiatorParticipantId: buyer

    participants:
      - id: buyer
        role: buyer
        agentRef: buyer-agent
      - id: supplier
        role: supplier
        agentRef: supplier-agent

    commitments:
      - id: price-agreed
        title: Price agreed
        description: Binds both parties to one unit price, or records that they found none.
        requiredRoles: [buyer]

    contextTemplate:
      item: '{{ inputs.item }}'
      quantity: '{{ inputs.quantity }}'
      listPrice: '{{ inputs.listPrice }}'
      budget: '{{ inputs.budget }}'

    metadataTemplate:
      intent: Agree on a unit price

    kickoffTemplate:
      - from: buyer
        to: [supplier]
        kind: proposal
        messageType: Proposal
        payloadEnvelope:
          encoding: proto
          proto:
            typeName: macp.modes.proposal.v1.ProposalPayload
            value:
              proposal_id: opening-offer
              title: '{{ inputs.quantity }} of {{ inputs.item }}'
              summary: We offer {{ inputs.openingOffer }} a unit.
              details:
                unitPrice: '{{ inputs.openingOffer }}'

  outputs:
    expectedDecisionKinds: [proposal.accepted, proposal.rejected]
