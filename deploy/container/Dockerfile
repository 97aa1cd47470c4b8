# From the checkout: docker build -f deploy/container/Dockerfile -t tripcoil .

FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY service service
COPY protocols protocols
COPY config config
RUN python -m venv /opt/tripcoil && /opt/tripcoil/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --home-dir /var/lib/tripcoil --create-home tripcoil
COPY --from=build /opt/tripcoil /opt/tripcoil
ENV PATH=/opt/tripcoil/bin:$PATH TRIPCOIL_SETTINGS=/etc/tripcoil/tripcoil.yaml
USER 10001:10001
VOLUME /var/lib/tripcoil
EXPOSE 8080
# For the usual port, without HTTPS.
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["tripcoil"]
CMD ["run", "/etc/tripcoil/tripcoil.yaml"]
