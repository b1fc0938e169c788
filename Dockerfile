# Three images, which docker-compose.yml builds: `runtime`, `temporal` and `convene`.
FROM node:20.20.2-bookworm-slim AS base
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates procps python3 python3-pip \
  && rm -rf /var/lib/apt/lists/*
ENV CONVENE_CACHE_DIR=/var/cache/convene

FROM rust:1.95.0-bookworm AS runtime-build
RUN apt-get update \
  && apt-get install -y --no-install-recommends libprotobuf-dev protobuf-compiler \
  && rm -rf /var/lib/apt/lists/*
ENV CARGO_RESOLVER_INCOMPATIBLE_RUST_VERSIONS=fallback
RUN cargo install macp-runtime@0.13.0 --bin macp-runtime --root /out

# Temporal and the agents' Python, by the same pins as on a developer's machine.
FROM base AS tools-build
WORKDIR /source
COPY lib/process lib/process
COPY lib/provision lib/provision
COPY agents/*.txt agents/
COPY scripts/image-tools.js scripts/
RUN node scripts/image-tools.js /out

# The package as it is published, with its dependencies at the lock file's versions.
FROM base AS package-build
WORKDIR /source
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm pack
WORKDIR /out
RUN tar -xzf /source/macp-convene-*.tgz --strip-components=1 \
  && cp /source/package-lock.json . \
  && npm ci --omit=dev --ignore-scripts

FROM debian:12.12-slim AS runtime
COPY --from=runtime-build /out/bin/macp-runtime /usr/local/bin/
# A new volume takes its owner from the folder that it covers.
RUN install -d -o 1000 -g 1000 /data
USER 1000:1000
CMD ["macp-runtime"]

FROM debian:12.12-slim AS temporal
COPY --from=tools-build /out/temporal /usr/local/bin/
RUN install -d -o 1000 -g 1000 /data
ENV HOME=/data
USER 1000:1000
CMD ["temporal", "--help"]

FROM base AS convene
# A worker's health check asks Temporal whether it polls.
COPY --from=tools-build /out/temporal /usr/local/bin/
COPY --from=tools-build --chown=1000:1000 /var/cache/convene /var/cache/convene
COPY --from=package-build /out /opt/convene
RUN ln -s /opt/convene/bin/convene.js /usr/local/bin/convene \
  && install -d -o 1000 -g 1000 /project
# Your packs/, policies/ and agents/ are looked for here.
WORKDIR /project
ENV NODE_ENV=production
USER 1000:1000
CMD ["convene", "api"]
