openapi: 3.0.3
info:
  title: Trans.Safe
  description: >-
    The HTTP API for apps, gateways and staff. Routes marked "Also at the bare path" answer without /api/v1 too, and in
    any letter case. In requests, a field's name matches in any letter case, and numbers and booleans may be strings.
  license: {name: Apache-2.0}
servers: [{url: /api/v1}]
paths:
  /openapi.json:
    get:
      tags: [Operation]
      summary: This document
      responses:
        "200": {description: The document., content: {application/json: {schema: {type: object}}}}
  /healthz:
    servers: [{url: /}]
    get:
      tags: [Operation]
      summary: Whether the process runs
      responses:
        "200": {$ref: "#/components/responses/Probe"}
  /readyz:
    servers: [{url: /}]
    get:
      tags: [Operation]
      summary: Whether the stores answer
      responses:
        "200": {$ref: "#/components/responses/Probe"}
        "503": {$ref: "#/components/responses/Probe"}
  /metrics:
    servers: [{url: /}]
    get:
      tags: [Operation]
      summary: Metrics for Prometheus
      description: For administrators, and for the scrape token.
      security: [{bearer: []}]
      responses:
        "200": {description: The metrics., content: {text/plain: {schema: {type: string}}}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/ServiceUnavailable"}
components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: "A user's token from POST /token, or a gateway's token."}
  schemas:
    Time: {type: string, format: date-time}
    OptionalTime: {type: string, format: date-time, nullable: true}
    GivenTime:
      type: string
      description: ISO 8601, or day first. Without an offset, it is read in the installation's time zone.
      example: "2015-09-08T13:03:43"
    Role: {type: string, enum: [proband, analyzer, admin]}
    Error:
      type: object
      additionalProperties: false
      required: [message]
      properties:
        message: {type: string}
        field: {type: string, description: The input at fault.}
        exceptionMessage: {type: string, description: "With 500, a reference to the entry in the system log."}
        EntityValidationErrors:
          description: With 400, on the routes that also answer at a bare path.
          type: array
          items:
            type: object
            required: [PropertyName, ErrorMessage]
            properties: {PropertyName: {type: string}, ErrorMessage: {type: string}}
  responses:
    BadRequest: {description: The request is invalid., content: &error {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
    Unauthorized: {description: "The token is missing, expired or revoked.", content: *error}
    Forbidden: {description: The caller may not do this., content: *error}
    NotFound: {description: There is no such thing., content: *error}
    Conflict: {description: The present state does not allow this., content: *error}
    RequestEntityTooLarge: {description: The body is too large., content: *error}
    TooManyRequests: {description: A limit was reached. Retry-After says how long to wait., content: *error}
    InternalServerError: {description: A fault of the service., content: *error}
    ServiceUnavailable: {description: A store is away. Retry-After says how long to wait., content: *error}
    NoContent: {description: Done.}
    Probe:
      description: The verdict.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [status]
            properties:
              status: &verdict {type: string, enum: [ok, unavailable]}
              components: {type: object, additionalProperties: *verdict}
