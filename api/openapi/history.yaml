paths:
  /history:
    get:
      tags: [App]
      summary: One's days, shifts, episodes and offers
      description: A shift ends after two hours without a window. One that touches the days is followed for up to 12 hours beyond them.
      parameters:
        - {name: day, in: query, description: "The first day, by default today.", schema: {type: string, format: date}}
        - {name: days, in: query, schema: {type: integer, minimum: 1, maximum: 7, default: 1}}
        - {name: zone, in: query, description: "The time zone, by default the installation's.", schema: {type: string, example: Europe/Berlin}}
      responses:
        "200":
          description: The history.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/Envelope"}
                  - properties: {data: {$ref: "#/components/schemas/History"}}
  /notifications/{id}/verdict:
    put:
      tags: [Interventions]
      summary: Say whether an offer was right
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [Verdict]
              properties:
                Verdict: {type: string, enum: [right, wrong, none], description: The last one holds.}
      responses: &done
        "200": {$ref: "#/components/responses/Success"}
  /missed:
    post:
      tags: [Interventions]
      summary: Mark a moment of strain that brought no offer
      description: It is now, unless Time names another in the last 31 days.
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                Time: {$ref: "#/components/schemas/GivenTime"}
      responses: *done
  /missed/{second}:
    delete:
      tags: [Interventions]
      summary: Withdraw the mark at a Unix second
      responses: *done
components:
  schemas:
    Period:
      type: object
      required: [Start, End, Seconds, MeanLevel]
      properties:
        Start: &time {$ref: "#/components/schemas/Time"}
        End: *time
        Seconds: {type: object, additionalProperties: {type: integer}, description: The time in each state.}
        MeanLevel: {type: number, nullable: true}
    History:
      type: object
      additionalProperties: false
      required: [Days, Shifts, Offers, Missed]
      properties:
        Days: {type: array, items: {$ref: "#/components/schemas/Period"}}
        Shifts:
          type: array
          items:
            allOf: [{$ref: "#/components/schemas/Period"}]
            required: [Episodes]
            properties:
              Episodes:
                type: array
                items:
                  type: object
                  additionalProperties: false
                  required: [State, Start, End, Extreme]
                  properties:
                    State: {type: string, enum: [overload, underload]}
                    Start: *time
                    End: *time
                    Extreme: {type: number, description: The highest or lowest level.}
        Offers:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [Id, DetectionTime, InterventionType, Taken, Verdict, LevelBefore, LevelAfter]
            properties:
              Id: {type: string}
              DetectionTime: *time
              InterventionType: {type: integer, minimum: 1, maximum: 6}
              Taken: {$ref: "#/components/schemas/OptionalTime"}
              Verdict: {type: string, nullable: true, enum: [right, wrong, null]}
              LevelBefore: {type: number, nullable: true, description: The mean of the minute before an offer that was taken.}
              LevelAfter: {type: number, nullable: true, description: The mean from 2 to 5 minutes after it was taken.}
        Missed: {type: array, items: *time}
