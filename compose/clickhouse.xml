<clickhouse>
    <!-- Queries name people's pseudonyms, and an erasure does not reach these logs. -->
    <query_log remove="1"/>
    <query_thread_log remove="1"/>
    <query_views_log remove="1"/>
    <asynchronous_insert_log remove="1"/>
    <opentelemetry_span_log remove="1"/>
    <text_log remove="1"/>
    <error_log remove="1"/>
    <logger>
        <level>fatal</level>
    </logger>
    <send_crash_reports>
        <enabled>false</enabled>
    </send_crash_reports>
</clickhouse>
