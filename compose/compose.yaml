# Trans.Safe with Apache Kafka, ClickHouse and PostgreSQL on one Docker host. See docs/deployment.md.
# Only the API is published, on loopback, for a proxy that ends TLS.
name: transsafe

x-transsafe: &transsafe
  build:
    context: ..
    dockerfile: compose/Dockerfile
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 1m
  depends_on:
    kafka: {condition: service_healthy}
    clickhouse: {condition: service_healthy}
    postgres: {condition: service_healthy}
  environment:
    TRANSSAFE_LISTEN: 0.0.0.0:8080
    TRANSSAFE_PLAIN_HTTP: "true"
    TRANSSAFE_TRUSTED_PROXY: 172.30.57.1 # The host, as containers see it.
    TRANSSAFE_KAFKA: kafka:9092
    TRANSSAFE_PARTITIONS: "8"
    TRANSSAFE_CLICKHOUSE: clickhouse://transsafe:${CLICKHOUSE_PASSWORD:?put it in compose/.env}@clickhouse:9000/transsafe
    TRANSSAFE_REGISTRY: postgres://transsafe:${POSTGRES_PASSWORD:?put it in compose/.env}@postgres:5432/transsafe?sslmode=disable
    TRANSSAFE_ADMIN_PASSWORD: ${ADMIN_PASSWORD:?put it in compose/.env}
    TRANSSAFE_SCRAPE_TOKEN: ${SCRAPE_TOKEN:?put it in compose/.env}
  healthcheck:
    test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8080/readyz"]
    interval: 10s
    timeout: 5s
    start_period: 1m

services:
  api:
    <<: *transsafe
    command: [serve, --roles, api]
    ports: ["127.0.0.1:8080:8080"]

  worker:
    <<: *transsafe
    command: [serve, --roles, worker]
    deploy:
      replicas: 2

  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      # A single broker has no replica to outlive a power cut, so it flushes before it acknowledges.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: "1"
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "localhost:9092"]
      interval: 30s
      timeout: 20s
      start_period: 1m

  clickhouse:
    image: clickhouse/clickhouse-server:26.7.2
    restart: unless-stopped
    environment:
      CLICKHOUSE_USER: transsafe
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?put it in compose/.env}
    ulimits:
      nofile: 262144
    volumes:
      - clickhouse:/var/lib/clickhouse
      - ./clickhouse.xml:/etc/clickhouse-server/config.d/transsafe.xml:ro
    healthcheck:
      test: [CMD, wget, --quiet, --output-document=-, "http://127.0.0.1:8123/ping"]
      interval: 10s
      timeout: 5s
      start_period: 1m

  postgres:
    image: postgres:15.18-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: transsafe
      POSTGRES_DB: transsafe
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put it in compose/.env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, transsafe]
      interval: 10s
      timeout: 5s
      start_period: 1m

networks:
  default:
    ipam:
      config:
        - {subnet: 172.30.57.0/24, gateway: 172.30.57.1}

volumes:
  kafka:
  clickhouse:
  postgres:
