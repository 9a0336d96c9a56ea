paths:
  /readings:
    post:
      tags: [Gateways]
      summary: Send readings
      description: One reading, an array of them, or one a line, up to 1 MiB. Sending a reading again changes nothing. An empty array is a sign of life.
      requestBody: &body
        required: true
        content:
          application/json:
            schema: {oneOf: [&reading {$ref: "#/components/schemas/Reading"}, {type: array, items: *reading}]}
          application/x-ndjson: {schema: {type: string}}
      responses:
        "202": &accepted
          description: Kafka has the body. The receipt lists what was refused for its form, its values, its time or its wearable.
          content: {application/json: {schema: &receipt {$ref: "#/components/schemas/Receipt"}}}
        "400": &unusable
          description: The body holds no usable reading.
          content: {application/json: {schema: {oneOf: [*receipt, {$ref: "#/components/schemas/Error"}]}}}
  /strap:
    post:
      tags: [App]
      summary: Claim the wearable that stands for a strap on one's phone
      description: A wearer has one, whichever strap and phone they use. DELETE /device gives it back.
      responses:
        "200":
          description: The wearable.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/Envelope"}
                  - properties: {data: {$ref: "#/components/schemas/Wearable"}}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
  /strap/readings:
    post:
      tags: [App]
      summary: Send the readings of that wearable
      description: As for /readings, up to 64 KiB. Readings of any other wearable, or of the environment, are refused.
      requestBody: *body
      responses:
        "202": *accepted
        "400": *unusable
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
components:
  schemas:
    Reading:
      type: object
      required: [type, unit, time]
      properties:
        gateway: {type: string, description: "The token's gateway, which is also the default."}
        device: {type: string, description: Absent for an environmental reading.}
        type: {type: string, example: hr}
        unit: {type: string, example: bpm}
        time: {oneOf: [{type: string, format: date-time}, {type: number}], description: Of the first value.}
        value: {type: number}
        values: {type: array, items: {type: number}}
        rate: {type: number, description: Values a second.}
        seq: {type: integer}
    Receipt:
      type: object
      additionalProperties: false
      required: [accepted, refused, refusals]
      properties:
        message: {type: string}
        accepted: {type: integer, description: Readings with at least one usable value.}
        refused: {type: integer, description: Readings that were refused wholly or in part.}
        refusals:
          type: array
          maxItems: 100
          items:
            type: object
            additionalProperties: false
            required: [index, reason, count, detail, advice]
            properties:
              index: {type: integer, description: "The reading's place in the body, from 0."}
              line: {type: integer}
              reason: {type: string}
              count: {type: integer}
              detail: {type: string}
              advice: {type: string}
