paths:
  /run:
    get:
      tags: [Studies]
      summary: List your runs, those of staff whose collaborator you are, and those over your samples
      responses:
        "200": &runs
          description: Newest first.
          content:
            application/json:
              schema:
                type: object
                required: [runs]
                properties: {runs: {type: array, items: &run {$ref: "#/components/schemas/Run"}}}
    post:
      tags: [Studies]
      summary: Start a backtest of rules over samples
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [samples]
              properties:
                samples: {type: array, maxItems: 2000, items: {type: integer}}
                version: {type: integer, description: "Without this and source, the active one."}
                source: {type: string, description: "A rule file, in place of a version."}
                against: {type: integer, description: A version to compare with.}
      responses:
        "202": &one {description: The run., content: {application/json: {schema: *run}}}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": &conflict {$ref: "#/components/responses/Conflict"}
  /user/{user-id}/runs:
    get:
      tags: [Studies]
      summary: List a user's runs
      description: The user-id is your user name, or that of someone whose collaborator you are.
      responses: {"200": *runs}
  /run/{run-id}:
    get:
      tags: [Studies]
      summary: Show a run's progress or figures
      responses: {"200": *one}
    delete:
      tags: [Studies]
      summary: Stop and delete a run
      responses: {"204": {$ref: "#/components/responses/NoContent"}}
  /run/{run-id}/plots:
    get:
      tags: [Studies]
      summary: Download each person's figures and each recording's plot
      description: Only the owner of the samples and their collaborators can.
      responses:
        "200": {description: One HTML file., content: {text/html: {schema: {type: string}}}}
        "409": *conflict
components:
  schemas:
    Job:
      type: object
      required: [id, owner, state, done, total, created]
      properties:
        id: {type: integer}
        owner: {type: string}
        state: {type: string, enum: [queued, running, done, failed, stopped]}
        done: {type: integer}
        total: {type: integer}
        message: {type: string, description: Why it failed or ended.}
        created: {$ref: "#/components/schemas/Time"}
        finished: {$ref: "#/components/schemas/Time"}
    Run:
      allOf:
        - $ref: "#/components/schemas/Job"
        - type: object
          required: [ruleset, samples, results, plots]
          properties:
            version: {type: integer}
            ruleset: {type: string}
            against: {type: integer}
            samples: {type: integer, description: How many.}
            plots: {type: boolean, description: Whether you can download them.}
            results:
              type: array
              items:
                type: object
                additionalProperties: false
                required: [study, people, recordings, figures]
                properties:
                  study: {type: string}
                  people: {type: integer}
                  recordings: {type: integer}
                  figures: &figures
                    type: object
                    description: By measure, as in transsafe rules backtest --format json.
                    additionalProperties:
                      type: object
                      required: [value]
                      properties: {value: {type: number}, interval: {type: array, items: {type: number}}}
                  against: *figures
                  difference: *figures
