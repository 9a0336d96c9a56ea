<clickhouse>
    <profiles>
        <default><log_queries>0</log_queries></default>
        <start><max_sessions_for_user>1</max_sessions_for_user></start>
    </profiles>
    <quotas><default/></quotas>
    <users>
        <!-- The start-up file runs as this user, which cannot have a password. It keeps the user's only session. -->
        <default>
            <profile>start</profile>
            <password/>
            <networks><ip>127.0.0.1</ip></networks>
            <grants><query>GRANT SYSTEM LISTEN ON *.*</query></grants>
        </default>
        <transsafe>
            <password_sha256_hex>{{.PasswordHash}}</password_sha256_hex>
            <networks><ip>127.0.0.1</ip></networks>
        </transsafe>
    </users>
</clickhouse>
