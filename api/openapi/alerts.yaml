paths:
  /alerts:
    get:
      tags: [Interventions]
      summary: How many alerts one wants, and whether they are paused
      responses: &alerts
        "200":
          description: The choices.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/Envelope"}
                  - properties: {data: {$ref: "#/components/schemas/Alerts"}}
    put:
      tags: [Interventions]
      summary: Choose fewer or more alerts, pause them, or end the pause
      description: A field that is left out stays as it is. During a pause, levels go on, and only Assistance is offered.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              minProperties: 1
              properties:
                Amount: &amount {type: string, enum: [fewer, usual, more]}
                PauseMinutes: {type: integer, minimum: 0, maximum: 480, description: From now. 0 ends the pause.}
      responses: *alerts
components:
  schemas:
    Alerts:
      type: object
      additionalProperties: false
      required: [Amount, PausedUntil, MaxPauseMinutes, Declines, LastDeclined]
      properties:
        Amount: *amount
        PausedUntil: {$ref: "#/components/schemas/PausedUntil"}
        MaxPauseMinutes: {type: integer}
        Declines: {type: integer, description: How many offers in a row were declined up to LastDeclined.}
        LastDeclined: {$ref: "#/components/schemas/OptionalTime"}
    PausedUntil:
      type: string
      format: date-time
      nullable: true
      description: Null unless alerts are paused. An app must show it, so that silence is not taken for safety.
