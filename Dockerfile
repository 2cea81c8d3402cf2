# docker build -t semigraph .
# docker run -p 127.0.0.1:6379:6379 -v semigraph:/data semigraph

FROM rust:1-bookworm AS build
WORKDIR /semigraph
COPY . .
RUN make install DESTDIR=/installed

FROM redis:8.2-bookworm
COPY --from=build /installed /
CMD ["redis-server", "/usr/local/share/semigraph/semigraph.conf", "--appendonly", "yes", "--protected-mode", "no"]
