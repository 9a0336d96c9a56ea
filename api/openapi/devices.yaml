paths:
  /admin/devices:
    get:
      tags: [Devices]
      summary: List the wearables
      responses:
        "200":
          description: The wearables, oldest first.
          content:
            application/json:
              schema: {type: object, required: [devices], properties: {devices: {type: array, items: &device {$ref: "#/components/schemas/Device"}}}}
    post:
      tags: [Devices]
      summary: Add a wearable
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [identifier]
              properties: &fields
                identifier: {type: string, maxLength: 128, description: The name in its readings. It cannot be changed.}
                serial_number: {type: string}
                manufacturer: {type: string}
                description: {type: string, maxLength: 2000}
                type: {type: string, description: The name of a wearable device type.}
                claim_code: {type: string, description: An empty one is replaced by a random one.}
      responses:
        "201": &one {description: The wearable., content: {application/json: {schema: *device}}}
        "409": &conflict {$ref: "#/components/responses/Conflict"}
  /admin/devices/{identifier}:
    get: {tags: [Devices], summary: Show a wearable, responses: {"200": *one}}
    patch: &edit
      tags: [Devices]
      summary: Change the given fields of a wearable
      description: Deactivating it ends its claim.
      requestBody: {content: {application/json: {schema: {type: object, properties: {<<: *fields, active: {type: boolean}}}}}}
      responses: {"200": *one}
    put: *edit
    delete:
      tags: [Devices]
      summary: Delete a wearable to which nobody's data is connected
      responses: &removed {"204": {$ref: "#/components/responses/NoContent"}, "409": *conflict}
  /admin/devices/{identifier}/claim:
    delete: {tags: [Devices], summary: Free a wearable that its holder has not given back, responses: *removed}
  /admin/devicetypes:
    get:
      tags: [Devices]
      summary: List the device types
      responses:
        "200":
          description: The types by name.
          content:
            application/json:
              schema: {type: object, required: [device_types], properties: {device_types: {type: array, items: &type {$ref: "#/components/schemas/DeviceType"}}}}
    post:
      tags: [Devices]
      summary: Add a device type
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name, kind]
              properties: &typeFields
                name: {type: string, maxLength: 128}
                kind: {type: string, enum: [wearable, environmental]}
                description: {type: string, maxLength: 2000}
      responses:
        "201": &oneType {description: The type., content: {application/json: {schema: *type}}}
        "409": *conflict
  /admin/devicetypes/{id}:
    get: {tags: [Devices], summary: Show a device type, responses: {"200": *oneType}}
    patch: &editType
      tags: [Devices]
      summary: Change the given fields of a device type
      requestBody: {content: {application/json: {schema: {type: object, properties: *typeFields}}}}
      responses: {"200": *oneType, "409": *conflict}
    put: *editType
    delete: {tags: [Devices], summary: Delete a device type that nothing has, responses: *removed}
components:
  schemas:
    Device:
      type: object
      additionalProperties: false
      required: [id, identifier, serial_number, manufacturer, description, type, claim_code, active, status, last_seen, claimed, self_registered]
      properties:
        <<: *fields
        id: {type: integer}
        active: {type: boolean, description: False once an administrator has taken it out of use.}
        status: {$ref: "#/components/schemas/SendingStatus"}
        last_seen: {$ref: "#/components/schemas/OptionalTime"}
        claimed: {type: boolean}
        self_registered: {type: boolean}
    DeviceType:
      type: object
      additionalProperties: false
      required: [id, name, kind, description]
      properties: {<<: *typeFields, id: {type: integer}}
