# Prometheus alert rules. They expect each web node's /metrics to be scraped as the job "gridpost".
# Every node reports the same figures about the installation, so those rules take the greatest.
groups:
  - name: gridpost
    rules:
      - alert: GridpostDown
        expr: absent(up{job="gridpost"} == 1)
        for: 1m
        labels: { severity: critical }
        annotations: { summary: No web node answers. }
      - alert: GridpostNodeDown
        expr: up{job="gridpost"} == 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} does not answer." }
      - alert: GridpostDatabaseDown
        expr: gridpost_database_up == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} has no usable primary database. Its /readyz says why." }
      - alert: GridpostQueueStopped
        expr: max by (queue) (gridpost_queue_age_seconds) > 30
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "Beat, the broker or the worker of the {{ $labels.queue }} queue has stopped." }
      - alert: GridpostQueueNeverRan
        expr: max(gridpost_database_up) == 1 unless count(max by (queue) (gridpost_queue_age_seconds)) >= 2
        for: 5m
        labels: { severity: critical }
        annotations: { summary: A queue has never carried a tick. Start beat and both kinds of worker. }
      - alert: GridpostReleaseDelayed
        expr: max(gridpost_release_delay_seconds) > 5
        for: 30s
        labels: { severity: critical }
        annotations: { summary: A release is due and not out. }
      - alert: GridpostDeadlineOverdue
        expr: max by (obligation) (gridpost_overdue_deadlines) > 0
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.obligation }} is overdue." }
      - alert: GridpostPublishedLate
        expr: >-
          max by (obligation) (gridpost_lateness_seconds) > 0
          unless max by (obligation) (gridpost_overdue_deadlines) > 0
        labels: { severity: info }
        annotations: { summary: "{{ $labels.obligation }} was published late in the last day." }
      - alert: GridpostEmailFailing
        expr: max(gridpost_undelivered_alerts) > 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: Gridpost's own alerts are not being delivered. }
      - alert: GridpostSubmissionsRefused
        expr: max by (origin) (increase(gridpost_refused_submissions_total[10m])) > 0
        labels: { severity: warning }
        annotations: { summary: "A submission from {{ $labels.origin }} was refused." }
      - alert: GridpostServerErrors
        expr: >-
          sum(rate(gridpost_request_seconds_count{status=~"5..", route!="readyz"}[5m]))
          / sum(rate(gridpost_request_seconds_count[5m])) > 0.02
        for: 5m
        labels: { severity: warning }
        annotations: { summary: More than 2% of requests fail. }
      - alert: GridpostReplicaDown
        expr: gridpost_replica_up == 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} cannot use the replica, so the primary takes its reads." }
      - alert: GridpostReplicaBehind
        expr: max(gridpost_replica_lag_seconds) > 60
        for: 5m
        labels: { severity: warning }
        annotations: { summary: The replica is behind. A failover to it now could lose publications. }
