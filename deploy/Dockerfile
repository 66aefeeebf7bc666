# From the root of the checkout: docker build -f deploy/Dockerfile -t earmark .
FROM node:24-bookworm-slim AS build
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build:binary -- "$(node -p process.arch)" && mv dist/bin/earmark-linux-* /earmark

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --home-dir /data earmark \
    && install -d -o earmark -g earmark -m 700 /data
COPY --from=build /earmark /usr/local/bin/earmark
COPY --from=build /src/dist/bin/LICENSES.txt /usr/share/doc/earmark/
USER earmark
WORKDIR /data
ENV DATA_DIR=/data
VOLUME /data
EXPOSE 8080
HEALTHCHECK CMD curl -fsSk "http${TLS_CERT:+s}://127.0.0.1:${PORT:-8080}/healthz" || exit 1
ENTRYPOINT ["earmark"]
CMD ["serve"]
