#!/bin/sh
# Gives Earmark's group a copy of a certificate and its key, which only root can read. See docs/install.md.
set -eu
live=/etc/letsencrypt/live/podcasts.example.org

install -d -m 750 -g earmark /etc/earmark
install -m 640 -g earmark "$live/fullchain.pem" "$live/privkey.pem" /etc/earmark/
systemctl try-reload-or-restart earmark
