# yaml-language-server: $schema=../schemas/panel.schema.json
#
# Every seat is a list of rules, so this panel needs no model and no key.
#
#   npx convene run panels/expense-approval.yaml --set amount=90 --set category=meals

question: Should this expense be paid?
title: '${{ inputs.amount }} for {{ inputs.category }}'

inputs:
  amount: { type: number, exclusiveMinimum: 0, default: 60, description: In dollars }
  category: { enum: [meals, travel, equipment, other], default: meals }
  hasReceipt: { type: boolean, default: true }
  daysOld: { type: integer, minimum: 0, default: 0 }
  budgetLeft: { type: number, optional: true, description: Of the team's budget }

outcomes:
  pay: { description: Pay it in full or up to its limit, fields: { amount: number } }
  reject: It can no longer be claimed
  ask-manager: A manager must decide

rules:
  - { when: inputs.daysOld > 90, outcome: reject, reason: Claims close after 90 days. }

seats:
  limits:
    rules:
      - when: inputs.category == 'meals' && inputs.amount > 75
        outcome: pay
        fields: { amount: 75 }
        reason: Meals are paid up to $75.
      - when: inputs.amount > 1000 || inputs.category == 'other'
        outcome: ask-manager
        reason: No standing limit covers it.
      - outcome: pay
        fields: { amount: '{{ inputs.amount }}' }
        reason: It is within the limit.
  audit:
    rules:
      - when: inputs.amount > 25 && !inputs.hasReceipt
        outcome: ask-manager
        reason: An expense above $25 needs a receipt.
      - when: has(inputs.budgetLeft) && inputs.amount > inputs.budgetLeft
        outcome: ask-manager
        reason: 'Only ${{ inputs.budgetLeft }} of the budget is left.'
      - outcome: pay
        fields: { amount: '{{ inputs.amount }}' }
        reason: The records are in order.

# Of two amounts, the panel pays the lower.
decide: { by: unanimous, otherwise: ask-manager }

# npx convene test panels/expense-approval.yaml
tests:
  - name: A meal within the limit is paid in full
    inputs: { amount: 60, category: meals }
    expect: pay
    fields: { amount: 60 }
  - name: A dearer meal is paid up to the limit
    inputs: { amount: 90, category: meals }
    expect: pay
    fields: { amount: 75 }
  - name: A missing receipt needs a manager
    inputs: { amount: 40, category: travel, hasReceipt: false }
    expect: ask-manager
  - name: So does an expense beyond the budget
    inputs: { amount: 400, category: equipment, budgetLeft: 250 }
    expect: ask-manager
  - name: A late claim is rejected
    inputs: { daysOld: 91 }
    expect: reject
