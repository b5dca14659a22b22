# A plant:   put POSTGRES_PASSWORD=... in .env beside this file, then `docker compose up -d`
# The demo:  `docker compose up demo`
# See docs/deployment.md.

x-scada-web: &scada-web
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s
  logging: &logging
    driver: local  # which rotates, so that logs cannot fill the disk

services:
  server:
    <<: *scada-web  # the health check is the image's
    restart: unless-stopped
    depends_on:
      database: {condition: service_healthy}
    environment:
      DATABASE_URL: postgresql://scada@database/scada
      PGPASSWORD: ${POSTGRES_PASSWORD:-}  # apart from the URL, where it would need escaping
      # SCADA_ALLOWED_HOST: scada.example.com
      # SCADA_TLS_CERT: /tls/certificate.pem
      # SCADA_TLS_KEY: /tls/key.pem
    ports:
      - "127.0.0.1:8080:8080"  # "8080:8080" opens it to the network: set up TLS first
    volumes:
      - project:/project
      # - /etc/scada-web/tls:/tls:ro  # readable by user 10001
    # A serial port, and the number of its group on the host (stat -c %g /dev/ttyUSB0):
    # devices: ["/dev/ttyUSB0:/dev/ttyUSB0"]
    # group_add: ["20"]

  database:
    image: postgres:15
    restart: unless-stopped
    stop_grace_period: 60s
    shm_size: 256m
    logging: *logging
    environment:
      POSTGRES_USER: scada
      POSTGRES_DB: scada
      # PostgreSQL refuses an empty one. Were Compose to insist instead, the demo would need it too.
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, for while it is being set up it already answers on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=scada, --dbname=scada]
      interval: 5s
      timeout: 5s
      retries: 5
      start_period: 60s

  demo:
    <<: *scada-web
    profiles: [demo]
    command: [demo]
    environment:
      SCADA_PORT: "8081"
    ports:
      - "127.0.0.1:8081:8081"

volumes:
  project:
  database:
