paths:
  /stressdata:
    get:
      tags: [App]
      summary: One's levels
      description: The windows that have a level, and the app's own results, oldest first, 5,000 a page. Also at the bare path.
      parameters:
        - {name: f, in: query, description: The earliest time., schema: {$ref: "#/components/schemas/GivenTime"}}
        - {name: t, in: query, description: The latest time. A date includes its day., schema: {$ref: "#/components/schemas/GivenTime"}}
        - {name: skip, in: query, description: Used by the next URL., schema: {type: integer, minimum: 0, maximum: 1}}
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/Envelope"}
                  - properties: {data: {type: array, items: {$ref: "#/components/schemas/Level"}}}
    post:
      tags: [App]
      summary: Store a level that the app worked out itself
      description: It moves no baseline and counts in no statistics. Also at the bare path.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [Level, DetectionTime]
              properties:
                Level: {type: number, minimum: 1, maximum: 10}
                DetectionTime: {$ref: "#/components/schemas/GivenTime"}
                DoIntervention: {type: boolean}
      responses: &done
        "200": {$ref: "#/components/responses/Success"}
  /state:
    get:
      tags: [App]
      summary: One's present state, with its explanation
      responses:
        "200":
          description: The state.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/Envelope"}
                  - properties: {data: {$ref: "#/components/schemas/PresentState"}}
  /systemlog:
    post:
      tags: [App]
      summary: Add to the system log
      description: Administrators read it, so it must hold no health data. Also at the bare path.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [LogMessage, LogLevel]
              properties:
                LogMessage: {type: string, description: "An entry is cut at 4,000 characters."}
                LogLevel: {type: integer, minimum: 1, maximum: 4, description: "Trace, info, warn, error."}
                LogDate: {$ref: "#/components/schemas/GivenTime"}
      responses: *done
  /devicelist:
    get:
      tags: [App]
      summary: All wearables that are in use
      description: Also at the bare path.
      responses:
        "200":
          description: The wearables.
          content:
            application/json:
              schema:
                type: array
                items: {allOf: [{$ref: "#/components/schemas/Wearable"}], maxProperties: 6}
  /device:
    get:
      tags: [App]
      summary: The wearables that one holds
      responses:
        "200":
          description: The wearables.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/Envelope"}
                  - properties:
                      data:
                        type: array
                        items:
                          allOf: [{$ref: "#/components/schemas/Wearable"}]
                          required: [Sending, LastSeen]
                          properties: {Sending: {type: boolean}, LastSeen: {$ref: "#/components/schemas/OptionalTime"}}
    post:
      tags: [App]
      summary: Claim a wearable
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [DeviceIdentifier]
              properties:
                DeviceIdentifier: {type: string}
                ClaimCode: {type: string, description: Needed where the account says RequireClaimCode.}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
  /device/{identifier}:
    delete:
      tags: [App]
      summary: Give a wearable back
      responses: *done
components:
  schemas:
    Level:
      type: object
      additionalProperties: false
      required: [DetectionTime, Level, DoIntervention, State, InterventionType, Reason, Version, Source]
      properties:
        DetectionTime: {type: string, format: date-time, description: The end of the window.}
        Level: {type: number, minimum: 1, maximum: 10}
        DoIntervention: {type: boolean}
        State: {type: string, nullable: true, enum: [underload, normal, overload, null]}
        InterventionType: {type: integer, nullable: true, minimum: 1, maximum: 6}
        Reason: {type: string}
        Version: {type: integer, nullable: true, description: The ruleset's.}
        Source: {type: string, enum: [service, app]}
    PresentState:
      type: object
      additionalProperties: false
      required: [State, Level, Reason, Cause, DetectionTime, Version, Features, Terms, LeftOut, PausedUntil]
      properties:
        State: {type: string, enum: [underload, normal, overload, calibrating, active, not_worn, no_data]}
        Level: {type: number, nullable: true, minimum: 1, maximum: 10}
        Reason: {type: string, description: "Why the level is what it is, or why there is none, in plain words."}
        Cause: {type: string, nullable: true, enum: [no_device, silent, waiting, null], description: Set when there is no recent window.}
        DetectionTime: {$ref: "#/components/schemas/OptionalTime"}
        Version: {type: integer, nullable: true}
        Features: {type: object, additionalProperties: {type: number}, description: The inputs of the rules.}
        Terms: {type: object, additionalProperties: {type: number}, description: Each term's share of the level.}
        LeftOut: {type: array, items: {type: string}, description: The terms that lacked an input.}
        Calibrated: {type: number, nullable: true, minimum: 0, maximum: 1, description: "While calibrating, an estimate of the share that is done."}
        PausedUntil: {$ref: "#/components/schemas/PausedUntil"}
    Wearable:
      type: object
      required: [DeviceId, DeviceIdentifier, Manufacturer, Used, Description, DeviceType]
      properties:
        DeviceId: {type: integer}
        DeviceIdentifier: {type: string}
        Manufacturer: {type: string, nullable: true}
        Used: {type: integer, enum: [0, 1]}
        Description: {type: string, nullable: true}
        DeviceType: {type: string, nullable: true}
