# docker build -t minikv . && docker run -p 6379:6379 minikv
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
WORKDIR /src
# The lists come first, so that a change in the source does not install the compiler again.
COPY scripts/deps scripts/
COPY deps deps
RUN apt-get update -qq && scripts/deps install build package
COPY . .
# Neither debugging information nor the objects that only the tests link are wanted here.
RUN make deb CFLAGS=-g0 LTO_COMPILE=-flto

FROM ${BASE}
COPY --from=build /src/build/minikv_*.deb /tmp/minikv.deb
# 999 is the user of the Redis image, so a volume that it wrote can be used as it is.
RUN apt-get update -qq \
    && groupadd --system --gid 999 minikv \
    && useradd --system --uid 999 --gid minikv --home-dir /data --shell /usr/sbin/nologin minikv \
    && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
        /tmp/minikv.deb redis-tools \
    && apt-get clean && rm -rf /tmp/minikv.deb /var/lib/apt/lists/* \
    && install -d -m 700 -o minikv -g minikv /data \
    && install -d -m 1777 /run/minikv
COPY conf/docker/minikv-entrypoint conf/docker/minikv-health /usr/local/bin/

USER 999:999
VOLUME /data
WORKDIR /data
EXPOSE 6379
HEALTHCHECK --interval=10s --timeout=5s --start-period=10m CMD ["minikv-health"]
ENTRYPOINT ["minikv-entrypoint"]
CMD ["minikv-server"]
