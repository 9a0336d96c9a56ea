paths:
  /rulesets:
    get:
      tags: [Rulesets]
      summary: List the versions and the activations
      description: A draft is seen by its author, their collaborators and administrators. All staff see a built-in one.
      responses:
        "200":
          description: Both newest first.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [active, newer_default, rulesets, activations]
                properties:
                  active: {type: integer, description: The version in force.}
                  newer_default:
                    type: integer
                    nullable: true
                    description: The version that holds the newest default rules, if the installation runs the default of an earlier release.
                  rulesets: {type: array, items: &ruleset {$ref: "#/components/schemas/Ruleset"}}
                  activations: {type: array, items: &activation {$ref: "#/components/schemas/Activation"}}
    post:
      tags: [Rulesets]
      summary: Add a version
      description: It never changes, and is a draft until an administrator activates it.
      parameters: [{name: note, in: query, description: For a body that is the rule file itself., schema: {type: string}}]
      requestBody: &file
        required: true
        content:
          application/json:
            schema: {type: object, required: [source], properties: {source: {type: string}, note: {type: string, maxLength: 2000}}}
          application/yaml: {schema: {type: string}}
      responses:
        "201": {description: The version., content: {application/json: {schema: {allOf: [*ruleset], required: [check]}}}}
        "400":
          description: The request is invalid. If the rules have errors, check lists them all.
          content:
            application/json:
              schema:
                type: object
                required: [message]
                properties: {message: {type: string}, field: {type: string}, check: &check {$ref: "#/components/schemas/Check"}}
  /rulesets/check:
    post:
      tags: [Rulesets]
      summary: Check a rule file and run its tests, storing nothing
      requestBody: *file
      responses:
        "200": {description: The verdict., content: {application/json: {schema: *check}}}
  /rulesets/rollback:
    post:
      tags: [Rulesets]
      summary: Activate the version that was in force before this one
      responses: &activated
        "200": {description: The activation., content: {application/json: {schema: *activation}}}
        "409": {$ref: "#/components/responses/Conflict"}
  /rulesets/{version}:
    get:
      tags: [Rulesets]
      summary: Show a version with its source
      responses:
        "200": {description: The version., content: {application/json: {schema: {allOf: [*ruleset], required: [source]}}}}
  /rulesets/{version}/activate:
    post:
      tags: [Rulesets]
      summary: Put a version into force
      description: It must pass its own tests. It applies from each person's next window, or to windows that end at from or later.
      requestBody: {content: {application/json: {schema: {type: object, properties: {from: {$ref: "#/components/schemas/GivenTime"}}}}}}
      responses: *activated
components:
  schemas:
    Ruleset:
      type: object
      additionalProperties: false
      required: [version, name, author, note, created, active, built_in]
      properties:
        version: {type: integer}
        name: {type: string}
        author: {type: string}
        note: {type: string}
        created: {$ref: "#/components/schemas/Time"}
        active: {type: boolean}
        built_in: {type: boolean, description: Whether these are the default rules of a release.}
        source: {type: string}
        check: *check
    Activation:
      type: object
      additionalProperties: false
      required: [epoch, version, from, author, created]
      properties:
        epoch: {type: integer}
        version: {type: integer}
        from: {$ref: "#/components/schemas/OptionalTime"}
        author: {type: string}
        created: {$ref: "#/components/schemas/Time"}
    Check:
      type: object
      additionalProperties: false
      required: [ok, errors, warnings, tests]
      properties:
        ok: {type: boolean, description: Whether the rules could be activated.}
        errors:
          type: array
          items: &finding
            type: object
            required: [line, column, message]
            properties: {line: {type: integer}, column: {type: integer}, message: {type: string}}
        warnings: {type: array, items: *finding, description: "What is valid, but seldom meant. It does not prevent activation."}
        tests:
          type: array
          items:
            type: object
            required: [name, line, failure]
            properties: {name: {type: string}, line: {type: integer}, failure: {type: string, nullable: true}}
