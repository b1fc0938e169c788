apiVersion: scenarios.macp.dev/v1
kind: ScenarioVersion
metadata:
  pack: operations
  scenario: maintenance-window
  version: 1.0.0
  name: Maintenance Window
  summary: Three teams converge on the first weekday that suits them all.
  tags: [multi-round, demo]

spec:
  runtime:
    kind: rust
    version: v1

  inputs:
    schema:
      type: object
      properties:
        databaseDays:
          type: array
          title: Days that suit the database team
          items: &weekday
            type: string
            enum: [monday, tuesday, wednesday, thursday, friday]
          uniqueItems: true
          default: [monday, wednesday, thursday]
        networkDays:
          type: array
          title: Days that suit the network team
          items: *weekday
          uniqueItems: true
          default: [tuesday, thursday]
        supportDays:
          type: array
          title: Days that suit support
          items: *weekday
          uniqueItems: true
          default: [monday, tuesday, thursday, friday]
      required: [databaseDays, networkDays, supportDays]

  launch:
    modeName: ext.multi_round.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    policyVersion: policy.default
    ttlMs: 300000
    initiatorParticipantId: planner

    participants:
      - id: planner
        role: planner
        agentRef: planner-agent
      - id: database-team
        role: database
        agentRef: team-calendar-agent
      - id: network-team
        role: network
        agentRef: team-calendar-agent
      - id: support-team
        role: support
        agentRef: team-calendar-agent

    commitments:
      - id: window-set
        title: Window set
        description: Fixes the day of the maintenance, or records that no day this week suits everyone.
        requiredRoles: [planner]

    contextTemplate:
      freeDays:
        database: '{{ inputs.databaseDays }}'
        network: '{{ inputs.networkDays }}'
        support: '{{ inputs.supportDays }}'

    metadataTemplate:
      intent: Find a day for maintenance

    kickoffTemplate:
      - from: planner
        to: [database-team, network-team, support-team]
        kind: proposal
        messageType: Contribute
        payloadEnvelope:
          encoding: proto
          proto:
            typeName: macp.modes.multi_round.v1.ContributePayload
            value:
              value: monday

  outputs:
    expectedDecisionKinds: [window.selected, window.declined]
