# docker build -t semigraph .
# docker run -p 127.0.0.1:6379:6379 -v semigraph:/data semigraph

FROM rust:1-bookworm AS build
WORKDIR /semigraph
COPY . .
RUN make install DESTDIR=/installed

FROM redis:8.2-bookworm
# For LOAD CSV over HTTPS.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /installed /
# The base image's entry point loads every module in /usr/local/lib/redis/modules, so this does not.
CMD ["redis-server", "--appendonly", "yes", "--protected-mode", "no", "--client-output-buffer-limit", "replica 2gb 1gb 120"]
