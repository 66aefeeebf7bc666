# From the root of the checkout: docker compose -f deploy/compose.yaml up -d
name: earmark
services:
  earmark:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    init: true
    # Behind a proxy on this machine, write 127.0.0.1:8080:8080 and set the two below.
    ports:
      - '8080:8080'
    environment:
      BASE_URL: ${BASE_URL:-}
      TRUST_PROXY: ${TRUST_PROXY:-}
    volumes:
      - data:/data
    read_only: true
    tmpfs:
      - /tmp:exec
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    stop_grace_period: 20s
volumes:
  data:
