FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/scada-web \
    && /opt/scada-web/bin/pip install --no-cache-dir --constraint constraints.txt ".[postgresql,mariadb]" \
    && cp deploy/docker/start.py deploy/docker/health.py /opt/scada-web/ \
    && chmod -R a+rX /opt/scada-web

FROM python:3.11-slim-bookworm
COPY --from=build /opt/scada-web /opt/scada-web
# A new volume takes the owner of the folder that it covers.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /project --shell /usr/sbin/nologin scada-web \
    && install -d -o scada-web -g scada-web -m 750 /project
ENV PATH=/opt/scada-web/bin:$PATH SCADA_HOST=0.0.0.0 SCADA_PORT=8080
USER 10001:10001
WORKDIR /project
VOLUME /project
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=120s CMD ["python", "-I", "/opt/scada-web/health.py"]
ENTRYPOINT ["python", "-I", "/opt/scada-web/start.py"]
CMD ["serve"]
