# In this folder: docker compose up -d. It needs Compose 2.24 or later. See docs/install.md.
name: earmark
services:
  earmark:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    init: true
    # Behind a proxy on this machine, write 127.0.0.1:8080:8080 and set BASE_URL and TRUST_PROXY.
    ports:
      - '8080:8080'
    # Compose fills these two from the same .env, unless the shell has them.
    environment:
      BASE_URL: ${BASE_URL:-}
      TRUST_PROXY: ${TRUST_PROXY:-}
    env_file:
      - path: .env
        required: false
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
