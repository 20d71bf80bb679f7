# Alert rules for a Prometheus job named gearbench.
groups:
  - name: gearbench
    rules:
      # The recorder ends a few seconds after a stop, so a scrape may miss the stop itself.
      - alert: GearbenchRecorderGone
        expr: up{job="gearbench"} == 0 and max_over_time(up{job="gearbench"}[1h]) == 1
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "The test on {{ $labels.instance }} has ended, or its PC is down."}
      - alert: GearbenchAlarm
        expr: gearbench_unacknowledged_alarms > 0
        labels: {severity: warning}
        annotations: {summary: "A {{ $labels.level }} on {{ $labels.instance }} has not been acknowledged."}
      - alert: GearbenchTeethUnwatched
        expr: >
          max by (instance) (gearbench_protection_active{protection=~"tooth_.*"}) == 0
          and on (instance) gearbench_state{state=~"running.*"} == 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The teeth on {{ $labels.instance }} are not monitored for cracks."}
      - alert: GearbenchNoData
        expr: gearbench_data_age_seconds > 10 unless on (instance) gearbench_state{state="starting"} == 1
        labels: {severity: critical}
        annotations: {summary: "The recorder on {{ $labels.instance }} receives no samples."}
      - alert: GearbenchDiskTooSmall
        expr: gearbench_disk_left_seconds < gearbench_remaining_seconds
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The disk on {{ $labels.instance }} will be full before the test ends."}
