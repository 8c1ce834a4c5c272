# The source stays in this stage, so that nothing lying beside it, such as a key, can reach the image.
FROM python:3.12-slim AS build
WORKDIR /src
COPY . .
RUN pip wheel --no-cache-dir --no-deps --wheel-dir /wheel .

FROM python:3.12-slim
COPY requirements.txt /tmp/
RUN pip install --no-cache-dir -r /tmp/requirements.txt
COPY --from=build /wheel /tmp/wheel
RUN pip install --no-cache-dir --no-deps /tmp/wheel/*.whl \
    && useradd --create-home gridpost \
    && install -d -o gridpost -m 700 /var/lib/gridpost

USER gridpost
WORKDIR /var/lib/gridpost
ENV GRIDPOST_HOME=/var/lib/gridpost
VOLUME /var/lib/gridpost
EXPOSE 8000
ENTRYPOINT ["gridpost"]
CMD ["serve", "--host", "0.0.0.0"]
