paths:
  /interventionlist:
    get:
      tags: [Interventions]
      summary: The six types of intervention
      description: Also at the bare path.
      responses:
        "200":
          description: The types.
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  additionalProperties: false
                  required: [InterventionType, InterventionTypeName, InterventionTypeDescription]
                  properties:
                    InterventionType: &type {$ref: "#/components/schemas/InterventionType"}
                    InterventionTypeName: {type: string}
                    InterventionTypeDescription: {type: string}
  /intervention:
    get:
      tags: [Interventions]
      summary: One's selection and rating of each type
      description: Also at the bare path.
      responses: &preferences
        "200":
          description: All six preferences.
          content:
            application/json:
              schema:
                type: array
                minItems: 6
                maxItems: 6
                items:
                  allOf: [&preference {$ref: "#/components/schemas/Preference"}]
                  required: [InterventionPrefsId, InterventionRating, InterventionSelected]
    put:
      tags: [Interventions]
      summary: Set the selection or the rating of one type or several
      description: Selecting Light or Assistance lets those interventions reach the site's equipment. Also at the bare path.
      requestBody:
        required: true
        content: {application/json: {schema: {oneOf: [*preference, {type: array, items: *preference}]}}}
      responses: *preferences
    post:
      tags: [Interventions]
      summary: Report an intervention as taken
      description: This ends a row of declines. Also at the bare path.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [InterventionType]
              properties:
                InterventionType: *type
                InterventionReason: {type: string, maxLength: 2000}
                InterventionDate: {$ref: "#/components/schemas/GivenTime"}
                InterventionId: {type: string, description: "The notification's Id. Without it, the report answers the last offer of its type in the hour before."}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        "404": {$ref: "#/components/responses/NotFound"}
  /notifications:
    get:
      tags: [Interventions]
      summary: The interventions that one was offered
      description: Oldest first, 1,000 a page, by default of the last 31 days.
      parameters:
        - {name: after, in: query, description: "The last Id seen, or 0 for all that are kept.", schema: {type: string}}
        - {name: pending, in: query, description: "Leave out what is expired, answered, or held back by a pause.", schema: {type: boolean}}
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/Envelope"}
                  - properties: {data: {type: array, items: {$ref: "#/components/schemas/Notification"}}}
  /notifications/stream:
    get:
      tags: [Interventions]
      summary: Pending interventions as server-sent events
      description: An event's id is the notification's, and its data is the Notification as JSON. A comment comes every 15 seconds.
      parameters:
        - {name: Last-Event-ID, in: header, description: The last Id seen., schema: {type: string}}
        - {name: after, in: query, description: "The same, for a client that cannot set the header.", schema: {type: string}}
        - name: monitoring
          in: query
          description: Adds events named monitoring, at the start and with each change. Their data is the notice that monitoring has stopped, or null.
          schema: {type: boolean}
      responses:
        "200": {description: The stream., content: {text/event-stream: {schema: {type: string}}}}
  /notifications/{id}/ack:
    post:
      tags: [Interventions]
      summary: Acknowledge an intervention, without counting it as declined
      description: It is then no longer pending. Do not acknowledge on display, so that one which nobody saw comes again until it expires.
      responses:
        "200": {$ref: "#/components/responses/Success"}
  /notifications/{id}/decline:
    post:
      tags: [Interventions]
      summary: Acknowledge an intervention, and count it as declined
      description: >-
        A rule with a backoff then waits before its next offer, twice as long with each decline in a row. An offer counts
        once, and not if a later one was declined or taken. Taking one ends the row, and so do 8 hours without a decline.
      responses:
        "200": {$ref: "#/components/responses/Success"}
components:
  schemas:
    InterventionType: {type: integer, minimum: 1, maximum: 6, description: "Light, Feedback, Quiz, Breathing, Moving, Assistance."}
    Preference:
      type: object
      additionalProperties: false
      required: [InterventionType]
      properties:
        InterventionPrefsId: *type
        InterventionType: *type
        InterventionRating: {type: integer, minimum: 0, maximum: 5, description: 0 is not rated.}
        InterventionSelected: {type: boolean}
    Notification:
      type: object
      additionalProperties: false
      required: [Id, InterventionType, InterventionTypeName, InterventionReason, State, Level, DetectionTime, Expires, Expired, Acknowledged, Taken]
      properties:
        Id: {type: string}
        InterventionType: *type
        InterventionTypeName: {type: string}
        InterventionReason: {type: string}
        State: {type: string}
        Level: {type: number, nullable: true}
        DetectionTime: {$ref: "#/components/schemas/Time"}
        Expires: {$ref: "#/components/schemas/Time"}
        Expired: {type: boolean}
        Acknowledged: {$ref: "#/components/schemas/OptionalTime"}
        Taken: {$ref: "#/components/schemas/OptionalTime"}
