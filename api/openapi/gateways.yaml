paths:
  /admin/gateways:
    get:
      tags: [Gateways]
      summary: List the gateways
      responses:
        "200":
          description: The gateways by identifier.
          content:
            application/json:
              schema: {type: object, required: [gateways], properties: {gateways: {type: array, items: &gateway {$ref: "#/components/schemas/Gateway"}}}}
    post:
      tags: [Gateways]
      summary: Add a gateway
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [identifier, kind, site]
              properties: &fields
                identifier: {type: string, maxLength: 128, description: The name in its readings. It cannot be changed.}
                kind: {type: string, enum: [wearable, environmental]}
                site: {type: string, description: One cab or room.}
                group: {type: string, description: "What statistics go by, such as a depot."}
                type: {type: string, description: The name of a device type of the same kind.}
                description: {type: string, maxLength: 2000}
      responses:
        "201":
          description: The gateway with its token, which is not shown again.
          content: {application/json: {schema: {allOf: [*gateway], required: [token]}}}
        "409": &conflict {$ref: "#/components/responses/Conflict"}
  /admin/gateways/{identifier}:
    get:
      tags: [Gateways]
      summary: Show a gateway
      responses: &one
        "200": {description: The gateway., content: {application/json: {schema: *gateway}}}
    patch: &edit
      tags: [Gateways]
      summary: Change the given fields of a gateway
      requestBody: {content: {application/json: {schema: {type: object, properties: {<<: *fields, active: {type: boolean}, clock_correction: {type: number}}}}}}
      responses: *one
    put: *edit
    delete:
      tags: [Gateways]
      summary: Delete a gateway through which no stored data came
      responses: {"204": {$ref: "#/components/responses/NoContent"}, "409": *conflict}
  /admin/gateways/{identifier}/token:
    post:
      tags: [Gateways]
      summary: Replace a gateway's token
      responses:
        "200":
          description: The new token.
          content: {application/json: {schema: {type: object, required: [token], properties: {token: {type: string}}}}}
  /admin/gateways/{identifier}/diagnosis:
    get:
      tags: [Gateways]
      summary: Why is nothing arriving?
      parameters:
        - &since {name: since, in: query, description: The default is a day ago., schema: {$ref: "#/components/schemas/GivenTime"}}
      responses:
        "200":
          description: The diagnosis.
          content:
            application/json:
              schema:
                type: object
                required: [gateway, summary, refusals]
                properties:
                  gateway: *gateway
                  summary: {type: string}
                  refusals: &refusals {type: array, items: {$ref: "#/components/schemas/Refusal"}}
  /admin/refusals:
    get:
      tags: [Gateways]
      summary: Refusals by gateway and reason, those of unknown gateways too
      parameters: [*since, {name: gateway, in: query, schema: {type: string}}]
      responses:
        "200":
          description: The most frequent first.
          content: {application/json: {schema: {type: object, required: [refusals], properties: {refusals: *refusals}}}}
components:
  schemas:
    Gateway:
      type: object
      additionalProperties: false
      required: [id, identifier, kind, site, group, type, description, active, status, modified, last_seen, rate, clock_offset, clock_correction, trouble]
      properties:
        <<: *fields
        id: {type: integer}
        active: {type: boolean, description: False once an administrator has switched it off.}
        status: {$ref: "#/components/schemas/SendingStatus"}
        modified: {$ref: "#/components/schemas/Time"}
        last_seen: {$ref: "#/components/schemas/OptionalTime"}
        rate: {type: number, description: Readings a second.}
        clock_offset: {type: number, description: Seconds by which its newest reading was ahead of the service's clock.}
        clock_correction: {type: number, description: Seconds that are added to the times of its readings from now on. clock_offset is what remains.}
        trouble: {type: string, nullable: true, enum: [gateway_silent, clock_wrong, all_refused, null], description: "Silent means for three minutes, and all refused for two."}
        token: {type: string}
    SendingStatus: {type: string, enum: [active, inactive], description: Active if it is switched on and sent data in the last ten minutes.}
    Refusal:
      type: object
      additionalProperties: false
      required: [gateway, reason, count, advice, last]
      properties:
        gateway: {type: string}
        reason: {type: string}
        count: {type: integer}
        advice: {type: string}
        last:
          type: object
          additionalProperties: false
          required: [time, partition, offset, index, detail]
          properties:
            time: {$ref: "#/components/schemas/Time"}
            partition: {type: integer}
            offset: {type: integer}
            index: {type: integer}
            detail: {type: string}
