# Prometheus alert rules for one installation, scraped as the job "transsafe".
# The runbook in docs/operations.md has an entry for each.
groups:
  - name: transsafe
    rules:
      - alert: TranssafeDown
        expr: up{job="transsafe"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: TranssafeNoWorker
        expr: absent(transsafe_people)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No worker runs, so nobody is being watched over.

      - alert: TranssafeStoreDown
        expr: min by (store) (transsafe_store_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The store {{ $labels.store }} does not answer."

      - alert: TranssafeWritesFail
        expr: sum by (store) (rate(transsafe_retries_total[2m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Calls to the store {{ $labels.store }} keep failing. Its disk may be full."

      - alert: TranssafeFallingBehind
        expr: >
          max by (topic) (transsafe_consumer_lag_records) > 1000
          and max by (topic) (deriv(transsafe_consumer_lag_records[5m])) >= 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The backlog in {{ $labels.topic }} is not shrinking."

      - alert: TranssafeResultsLate
        expr: histogram_quantile(0.9, sum by (le) (rate(transsafe_window_delay_seconds_bucket[5m]))) > 60
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over a tenth of the windows are stored more than a minute after their end.

      # A loss is found just after a start, before the first scrape. So these two also fire while a
      # process that began within the hour has a count above 0.
      - alert: TranssafeRecordsLost
        expr: >
          sum by (topic) (increase(transsafe_lost_records_total[1h]) > 0
          or transsafe_lost_records_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: {severity: critical}
        annotations:
          summary: "Kafka deleted records of {{ $labels.topic }} before they were read."

      - alert: TranssafeBaselinesLost
        expr: >
          sum(increase(transsafe_baselines_lost_total[1h]) > 0
          or transsafe_baselines_lost_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600)
        labels: {severity: warning}
        annotations:
          summary: A partition had no usable checkpoint, and its people are calibrating again.

      - alert: TranssafeNoCheckpoint
        expr: time() - (transsafe_last_checkpoint_timestamp_seconds > 0) > 1800 and rate(transsafe_windows_total[10m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} scores windows, and has written no checkpoint for half an hour."

      - alert: TranssafeMQTTDown
        expr: sum(transsafe_mqtt_connected) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No process takes readings from the MQTT broker.

      - alert: TranssafeManyRefusals
        expr: >
          sum by (reason) (rate(transsafe_refusals_total{reason!="unclaimed_device"}[10m]))
          > 0.1 * scalar(sum(rate(transsafe_readings_total[10m])))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Many readings are refused as {{ $labels.reason }}."

      - alert: TranssafeManyLateReadings
        expr: sum(rate(transsafe_late_readings_total[10m])) > 0.1 * sum(rate(transsafe_readings_total[10m]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Many readings arrive after their windows have closed.

      - alert: TranssafeRuleErrors
        expr: sum(rate(transsafe_rule_errors_total[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Expressions of the active ruleset give no usable result.
