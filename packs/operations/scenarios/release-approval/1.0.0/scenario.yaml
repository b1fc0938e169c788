apiVersion: scenarios.macp.dev/v1
kind: ScenarioVersion
metadata:
  pack: operations
  scenario: release-approval
  version: 1.0.0
  name: Release Approval
  summary: Quality, security and reliability reviewers sign off on a release.
  tags: [quorum, demo]

spec:
  runtime:
    kind: rust
    version: v1

  inputs:
    schema:
      type: object
      properties:
        release:
          type: string
          title: Release
          minLength: 1
          maxLength: 200
          default: checkout-4.2.0
        failingTests:
          type: integer
          title: Failing tests
          minimum: 0
          default: 0
        criticalVulnerabilities:
          type: integer
          title: Critical vulnerabilities
          minimum: 0
          default: 0
        hasRollbackPlan:
          type: boolean
          title: Has a rollback plan
          default: false
        requiredApprovals:
          type: integer
          title: Approvals needed
          minimum: 1
          maximum: 3
          default: 2
      required: [release, failingTests, criticalVulnerabilities, hasRollbackPlan, requiredApprovals]

  launch:
    modeName: macp.mode.quorum.v1
    modeVersion: 1.0.0
    configurationVersion: config.default
    policyVersion: policy.default
    ttlMs: 300000
    initiatorParticipantId: release-manager

    participants:
      - id: release-manager
        role: release-manager
        agentRef: release-manager-agent
      - id: quality-reviewer
        role: quality
        agentRef: release-reviewer-agent
      - id: security-reviewer
        role: security
        agentRef: release-reviewer-agent
      - id: reliability-reviewer
        role: reliability
        agentRef: release-reviewer-agent

    commitments:
      - id: release-decided
        title: Release decided
        description: Records whether enough reviewers approved for the release to ship.
        requiredRoles: [release-manager]

    contextTemplate:
      release: '{{ inputs.release }}'
      failingTests: '{{ inputs.failingTests }}'
      criticalVulnerabilities: '{{ inputs.criticalVulnerabilities }}'
      hasRollbackPlan: '{{ inputs.hasRollbackPlan }}'

    metadataTemplate:
      intent: Decide whether a release may ship

    kickoffTemplate:
      - from: release-manager
        to: [quality-reviewer, security-reviewer, reliability-reviewer]
        kind: request
        messageType: ApprovalRequest
        payloadEnvelope:
          encoding: proto
          proto:
            typeName: macp.modes.quorum.v1.ApprovalRequestPayload
            value:
              request_id: ship-{{ inputs.release }}
              action: release.ship
              summary: Ship {{ inputs.release }} to production
              required_approvals: '{{ inputs.requiredApprovals }}'

  outputs:
    expectedDecisionKinds: [quorum.approved, quorum.rejected]
