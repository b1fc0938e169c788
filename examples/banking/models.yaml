# yaml-language-server: $schema=../../schemas/models.schema.json
providers:
  # run.py starts model_server.py on a free port and sets this variable.
  local:
    baseUrl: ${BANKING_MODELS_URL}
