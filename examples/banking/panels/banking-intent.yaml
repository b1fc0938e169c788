# yaml-language-server: $schema=../../../schemas/panel.schema.json
#
#   python3 examples/banking/run.py questions.csv

question: What is this bank customer's message about?

inputs:
  message: { type: string, description: What the customer wrote }

# Each description was written from the intent's name alone.
outcomes:
  card_arrival: My new card has not arrived yet, and I want to know when it will be delivered
  card_payment_not_recognised: There is a card payment on my account that I do not recognise
  change_pin: I want to change my PIN
  compromised_card: My card may be compromised, and someone else may be using its details
  declined_card_payment: My card payment was declined
  exchange_rate: I want to know the exchange rate between currencies
  lost_or_stolen_card: My card is lost or has been stolen
  request_refund: I want a refund for a purchase
  terminate_account: I want to close and delete my account
  transaction_charged_twice: I was charged twice for the same transaction

# The weights only break ties, in favour of the larger model, so that every row gets an intent.
seats:
  flan-t5: { model: local/google/flan-t5-base, weight: 1.02 }
  e5: { model: local/intfloat/e5-small-v2, weight: 1.01 }
  minilm: { model: local/sentence-transformers/all-MiniLM-L6-v2, weight: 1 }

decide: { by: plurality, ask: all }
