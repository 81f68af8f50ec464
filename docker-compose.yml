# `docker compose up` runs an example and saves it under ./runs. `make fleet` runs a scenario of your own.
# See docs/deployment.md.

x-service: &service
  image: cachefleet
  init: true
  entrypoint: ["/opt/cachefleet/docker/service.sh"]
  environment:
    CACHEFLEET_USERNAME: fleet
    # The broker draws a password when it first starts.
    CACHEFLEET_PASSWORD_FILE: /shared/password
    WORKERS: ${WORKERS:-2}
    TOPIC_PREFIX: ${TOPIC_PREFIX:-cachefleet}
    PLUGIN_NAME: ${PLUGIN_NAME:-}
  volumes:
    - shared:/shared
    # `make fleet PLUGIN=FILE` sets these two.
    - &plugin
      type: bind
      source: ${PLUGIN_FILE:-/dev/null}
      target: /plugin/${PLUGIN_NAME:-none}
      read_only: true

x-client: &client
  depends_on:
    broker:
      condition: service_healthy
  healthcheck:
    test: ["CMD", "/opt/cachefleet/docker/service.sh", "connected"]
    interval: 10s
    start_period: 30s

services:
  broker:
    <<: *service
    build:
      context: .
      args:
        - BASE_IMAGE
        - PIP_INDEX_URL
        - PIP_EXTRA_INDEX_URL
        - PIP_TRUSTED_HOST
        - PIP_DEFAULT_TIMEOUT
    command: ["broker"]
    healthcheck:
      test: ["CMD", "mosquitto_pub", "--topic", "health", "--null-message"]
      interval: 2s
      retries: 15

  worker:
    <<: [*service, *client]
    command: ["worker"]
    deploy:
      replicas: ${WORKERS:-2}

  coordinator:
    <<: [*service, *client]
    command: ["coordinator", "/opt/cachefleet/examples/update-budget.toml"]
    # Docker creates a missing ./runs as root's. The script hands it to this file's owner, and the run itself
    # is never root.
    user: ${RUN_AS:-root}
    volumes:
      - shared:/shared
      - *plugin
      - ${RUNS:-./runs}:/runs
      - ./docker-compose.yml:/owner:ro

volumes:
  shared:
