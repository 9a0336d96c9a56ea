-- What researchers share: collaborators, samples with their bytes, and the jobs that run and try rules.

-- +goose Up

CREATE TABLE profiles (
    user_id     BIGINT PRIMARY KEY REFERENCES users (id) ON DELETE CASCADE,
    first_name  TEXT NOT NULL,
    last_name   TEXT NOT NULL,
    institution TEXT NOT NULL,
    job_title   TEXT NOT NULL
);

CREATE TABLE collaborators (
    owner_id  BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    viewer_id BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    PRIMARY KEY (owner_id, viewer_id)
);
CREATE INDEX collaborators_by_viewer ON collaborators (viewer_id);

-- Who may see whose work.
CREATE VIEW shares AS
SELECT owner_id, viewer_id FROM collaborators
UNION ALL
SELECT id, id FROM users;

CREATE TABLE samples (
    id       BIGINT PRIMARY KEY,
    owner_id BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    study    TEXT NOT NULL,
    name     TEXT NOT NULL,
    person   TEXT NOT NULL,
    labels   TEXT NOT NULL,
    options  TEXT NOT NULL,
    created  BIGINT NOT NULL,
    UNIQUE (owner_id, study, name)
);

CREATE TABLE files (
    id         BIGINT PRIMARY KEY,
    sample_id  BIGINT NOT NULL REFERENCES samples (id) ON DELETE CASCADE,
    name       TEXT NOT NULL,
    size       BIGINT NOT NULL,
    chunk_size BIGINT NOT NULL,
    -- What the uploader says that the SHA-256 is, or empty.
    declared   TEXT NOT NULL,
    -- Empty until the file is whole and checked.
    checksum   TEXT NOT NULL,
    -- Rises when an upload is aborted, so that a request of the old one cannot add to the next.
    upload     BIGINT NOT NULL,
    metadata   TEXT NOT NULL,
    token_id   BIGINT NOT NULL,
    created    BIGINT NOT NULL,
    UNIQUE (sample_id, name)
);

CREATE TABLE chunks (
    file_id  BIGINT NOT NULL REFERENCES files (id) ON DELETE CASCADE,
    number   BIGINT NOT NULL,
    checksum TEXT NOT NULL,
    content  BYTEA NOT NULL,
    PRIMARY KEY (file_id, number)
);

CREATE TABLE jobs (
    id       BIGINT PRIMARY KEY,
    kind     TEXT NOT NULL,
    owner_id BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    state    TEXT NOT NULL,
    -- A random name of the turn that has the job, or empty.
    holder   TEXT NOT NULL,
    -- When an open job may be taken: the end of its holder's lease, or of its rest. 0 once it has ended.
    due      BIGINT NOT NULL,
    -- Turns in a row whose process vanished.
    lost     BIGINT NOT NULL,
    done     BIGINT NOT NULL,
    total    BIGINT NOT NULL,
    message  TEXT NOT NULL,
    created  BIGINT NOT NULL,
    finished BIGINT NOT NULL
);
CREATE INDEX jobs_by_due ON jobs (kind, due);
CREATE INDEX jobs_by_owner ON jobs (owner_id);

CREATE TABLE runs (
    id      BIGINT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
    version BIGINT NOT NULL,
    ruleset TEXT NOT NULL,
    against BIGINT NOT NULL,
    samples BIGINT NOT NULL,
    results TEXT NOT NULL,
    source  BYTEA NOT NULL
);

CREATE TABLE run_samples (
    run_id    BIGINT NOT NULL REFERENCES runs (id) ON DELETE CASCADE,
    sample_id BIGINT NOT NULL REFERENCES samples (id) ON DELETE CASCADE,
    PRIMARY KEY (run_id, sample_id)
);
CREATE INDEX run_samples_by_sample ON run_samples (sample_id);

CREATE TABLE run_plots (
    run_id  BIGINT PRIMARY KEY REFERENCES runs (id) ON DELETE CASCADE,
    gzipped BYTEA NOT NULL
);

CREATE TABLE trials (
    id      BIGINT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
    version BIGINT NOT NULL REFERENCES rulesets (version),
    against BIGINT NOT NULL REFERENCES rulesets (version),
    starts  BIGINT NOT NULL,
    ends    BIGINT NOT NULL,
    -- Only sums that may be shown.
    ledger  TEXT NOT NULL
);
CREATE INDEX trials_by_version ON trials (version);

-- A person's part of a trial that is under way. It goes when the trial ends, and with the person's erasure.
CREATE TABLE trial_people (
    trial_id BIGINT NOT NULL REFERENCES trials (id) ON DELETE CASCADE,
    user_id  BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    reached  BIGINT NOT NULL,
    pass     BIGINT NOT NULL,
    tally    TEXT NOT NULL,
    state    BYTEA,
    PRIMARY KEY (trial_id, user_id)
);
CREATE INDEX trial_people_by_user ON trial_people (user_id);
