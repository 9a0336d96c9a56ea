paths:
  /readings:
    post:
      tags: [Gateways]
      summary: Send readings
      description: One reading, an array of them, or one a line, up to 1 MiB. Sending a reading again changes nothing.
      requestBody:
        required: true
        content:
          application/json:
            schema: {oneOf: [&reading {$ref: "#/components/schemas/Reading"}, {type: array, items: *reading}]}
          application/x-ndjson: {schema: {type: string}}
      responses:
        "202":
          description: Kafka has the body. The receipt lists what was refused for its form, its values or its time.
          content: {application/json: {schema: &receipt {$ref: "#/components/schemas/Receipt"}}}
        "400":
          description: The body holds no usable reading.
          content: {application/json: {schema: {oneOf: [*receipt, {$ref: "#/components/schemas/Error"}]}}}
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
