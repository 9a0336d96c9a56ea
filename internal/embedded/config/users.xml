<clickhouse>
    <profiles><default><log_queries>0</log_queries></default></profiles>
    <quotas><default/></quotas>
    <users>
        <!-- The start-up file runs as this user, which cannot have a password. -->
        <default>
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
