apiVersion: scenarios.macp.dev/v1
kind: ScenarioVersion
metadata:
  pack: operations
  scenario: invoice-reconciliation
  version: 1.0.0
  name: Invoice Reconciliation
  summary: A controller has an invoice checked against what was delivered.
  tags: [task, demo]

spec:
  runtime:
    kind: rust
    version: v1

  inputs:
    schema:
      type: object
      properties:
        invoiceId:
          type: string
          title: Invoice ID
          minLength: 1
          maxLength: 200
          default: INV-2041
        invoiceTotal:
          type: number
          title: Invoice total
          minimum: 0
          maximum: 1000000000
          default: 1250.5
        deliveries:
          type: array
          title: Value of each delivery
          items: { type: number, minimum: 0, maximum: 1000000000 }
          maxItems: 1000
          default: [800, 300.25, 150.25]
        tolerance:
          type: number
          title: Largest difference to let pass
          minimum: 0
          default: 1
      required: [invoiceId, invoiceTotal, deliveries, tolerance]

  launch:
    modeName: macp.mode.task.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    policyVersion: policy.default
    ttlMs: 300000
    initiatorParticipantId: controller

    participants:
      - id: controller
        role: controller
        agentRef: controller-agent
      - id: reconciler
        role: reconciler
        agentRef: reconciler-agent

    commitments:
      - id: invoice-reconciled
        title: Invoice reconciled
        description: Records whether the invoice matches its deliveries and may be paid.
        requiredRoles: [controller]

    contextTemplate:
      invoiceId: '{{ inputs.invoiceId }}'
      invoiceTotal: '{{ inputs.invoiceTotal }}'

    metadataTemplate:
      intent: Reconcile an invoice with its deliveries

    kickoffTemplate:
      - from: controller
        to: [reconciler]
        kind: request
        messageType: TaskRequest
        payloadEnvelope:
          encoding: proto
          proto:
            typeName: macp.modes.task.v1.TaskRequestPayload
            value:
              task_id: reconcile-{{ inputs.invoiceId }}
              title: Reconcile invoice {{ inputs.invoiceId }}
              instructions: Add up the deliveries and compare them with the invoice.
              requested_assignee: reconciler
              input:
                invoiceTotal: '{{ inputs.invoiceTotal }}'
                deliveries: '{{ inputs.deliveries }}'
                tolerance: '{{ inputs.tolerance }}'

  outputs:
    expectedDecisionKinds: [task.completed, task.failed]
