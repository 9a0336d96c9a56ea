paths:
  /rulesets/{version}/backtest:
    post:
      tags: [Trials]
      summary: Compare a version with the active one over stored readings
      description: The period is finished days in the installation's time zone, 92 at most, and by default the last seven.
      requestBody:
        content:
          application/json:
            schema: {type: object, properties: {from: &day {$ref: "#/components/schemas/GivenTime"}, to: *day}}
      responses:
        "202": &one {description: The trial., content: {application/json: {schema: &trial {$ref: "#/components/schemas/Trial"}}}}
        "409": &conflict {$ref: "#/components/responses/Conflict"}
  /rulesets/{version}/shadow:
    post:
      tags: [Trials]
      summary: Run a version in shadow beside the active one
      description: It scores each day some hours after its end, and triggers nothing. It ends when it is stopped, when another version becomes active, or after two weeks.
      responses: {"202": *one, "409": *conflict}
  /rulesets/{version}/trials:
    get:
      tags: [Trials]
      summary: List a version's trials
      responses:
        "200":
          description: Newest first.
          content: {application/json: {schema: {type: object, required: [trials], properties: {trials: {type: array, items: *trial}}}}}
  /trials/{id}:
    get:
      tags: [Trials]
      summary: Show a trial's progress or figures
      responses: {"200": *one}
  /trials/{id}/stop:
    post:
      tags: [Trials]
      summary: Stop a trial
      description: Whoever started it can, and so can administrators. A shadow keeps the figures that it has.
      responses: {"200": *one, "409": *conflict}
components:
  schemas:
    Trial:
      allOf:
        - $ref: "#/components/schemas/Job"
        - type: object
          required: [kind, version, against, from, to]
          properties:
            kind: {type: string, enum: [history, shadow]}
            version: {type: integer}
            against: {type: integer, description: The version that was active when it began.}
            from: {$ref: "#/components/schemas/Time"}
            to: {$ref: "#/components/schemas/Time"}
            comparison:
              type: object
              additionalProperties: false
              description: Each figure rests on five people or more. A difference that fewer have is not shown.
              properties:
                suppressed: {type: boolean, description: Nothing may be shown.}
                states: {type: array, description: In hours., items: &row {$ref: "#/components/schemas/TrialRow"}}
                interventions: {type: array, description: By type., items: *row}
                changes:
                  type: array
                  description: The time that the draft puts into another state.
                  items:
                    type: object
                    additionalProperties: false
                    required: [from, to, hours]
                    properties: {from: {type: string}, to: {type: string}, hours: {type: number}}
    TrialRow:
      type: object
      additionalProperties: false
      required: [name, active, draft]
      properties:
        name: {type: string}
        active: &figure
          type: object
          additionalProperties: false
          properties: {value: {type: number}, suppressed: {type: boolean, description: "Too few people, or nobody."}}
        draft: *figure
