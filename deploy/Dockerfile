# Build from the top of the checkout: docker build -f deploy/Dockerfile -t heatplan:2.0.0 .
FROM python:3.11-slim AS base
# Compiled code is cached per processor model. Without this, every host unlike the builder would compile at each start.
ENV NUMBA_CPU_NAME=generic \
    PATH=/opt/heatplan/bin:$PATH

FROM base AS build
WORKDIR /source
COPY . .
# As constraints, the pins leave out what only the demo needs.
RUN python -m venv /opt/heatplan \
    && /opt/heatplan/bin/pip install --no-cache-dir --constraint requirements/run.txt . \
    && /opt/heatplan/bin/pip uninstall --yes pip setuptools \
    && /opt/heatplan/bin/python -c "from heatplan.scheduling.solve import warm_up; warm_up()"

FROM base
COPY --from=build /opt/heatplan /opt/heatplan
# Off loopback the daemon needs HEATPLAN_HTTP__TOKENS.
ENV HEATPLAN_HTTP__HOST=0.0.0.0 \
    HEATPLAN_HTTP__PORT=8080
USER 10001:10001
EXPOSE 8080
HEALTHCHECK --start-period=60s --timeout=10s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['HEATPLAN_HTTP__PORT']), timeout=5); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["heatplan"]
CMD ["run"]
