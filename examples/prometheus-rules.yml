# Alert rules for the hourly job. Name this file under rule_files in prometheus.yml.
groups:
  - name: elaal
    rules:
      - alert: ElaalNotRunning
        expr: time() - elaal_run_end_timestamp_seconds > 3 * 3600
        labels: {severity: critical}
        annotations: {summary: No run has ended for three hours.}
      - alert: ElaalMetricsMissing
        expr: absent(elaal_run_success)
        for: 30m
        labels: {severity: warning}
        annotations: {summary: Prometheus gets no metrics from the hourly job.}
      - alert: ElaalRunsFailing
        expr: elaal_run_success == 0
        for: 90m
        labels: {severity: critical}
        annotations: {summary: Runs have been failing for 90 minutes.}
      - alert: ElaalGateClosed
        expr: elaal_gate_closed == 1
        labels: {severity: warning}
        annotations: {summary: "The gate {{ $labels.gate }} keeps the live table in place."}
      - alert: ElaalGuardrailTripped
        expr: elaal_guardrail_tripped == 1
        labels: {severity: critical}
        annotations: {summary: "The guardrail {{ $labels.guardrail }} has tripped."}
      - alert: ElaalSourceDown
        expr: elaal_source_up == 0
        for: 90m
        labels: {severity: warning}
        annotations: {summary: "The source {{ $labels.source }} cannot be read."}
      - alert: ElaalSourceSilent
        expr: elaal_source_silent == 1 unless elaal_source_up == 0
        labels: {severity: warning}
        annotations: {summary: "The source {{ $labels.source }} has fallen silent."}
      - alert: ElaalFilesRejected
        expr: elaal_rejected_files > 0
        labels: {severity: warning}
        annotations: {summary: Some log files are rejected.}
      - alert: ElaalStillPaused
        expr: elaal_paused == 1
        for: 1d
        labels: {severity: warning}
        annotations: {summary: The policy has been paused for a day.}
      - alert: ElaalTableIgnored
        expr: elaal_table_adherence_ratio < 0.5
        for: 3h
        labels: {severity: critical}
        annotations: {summary: Under half of the adaptive searches get the live table's load.}
      - alert: ElaalGoalExceeded
        expr: >
          elaal_goal_conversion_loss_measured_ratio - 3 * elaal_goal_conversion_loss_std_error_ratio
          > elaal_goal_conversion_loss_limit_ratio
        for: 6h
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.cohort }} loses more conversions than its goal allows."}
