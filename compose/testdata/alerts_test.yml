# Cases for "promtool test rules". In each, all is well for 20 minutes, and the alert must fire by minute 55.
rule_files: [../monitoring/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="transsafe"}', values: 1x20 0x40}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeDown", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeDown", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_people', values: 3x20 stale}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeNoWorker", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeNoWorker", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_store_up{store="kafka"}', values: 1x20 0x40}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeStoreDown", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeStoreDown", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_retries_total{store="kafka"}', values: 0x10 3x10 3+5x40}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeWritesFail", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeWritesFail", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_consumer_lag_records{topic="transsafe.readings"}', values: 90000-4000x20 10000+500x40}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeFallingBehind", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeFallingBehind", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_window_delay_seconds_bucket{le="10"}', values: 0+100x20 2000+50x40}
      - {series: 'transsafe_window_delay_seconds_bucket{le="600"}', values: 0+100x20 2000+100x40}
      - {series: 'transsafe_window_delay_seconds_bucket{le="+Inf"}', values: 0+100x20 2000+100x40}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeResultsLate", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeResultsLate", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_lost_records_total{topic="transsafe.readings"}', values: 0x20 7x40}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeRecordsLost", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeRecordsLost", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_baselines_lost_total', values: _x21 1x40}
      - {series: 'process_start_time_seconds', values: _x21 1260x40}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeBaselinesLost", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeBaselinesLost", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_last_checkpoint_timestamp_seconds', values: 60x60}
      - {series: 'transsafe_windows_total', values: 0+6x60}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeNoCheckpoint", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeNoCheckpoint", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_refusals_total{reason="future"}', values: 0+1x20 20+50x40}
      - {series: 'transsafe_readings_total', values: 0+100x60}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeManyRefusals", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeManyRefusals", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_late_readings_total', values: 0+1x20 20+50x40}
      - {series: 'transsafe_readings_total', values: 0+100x60}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeManyLateReadings", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeManyLateReadings", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_rule_errors_total', values: 0x20 0+2x40}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeRuleErrors", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeRuleErrors", alertstate="firing"})', exp_samples: [{value: 1}]}
  - interval: 1m
    input_series:
      - {series: 'transsafe_mqtt_connected{instance="a"}', values: 1x20 0x40}
      - {series: 'transsafe_mqtt_connected{instance="b"}', values: 0x60}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{alertname="TranssafeMQTTDown", alertstate="firing"})', exp_samples: []}
      - {eval_time: 55m, expr: 'count(ALERTS{alertname="TranssafeMQTTDown", alertstate="firing"})', exp_samples: [{value: 1}]}
