# A scheduler and four workers with mutual TLS. No port is published.
# The current folder is shared: it holds the study, the store and the folder tls.
name: dmc

x-common: &common
  image: dmc:0.2.0
  pull_policy: never
  user: ${DMC_USER:-1000}
  init: true
  read_only: true
  tmpfs: ["/tmp:exec"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["${PWD}:/work"]

services:
  scheduler:
    <<: *common
    restart: unless-stopped
    command:
      [dask, scheduler, --host, "tls://scheduler:8786",
       --no-dashboard, --dashboard-address, "127.0.0.1:0",
       --tls-ca-file, tls/ca.crt, --tls-cert, tls/tls.crt, --tls-key, tls/tls.key]

  worker:
    <<: *common
    restart: unless-stopped
    depends_on: [scheduler]
    deploy:
      replicas: 4
    # 0 is no limit. Dask's default would be the host's memory divided by its cores.
    command:
      [dask, worker, "tls://scheduler:8786", --nthreads, "1", --memory-limit, "0",
       --no-dashboard, --dashboard-address, "127.0.0.1:0",
       --tls-ca-file, tls/ca.crt, --tls-cert, tls/tls.crt, --tls-key, tls/tls.key]

  driver:
    <<: *common
    profiles: [driver]
    depends_on: [worker]
    entrypoint: [dmc, run, --scheduler, "tls://scheduler:8786", --tls, tls]
    command: [study.py]
