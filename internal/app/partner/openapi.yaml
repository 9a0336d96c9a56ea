paths:
  /server:
    get:
      tags: [Partner servers]
      summary: List the partner servers
      responses:
        "200":
          description: By name.
          content:
            application/json:
              schema:
                type: object
                required: [servers]
                properties: {servers: {type: array, items: &server {$ref: "#/components/schemas/PartnerServer"}}}
    post:
      tags: [Partner servers]
      summary: Register a server
      description: It is trusted with the data of the users that it creates. An id, a name or a token in use gives 400.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [id, name]
              properties:
                id: {type: string, maxLength: 128}
                name: {type: string, maxLength: 48, description: Its users' accounts are named id@name.}
                token: {type: string, minLength: 12, maxLength: 256, description: "Without it, one is made up and shown once."}
      responses:
        "200": {description: The server., content: {application/json: {schema: *server}}}
  /server/{server-id}:
    delete:
      tags: [Partner servers]
      summary: Revoke a server, and every token that it has issued
      description: Its users keep their accounts. Registering the same id and name again gives them back to it.
      responses: {"204": {$ref: "#/components/responses/NoContent"}}
  /server/{server-id}/users:
    get:
      tags: [Partner servers]
      summary: List a server's users
      responses:
        "200":
          description: By id.
          content:
            application/json:
              schema:
                type: object
                required: [users]
                properties: {users: {type: array, items: &user {$ref: "#/components/schemas/PartnerUser"}}}
  /user:
    post:
      tags: [Partner servers]
      summary: Create a wearer's account
      description: An id in use gives 400.
      security: [{server: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [id]
              properties: {id: {type: string, maxLength: 79}, name: &dropped {type: string, description: Not stored.}, email: *dropped}
      responses:
        "200": {description: The user., content: {application/json: {schema: *user}}}
        "401": &unauthorized {$ref: "#/components/responses/Unauthorized"}
  /user/{user-id}/access:
    post:
      tags: [Partner servers]
      summary: Issue a token for one of the server's own users
      security: [{server: []}]
      requestBody:
        content:
          application/json:
            schema: {type: object, properties: {duration: {type: integer, minimum: 1, maximum: 365, default: 1, description: In days.}}}
      responses:
        "200":
          description: A bearer token, shown once.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [user, authToken, expiresAt]
                properties: {user: {type: string}, authToken: {type: string}, expiresAt: &time {$ref: "#/components/schemas/Time"}}
        "401": *unauthorized
        "403": {$ref: "#/components/responses/Forbidden"}
    get:
      tags: [Partner servers]
      summary: List the tokens issued for one of the server's own users
      security: [{server: []}]
      responses:
        "200": &grants
          description: Newest first, also those that have ended.
          content:
            application/json:
              schema:
                type: object
                required: [tokens]
                properties:
                  tokens:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [id, server, issuedAt, expiresAt, valid]
                      properties: {id: {type: integer}, server: {type: string}, issuedAt: *time, expiresAt: *time, valid: {type: boolean}}
        "401": *unauthorized
  /account/access:
    get:
      tags: [Partner servers]
      summary: List the tokens that a partner server has issued for you
      responses: {"200": *grants}
components:
  securitySchemes:
    server: {type: apiKey, in: header, name: X-Server-Token}
  schemas:
    PartnerServer:
      type: object
      additionalProperties: false
      required: [id, name, created]
      properties: {id: {type: string}, name: {type: string}, created: *time, token: {type: string, description: Only if it was just made up.}}
    PartnerUser:
      type: object
      additionalProperties: false
      required: [id, username, active, created]
      properties: {id: {type: string}, username: {type: string}, active: {type: boolean}, created: *time}
