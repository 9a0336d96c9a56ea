<clickhouse>
    <users_config>users.xml</users_config>
    <listen_host>127.0.0.1</listen_host>
    <http_port>{{.HTTPPort}}</http_port>
    {{- if .NativePort}}
    <tcp_port>{{.NativePort}}</tcp_port>
    {{- end}}
    <timezone>UTC</timezone>

    <!-- No query_log or other system log is configured, and nothing goes to a file: queries name people. -->
    <send_crash_reports><enabled>false</enabled></send_crash_reports>

    <!-- ClickHouse shares the machine with the service. -->
    <max_server_memory_usage_to_ram_ratio>0.6</max_server_memory_usage_to_ram_ratio>
    <mark_cache_size>67108864</mark_cache_size>
    <max_thread_pool_free_size>16</max_thread_pool_free_size>
    <primary_index_cache_size>268435456</primary_index_cache_size>
    <background_schedule_pool_size>8</background_schedule_pool_size>
    <database_atomic_delay_before_drop_table_sec>0</database_atomic_delay_before_drop_table_sec>

    <!-- Idle, it should sleep. Inserts and deletions wake the merges anyway. -->
    <memory_worker_period_ms>1000</memory_worker_period_ms>
    <background_processing_pool_task_sleep_seconds_when_no_work_multiplier>2</background_processing_pool_task_sleep_seconds_when_no_work_multiplier>
    <background_processing_pool_task_sleep_seconds_when_no_work_max>30</background_processing_pool_task_sleep_seconds_when_no_work_max>
    {{- if .Sync}}

    <!-- Kafka positions are committed once ClickHouse confirms an insert, so it must be on disk by then. -->
    <merge_tree>
        <fsync_after_insert>1</fsync_after_insert>
        <fsync_part_directory>1</fsync_part_directory>
        <min_rows_to_fsync_after_merge>1</min_rows_to_fsync_after_merge>
    </merge_tree>
    {{- end}}
</clickhouse>
