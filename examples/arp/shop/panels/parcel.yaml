question: Can this parcel go out insured?
inputs: { orderId: string, value: number }
outcomes: [insure, decline]
seats:
  insurer: { arp: 'did:web:alpha.example', sees: [value] }
