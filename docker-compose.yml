# npm run secrets && docker compose up --build --wait. See docs/deployment.md.

x-confined: &confined
  restart: unless-stopped
  # Reaps what agents and health checks leave behind, and passes signals on.
  init: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

x-often: &often
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 60s

x-convene: &convene
  <<: *confined
  build: { context: ., target: convene }
  # Convene gives itself 25 s to drain.
  stop_grace_period: 30s
  # `convene api` and `convene worker` exit when a service is not up.
  depends_on:
    postgres: { condition: service_healthy }
    runtime: { condition: service_healthy }
    temporal: { condition: service_healthy }
    temporal-retention: { condition: service_completed_successfully }

x-convene-environment: &convene-environment
  DATABASE_URL: postgres://convene:${POSTGRES_PASSWORD:?run npm run secrets}@postgres:5432/convene
  TEMPORAL_ADDRESS: temporal:7233
  MACP_RUNTIME_ADDRESS: runtime:50051
  # Docker gives every container its client's proxy, which cannot reach these services.
  no_grpc_proxy: runtime
  CONVENE_SIGNING_KEY: ${CONVENE_SIGNING_KEY:?run npm run secrets}
  CONVENE_SECRETS_KEY: ${CONVENE_SECRETS_KEY:?run npm run secrets}
  CONVENE_PAYLOAD_KEYS: ${CONVENE_PAYLOAD_KEYS:-}
  CONVENE_HIDE_PROMPTS: ${CONVENE_HIDE_PROMPTS:-}
  CONVENE_RETENTION_DAYS: ${CONVENE_RETENTION_DAYS:-}
  CONVENE_WEBHOOK_ALLOW: ${CONVENE_WEBHOOK_ALLOW:-}
  CONVENE_ARP_PEERS: ${CONVENE_ARP_PEERS:-}
  CONVENE_ARP_TLS_CERT: ${CONVENE_ARP_TLS_CERT:-}
  LOG_LEVEL: ${LOG_LEVEL:-}
  OTEL_EXPORTER_OTLP_ENDPOINT: ${OTEL_EXPORTER_OTLP_ENDPOINT:-}

services:
  postgres:
    <<: *confined
    image: postgres:15.18-bookworm
    user: postgres
    environment:
      POSTGRES_USER: convene
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run npm run secrets}
    volumes: ['postgres:/var/lib/postgresql/data']
    healthcheck:
      <<: *often
      # Over TCP, because the server that creates the database listens on its socket alone.
      test: [CMD, pg_isready, --dbname, 'postgres://convene@127.0.0.1:5432/convene']

  temporal:
    <<: *confined
    build: { context: ., target: temporal }
    command:
      - temporal
      - server
      - start-dev
      - --ip=0.0.0.0
      - --port=7233
      - --ui-port=8233
      - --db-filename=/data/temporal.db
      - --sqlite-pragma=journal_mode=WAL
      - --sqlite-pragma=synchronous=FULL
      - --dynamic-config-value=history.transferProcessorMaxPollRPS=1000
      - --dynamic-config-value=system.enableEagerWorkflowStart=true
      - --dynamic-config-value=system.enableActivityEagerExecution=true
      - --dynamic-config-value=history.hostLevelCacheMaxSize=1000
      # Priority holds only within a partition.
      - --dynamic-config-value=matching.numTaskqueueReadPartitions=1
      - --dynamic-config-value=matching.numTaskqueueWritePartitions=1
      - --search-attribute=ConveneScenario=Keyword
      - --search-attribute=ConveneStatus=Keyword
      - --search-attribute=ConveneDecision=Keyword
    environment:
      TEMPORAL_ADDRESS: 127.0.0.1:7233
      NO_PROXY: '*'
    # The UI has no sign-in, and can end any run.
    ports: ['127.0.0.1:8233:8233']
    volumes: ['temporal:/data']
    healthcheck:
      <<: *often
      # It listens before the namespace can be used.
      test: [CMD-SHELL, temporal operator search-attribute list | grep -q ConveneDecision]

  # The server has no flag for this, and would forget closed runs after a day.
  temporal-retention:
    <<: *confined
    build: { context: ., target: temporal }
    command: [temporal, operator, namespace, update, --namespace=default, --retention=720h]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      NO_PROXY: '*'
    restart: on-failure
    depends_on:
      temporal: { condition: service_healthy }

  runtime:
    <<: *confined
    build: { context: ., target: runtime }
    command: [macp-runtime]
    environment:
      MACP_BIND_ADDR: 0.0.0.0:50051
      MACP_DATA_DIR: /data
      # Plain text inside this network. With an issuer set, tokens are checked all the same.
      MACP_ALLOW_INSECURE: '1'
      MACP_AUTH_ISSUER: convene
      MACP_AUTH_JWT_ALGS: ES256
      # Given here rather than fetched from the API, which may be down.
      MACP_AUTH_JWKS_JSON: ${MACP_AUTH_JWKS_JSON:?run npm run secrets}
      MACP_RECEIPT_SIGNING_KEY: ${MACP_RECEIPT_SIGNING_KEY:?run npm run secrets}
      MACP_RUNTIME_ID: ${MACP_RUNTIME_ID:?run npm run secrets}
      MACP_COMPACT_TERMINAL_LOGS: '0'
      # Without a checkpoint, a restart strips an open session of its policy.
      MACP_CHECKPOINT_INTERVAL: '2'
      # 31 days, for what-if replays.
      MACP_SESSION_RETENTION_SECS: '2678400'
      # Otherwise the volume keeps every session, and each start replays them all.
      MACP_SESSION_DISK_RETENTION_SECS: ${MACP_SESSION_DISK_RETENTION_SECS:-2678400}
      # These limits are per sender and per connection, and every run has the same few of both.
      MACP_SESSION_START_LIMIT_PER_MINUTE: '100000'
      MACP_MESSAGE_LIMIT_PER_MINUTE: '1000000'
      MACP_MAX_CONCURRENT_STREAMS: '10000'
      MACP_CONCURRENCY_LIMIT_PER_CONNECTION: '1024'
      MACP_SHUTDOWN_DRAIN_SECS: '1'
      RUST_LOG: warn
      NO_COLOR: '1'
    # For agents that are hosted elsewhere.
    ports: ['127.0.0.1:50051:50051']
    volumes: ['runtime:/data']
    healthcheck:
      <<: *often
      test: [CMD, bash, -c, ': </dev/tcp/127.0.0.1/50051']

  api:
    <<: *convene
    command: [convene, api]
    environment:
      <<: *convene-environment
      HOST: 0.0.0.0
      PORT: '3000'
      AUTH_API_KEYS: ${AUTH_API_KEYS:?run npm run secrets}
      CORS_ORIGIN: ${CORS_ORIGIN:-}
      TEMPORAL_UI_URL: http://127.0.0.1:8233
    ports: ['${PUBLISH_API_AT:-127.0.0.1:3000}:3000']
    healthcheck:
      <<: *often
      test:
        - CMD
        - node
        - --eval
        - "fetch('http://127.0.0.1:3000/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"

  worker:
    <<: *convene
    command: [convene, worker]
    environment:
      <<: *convene-environment
      CONVENE_MAX_RUNS: ${CONVENE_MAX_RUNS:-}
      CONVENE_ARP_POLL_SECONDS: ${CONVENE_ARP_POLL_SECONDS:-}
      CONVENE_PUBLIC_URL: ${CONVENE_PUBLIC_URL:-}
      CONVENE_SMTP_URL: ${CONVENE_SMTP_URL:-}
      CONVENE_MAIL_FROM: ${CONVENE_MAIL_FROM:-}
      CONVENE_MODEL_BASE_URL: ${CONVENE_MODEL_BASE_URL:-}
      CONVENE_MODEL: ${CONVENE_MODEL:-}
      CONVENE_MODEL_API_KEY: ${CONVENE_MODEL_API_KEY:-}
      OPENAI_API_KEY: ${OPENAI_API_KEY:-}
      ANTHROPIC_API_KEY: ${ANTHROPIC_API_KEY:-}
      GEMINI_API_KEY: ${GEMINI_API_KEY:-}
      AZURE_OPENAI_API_KEY: ${AZURE_OPENAI_API_KEY:-}
      AZURE_OPENAI_ENDPOINT: ${AZURE_OPENAI_ENDPOINT:-}
      AWS_BEARER_TOKEN_BEDROCK: ${AWS_BEARER_TOKEN_BEDROCK:-}
      AWS_REGION: ${AWS_REGION:-}
      OLLAMA_HOST: ${OLLAMA_HOST:-}
    deploy:
      replicas: 2
    healthcheck:
      <<: *often
      # A worker has no port. Temporal lists those that have polled lately, as pid@host.
      test:
        - CMD-SHELL
        - NO_PROXY='*' temporal task-queue describe --task-queue convene --output json | grep -qF "@$$(uname -n)"

volumes:
  postgres:
  temporal:
  runtime:
