# From the repository's root: docker build --file deploy/Dockerfile --tag calcarine .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/calcarine \
    && /opt/calcarine/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
# The font prints Chinese, Japanese and Korean names.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends fonts-wqy-microhei \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home calcarine \
    && install --directory --owner calcarine --mode 0750 /data
COPY --from=build /opt/calcarine /opt/calcarine
ENV PATH=/opt/calcarine/bin:$PATH CALCARINE_DATA=/data CALCARINE_HOST=0.0.0.0
USER 10001
VOLUME /data
EXPOSE 8420
ENTRYPOINT ["calcarine"]
CMD ["serve"]
