apiVersion: scenarios.macp.dev/v1
kind: ScenarioVersion
metadata:
  pack: operations
  scenario: ticket-escalation
  version: 1.0.0
  name: Ticket Escalation
  summary: Front-line support offers a ticket to one desk after another until one takes it.
  tags: [handoff, demo]

spec:
  runtime:
    kind: rust
    version: v1

  inputs:
    schema:
      type: object
      properties:
        ticketId:
          type: string
          title: Ticket ID
          minLength: 1
          maxLength: 200
          default: TCK-7310
        category:
          type: string
          title: Category
          enum: [billing, outage, how-to]
          default: outage
        affectedUsers:
          type: integer
          title: Affected users
          description: On-call takes an outage from 10 users
          minimum: 1
          default: 250
      required: [ticketId, category, affectedUsers]

  launch:
    modeName: macp.mode.handoff.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    policyVersion: policy.default
    ttlMs: 300000
    initiatorParticipantId: front-line

    participants:
      - id: front-line
        role: front-line
        agentRef: front-line-agent
      - id: account-desk
        role: accounts
        agentRef: support-desk-agent
      - id: on-call
        role: on-call
        agentRef: support-desk-agent

    commitments:
      - id: owner-named
        title: Owner named
        description: Records which desk now owns the ticket, or that it stays with the front line.
        requiredRoles: [front-line]

    contextTemplate:
      ticketId: '{{ inputs.ticketId }}'
      category: '{{ inputs.category }}'
      affectedUsers: '{{ inputs.affectedUsers }}'

    metadataTemplate:
      intent: Find the desk that should own a ticket

    kickoffTemplate:
      - from: front-line
        to: [account-desk]
        kind: request
        messageType: HandoffOffer
        payloadEnvelope:
          encoding: proto
          proto:
            typeName: macp.modes.handoff.v1.HandoffOfferPayload
            value:
              handoff_id: to-account-desk
              target_participant: account-desk
              scope: Ticket {{ inputs.ticketId }}
              reason: The front line could not resolve it.

  outputs:
    expectedDecisionKinds: [handoff.accepted, handoff.declined]
