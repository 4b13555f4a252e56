# A unit's binary as an image: "plain" for a Fargate task, and "tools" for a function or task
# that characterises files. The binary speaks Lambda's runtime API itself.

FROM debian:trixie-slim AS base
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates \
 && rm -rf /var/lib/apt/lists/*
# Lambda's file system is read-only but for /tmp, and its user is not root.
ENV HOME=/tmp LANG=C.UTF-8
ENTRYPOINT ["/var/task/bootstrap"]

FROM base AS plain
ARG UNIT
LABEL org.opencontainers.image.title="muniment-${UNIT}"
COPY --chmod=755 bootstrap /var/task/bootstrap
USER nobody

FROM --platform=$BUILDPLATFORM golang:1.26 AS siegfried
ARG TARGETARCH
# A cross-compiled program is installed one folder down.
RUN CGO_ENABLED=0 GOARCH=$TARGETARCH go install github.com/richardlehane/siegfried/cmd/sf@v1.11.2 \
 && find /go/bin -type f -name sf -exec cp {} /sf \;

FROM base AS tools
RUN apt-get update \
 && apt-get install -y --no-install-recommends clamav clamav-freshclam libimage-exiftool-perl \
 && rm -rf /var/lib/apt/lists/*
COPY --from=siegfried /sf /opt/siegfried/sf
# sf would look for its signatures under HOME.
RUN printf '#!/bin/sh\nexec /opt/siegfried/sf -home /opt/siegfried "$@"\n' >/usr/local/bin/sf \
 && chmod 755 /usr/local/bin/sf
# A new value fetches the signatures again.
ARG SIGNATURES
RUN sf -update && freshclam --stdout \
 && chmod -R a+rX /opt/siegfried /var/lib/clamav
ARG UNIT
LABEL org.opencontainers.image.title="muniment-${UNIT}"
COPY --chmod=755 bootstrap /var/task/bootstrap
USER nobody
# An image whose tools cannot load their signatures must fail here, and not in a pipeline.
RUN sf /etc/passwd && clamscan /etc/passwd && exiftool -ver
