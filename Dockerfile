FROM python:3.12-slim

WORKDIR /src
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . \
    && useradd --create-home gridpost \
    && install -d -o gridpost -m 700 /var/lib/gridpost

USER gridpost
WORKDIR /var/lib/gridpost
ENV GRIDPOST_HOME=/var/lib/gridpost
VOLUME /var/lib/gridpost
EXPOSE 8000
ENTRYPOINT ["gridpost"]
CMD ["serve", "--host", "0.0.0.0"]
