# yaml-language-server: $schema=__SCHEMA__
question: What should we do with this support ticket?
inputs: { text: string, orderValue: number }
outcomes:
  refund: { description: Pay back all or part of the order's value, fields: { amount: number } }
  replace: The goods are faulty, and can be sent again
  escalate: Legal threats, safety, or anything unclear
seats:
  policy: { model: default, prompt: You refund or replace faulty goods only. }
  customer: { model: default, prompt: You speak for the customer. }
  fraud: { model: default, prompt: You look for signs of a false claim. }
decide: { by: majority, otherwise: escalate }
tests: [{ inputs: { text: My lawyer will write to you., orderValue: 80 }, expect: escalate }]
