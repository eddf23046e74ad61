# One image for the scheduler, the workers and the driver, so that their versions agree.
# Build it from the project's root: docker build -f deploy/Dockerfile -t dmc:0.2.0 .
FROM python:3.11.13-slim-bookworm

COPY . /source
RUN pip install --no-cache-dir --constraint /source/deploy/constraints.txt "/source[s3]" \
    && rm -r /source \
    && useradd --uid 1000 --no-create-home --home-dir /tmp dmc \
    && install --directory --owner dmc /work

# Compiled kernels are cached under HOME, which so works for any user and a read-only root.
ENV HOME=/tmp
# Refuse any connection that is not TLS.
ENV DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
# A replicate may keep a worker silent for hours; a lost worker still shows by its connection.
ENV DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL=None

USER 1000
WORKDIR /work
CMD ["dmc", "--help"]
