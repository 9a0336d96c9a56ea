paths:
  /admin/logs:
    get:
      tags: [Operation]
      summary: List the system log
      parameters:
        - &from {name: from, in: query, schema: {$ref: "#/components/schemas/GivenTime"}}
        - &to {name: to, in: query, description: A date includes its day., schema: {$ref: "#/components/schemas/GivenTime"}}
        - &level {name: level, in: query, schema: {$ref: "#/components/schemas/LogLevel"}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 1000}}
        - {name: after, in: query, description: Used by the next URL., schema: {type: integer}}
        - {name: at, in: query, description: Used by the next URL., schema: {type: string}}
      responses:
        "200":
          description: A page, newest first.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [entries]
                properties:
                  next: {type: string, description: The URL of the following page. It is absent on the last.}
                  entries:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [id, time, level, message]
                      properties:
                        id: {type: integer}
                        time: {$ref: "#/components/schemas/Time"}
                        level: {$ref: "#/components/schemas/LogLevel"}
                        message: {type: string}
    delete:
      tags: [Operation]
      summary: Delete entries of the system log
      parameters: [*from, *to, *level, {name: all, in: query, description: Needed if nothing else is given., schema: {type: boolean}}]
      responses:
        "200":
          description: How many were deleted.
          content: {application/json: {schema: {type: object, required: [deleted], properties: {deleted: {type: integer}}}}}
  /admin/logs/{id}:
    delete: {tags: [Operation], summary: Delete one entry, responses: {"204": {$ref: "#/components/responses/NoContent"}}}
  /admin/preferences:
    get:
      tags: [Operation]
      summary: List the installation's preferences
      responses: &preferences
        "200":
          description: All preferences.
          content: &content {application/json: {schema: {$ref: "#/components/schemas/Installation"}}}
    patch: &edit {tags: [Operation], summary: Change the given preferences, requestBody: {content: *content}, responses: *preferences}
    put: *edit
  /admin/preferences/{name}:
    get:
      tags: [Operation]
      summary: Show one preference
      responses:
        "200":
          description: The preference.
          content: {application/json: {schema: {type: object, required: [name, value], properties: {name: {type: string}, value: {}}}}}
  /admin/status:
    get:
      tags: [Operation]
      summary: The stores' health, the lag and the ruleset in force
      responses:
        "200":
          description: The status.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [version, components, lag, ruleset]
                properties:
                  version: {type: string}
                  ruleset: {$ref: "#/components/schemas/Ruleset"}
                  components:
                    type: array
                    items:
                      type: object
                      required: [name, healthy, error]
                      properties: {name: {type: string}, healthy: {type: boolean}, error: &error {type: string, nullable: true}}
                  lag:
                    description: The records that wait in each topic.
                    type: object
                    required: [readings, samples, error]
                    properties: {readings: &count {type: integer, nullable: true}, samples: *count, error: *error}
components:
  schemas:
    LogLevel: {type: string, enum: [trace, info, warn, error]}
    Installation:
      type: object
      additionalProperties: false
      properties:
        time_zone: {type: string, example: Europe/Berlin}
        analyzers_enabled: {type: boolean, description: Whether analyzers can be added.}
        require_claim_code: {type: boolean}
        phone_gateways: {type: boolean, description: Whether wearers can connect a strap to their phone.}
        token_lifetime_hours: {type: integer, minimum: 1, maximum: 2160}
        log_retention_days: {type: integer, minimum: 1, maximum: 3650}
        operator: {type: string}
        contact: {type: string}
