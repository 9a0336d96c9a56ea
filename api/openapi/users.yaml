paths:
  /admin/users:
    get:
      tags: [Users]
      summary: List the users
      responses:
        "200":
          description: The users by name.
          content:
            application/json:
              schema: {type: object, required: [users], properties: {users: {type: array, items: &user {$ref: "#/components/schemas/User"}}}}
    post:
      tags: [Users]
      summary: Add a user
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [username, password, role]
              properties:
                username: {type: string, maxLength: 128}
                password: &password {type: string, format: password, minLength: 8, maxLength: 256}
                role: &role {$ref: "#/components/schemas/Role"}
                email: &contact {type: string, description: For staff only.}
                phone: *contact
      responses:
        "201": &one {description: The user., content: {application/json: {schema: *user}}}
        "409": &conflict {$ref: "#/components/responses/Conflict"}
  /admin/users/{username}:
    get: {tags: [Users], summary: Show a user, responses: {"200": *one}}
    patch: &edit
      tags: [Users]
      summary: Change the given fields of a user
      description: Deactivating revokes the user's tokens and frees their wearables. The last administrator stays.
      requestBody:
        content:
          application/json:
            schema: {type: object, properties: {role: *role, active: {type: boolean}, email: *contact, phone: *contact}}
      responses: {"200": *one, "409": *conflict}
    put: *edit
    delete:
      tags: [Users]
      summary: Delete a user of whom no data exists
      responses: {"204": {$ref: "#/components/responses/NoContent"}, "409": *conflict}
  /admin/users/{username}/password:
    post:
      tags: [Users]
      summary: Reset a user's password
      description: Their tokens are revoked, and they are told. Without a password in the body, one is made up.
      requestBody: {content: {application/json: {schema: {type: object, properties: {password: *password}}}}}
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema: {type: object, required: [generated_password], properties: {generated_password: {type: string, nullable: true}}}
components:
  schemas:
    User:
      type: object
      additionalProperties: false
      required: [id, username, role, active, email, phone, origin, created, last_login]
      properties:
        id: {type: integer}
        username: {type: string}
        role: *role
        active: {type: boolean}
        email: {type: string}
        phone: {type: string}
        origin: {type: string, description: "What made the account, if no administrator did."}
        created: {$ref: "#/components/schemas/Time"}
        last_login: {$ref: "#/components/schemas/OptionalTime"}
