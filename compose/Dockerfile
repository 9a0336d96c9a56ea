# Build from the checkout's root: docker build -f compose/Dockerfile .
FROM golang:1.26.8-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN make build VERSION="$VERSION"

# The binary needs glibc's loader. The image has no ClickHouse library: it is for use with servers.
FROM debian:12.11-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /src/bin/transsafe /usr/local/bin/transsafe
USER 65532:65532
EXPOSE 8080
ENTRYPOINT ["transsafe"]
CMD ["serve"]
