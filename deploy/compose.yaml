# Two web nodes and two of each worker behind nginx, on shared PostgreSQL and Redis.
# Put cert.pem and key.pem in ./tls, then:
#   POSTGRES_PASSWORD=... GRIDPOST_SITE_URL=https://results.example.org docker compose up --build
name: gridpost

x-gridpost: &gridpost
  build: ..
  restart: unless-stopped
  init: true
  environment:
    DATABASE_URL: postgresql://gridpost@postgres/gridpost
    # Not in the URL, where a / or a # in it would need escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?}
    CELERY_BROKER_URL: redis://redis/0
    GRIDPOST_SITE_URL: ${GRIDPOST_SITE_URL:?}
    GRIDPOST_TRUSTED_PROXIES: 172.28.0.2
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_started }

services:
  web:
    <<: *gridpost
    command: serve --role web --host 0.0.0.0
    deploy: { replicas: 2 }
  releases:
    <<: *gridpost
    command: serve --role releases
    deploy: { replicas: 2 }
  worker:
    <<: *gridpost
    command: serve --role worker
    deploy: { replicas: 2 }
    volumes: [inbox:/var/lib/gridpost]
  beat:
    <<: *gridpost
    command: serve --role beat
  postgres:
    image: postgres:17
    restart: unless-stopped
    # Parallel queries need more shared memory than Docker's 64 MB.
    shm_size: 1gb
    command: postgres -c max_connections=300 -c max_locks_per_transaction=256 -c jit=off
    environment:
      POSTGRES_USER: gridpost
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck: { test: pg_isready -h 127.0.0.1 -U gridpost, interval: 2s, retries: 30 }
  redis:
    image: redis:7
    restart: unless-stopped
    command: redis-server --save ""
  nginx:
    image: nginx:stable
    # The image allows each worker 1,024 connections, which 512 waiting requests would use up.
    command:
      - sh
      - -c
      - >-
        sed -i 's/worker_connections .*/worker_connections 16384;/' /etc/nginx/nginx.conf &&
        exec nginx -g 'daemon off; worker_rlimit_nofile 32768;'
    restart: unless-stopped
    depends_on: [web]
    ports: ["80:80", "443:443"]
    volumes: [./nginx.conf:/etc/nginx/conf.d/default.conf:ro, ./tls:/etc/nginx/tls:ro]
    networks: { default: { ipv4_address: 172.28.0.2 } }

networks:
  default:
    ipam: { config: [{ subnet: 172.28.0.0/24, ip_range: 172.28.0.128/25 }] }

volumes:
  database:
  inbox:
