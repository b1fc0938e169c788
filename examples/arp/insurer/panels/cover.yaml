question: Do we insure this parcel?
inputs: { value: number }
outcomes:
  insure: { fields: { premium: number } }
  decline: The parcel is worth too much
seats:
  underwriter:
    rules:
      - { when: inputs.value > 1000, outcome: decline }
      - { outcome: insure, fields: { premium: '{{ inputs.value / 50 }}' } }
