# Prometheus alerts for MiniKV's metrics-port. List this file under rule_files, and name the scrape
# job minikv.
groups:
  - name: minikv
    rules:
      - alert: MiniKVDown
        expr: up{job="minikv"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer: it is down, or still loading its data."

      - alert: MiniKVRefusingWrites
        expr: minikv_aof_last_write_status == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write its log. Free disk space, and read its log."

      - alert: MiniKVWriterStuck
        expr: minikv_writer_stalled_seconds >= 10
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} commits nothing. Look for a hung disk or a long script."

      - alert: MiniKVCompactionFailing
        expr: minikv_rdb_last_bgsave_status == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot take a snapshot, so its log keeps growing."

      - alert: MiniKVFoundDamage
        expr: minikv_checksum_failures > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} met bad checksums when it started. Read its log."

      - alert: MiniKVMemoryNearlyFull
        expr: >
          minikv_used_memory_bytes / (minikv_maxmemory_bytes > 0) > 0.9
          and on (job, instance) minikv_info{maxmemory_policy="noeviction"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is near maxmemory, where it refuses to add data."

      - alert: MiniKVSlowDisk
        expr: histogram_quantile(0.99, rate(minikv_fsync_latency_seconds_bucket[5m])) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One sync in a hundred on {{ $labels.instance }} takes over half a second."

      - alert: MiniKVRejectingClients
        expr: increase(minikv_rejected_connections_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} turns clients away, by maxclients or protected mode."
