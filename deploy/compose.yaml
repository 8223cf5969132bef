# SITE and DATABASE_PASSWORD (letters and digits) come from deploy/.env. See docs/guides/deployment.md.
name: calcarine

x-part: &part
  build: {context: .., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  init: true
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    CALCARINE_SETTINGS: /etc/calcarine.toml
    CALCARINE_PUBLIC_URL: https://${SITE:?}
    CALCARINE_BROKER_URL: redis://broker:6379/0
    CALCARINE_DATABASE_URL: postgresql://calcarine:${DATABASE_PASSWORD:?}@database/calcarine
    # The API has no published port, so only the proxy can say whom it speaks for.
    FORWARDED_ALLOW_IPS: "*"
  volumes:
    - data:/data
    - ./calcarine.toml:/etc/calcarine.toml:ro
  depends_on:
    database: {condition: service_healthy}
    broker: {condition: service_started}

services:
  api:
    <<: *part
    command: [api]
  watcher:
    <<: *part
    command: [watcher]
  worker:
    <<: *part
    command: [worker]
  proxy:
    image: caddy:2
    restart: unless-stopped
    ports: ["80:80", "443:443"]
    environment:
      SITE: ${SITE:?}
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data
  broker:
    image: valkey/valkey:8
    restart: unless-stopped
    command: [valkey-server, --save, ""]
  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: calcarine
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, calcarine]
      interval: 5s
    volumes:
      - database:/var/lib/postgresql/data

volumes:
  data:
  database:
  certificates:
