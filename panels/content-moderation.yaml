# yaml-language-server: $schema=../schemas/panel.schema.json
#
#   npx convene run panels/content-moderation.yaml --set postId=p-77 \
#     --set text="Only a fool would buy this. Get the real thing at my shop!"

question: May this post stay on a forum for the general public?
title: 'Post {{ inputs.postId }}'

inputs:
  postId: string
  text: { type: string, maxLength: 20000 }
  inReplyTo: { type: string, optional: true, description: The post that it answers }
  image: { type: file, optional: true }

outcomes:
  allow: It breaks no rule, even if it is rude or unpopular
  warn: It may stay, behind a content warning
  remove:
    description: It breaks a rule
    fields:
      rule: { enum: [harassment, hate, violence, sexual, private-data, spam] }
  escalate: Someone may be in danger, or a moderator must judge it

seats:
  safety:
    model: default
    prompt: You judge the harm that the post could do to the people it names or reaches.
  expression:
    model: default
    prompt: You protect criticism, satire, quotation and reporting. Remove only a clear breach.
  context:
    model: default
    prompt: You judge what the author means, given the post that it answers and common slang.

# If the seats differ, each reads the others' reasons and answers once more.
# If they still differ, a moderator decides.
decide: { by: unanimous, rounds: 2, otherwise: escalate }
budget: { usd: 0.5 }
